"""Prints docs/cli.md, from the help pages."""

import click

from lshdedup.cli.help import COMMAND_SECTIONS
from lshdedup.cli.main import main

INTRODUCTION = """\
# Command reference

This page is what `--help` prints; `make docs` writes it. Defaults are in square brackets. An option can
also come from a variable or a file: see [running unattended](unattended.md), which has the exit codes too.

For shell completion, put one of these in your shell's start-up file:

```sh
eval "$(_LSHDEDUP_COMPLETE=bash_source lshdedup)"
eval "$(_LSHDEDUP_COMPLETE=zsh_source lshdedup)"
_LSHDEDUP_COMPLETE=fish_source lshdedup | source
```
"""


def reference():
    top = click.Context(main, info_name="lshdedup", terminal_width=104, **main.context_settings)
    pages = [INTRODUCTION, f"```text\n{main.get_help(top)}\n```\n"]
    for name in (name for names in COMMAND_SECTIONS.values() for name in names):
        command = main.commands[name]
        pages.append(f"## {name}\n\n```text\n{command.get_help(click.Context(command, top, name))}\n```\n")
    return "\n".join(pages)


if __name__ == "__main__":
    click.echo(reference(), nl=False)
