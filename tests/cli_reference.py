"""Prints docs/cli.md from the help pages, with each option that commands share stated once."""

import re
from collections import Counter
from typing import NamedTuple

import click

from lshdedup.cli.help import COMMAND_SECTIONS
from lshdedup.cli.main import main

WIDTH = 104
INTRODUCTION = """\
# Command reference

This page holds what `--help` prints. Each command is shown with the options that are its own, and the
[shared options](#shared-options) follow at the end. Defaults are in square brackets. An option can also come
from [a variable or a file](unattended.md#settings-for-jobs), and [the exit codes](unattended.md#exit-codes)
are the same for every command.

For shell completion, put one of these in your shell's start-up file:

```sh
eval "$(_LSHDEDUP_COMPLETE=bash_source lshdedup)"
eval "$(_LSHDEDUP_COMPLETE=zsh_source lshdedup)"
_LSHDEDUP_COMPLETE=fish_source lshdedup | source
```
"""


class Entry(NamedTuple):
    """An option, as a help page shows it."""

    section: str
    flag: str
    usage: str
    help: str


def _entries(context):
    return [
        Entry(getattr(option, "section", "Running"), max(option.opts, key=len), *record)
        for option in context.command.params
        if isinstance(option, click.Option) and (record := option.get_help_record(context))
    ]


def _shared_entries(contexts):
    """Those that several commands have. Of a flag that is described in several ways, the first."""
    uses = Counter(entry for context in contexts for entry in _entries(context))
    first = {entry.flag: entry for entry in reversed(uses) if uses[entry] > 1}
    return [entry for entry in uses if first.get(entry.flag) == entry]


def _by_section(entries):
    sections = {}
    for entry in entries:
        sections.setdefault(entry.section, []).append(entry)
    return sections


def _text_block(text):
    return f"```text\n{text.rstrip()}\n```\n"


def _write_options(formatter, entries):
    formatter.write_dl([(entry.usage, entry.help) for entry in entries], col_max=24)


def _pointer(section, offered, taken):
    """A link to a shared section, with the shortest way to say which of its options a command takes."""
    link = f"[{section}](#{re.sub(r'[^a-z -]', '', section.lower()).replace(' ', '-')})"
    has = [f"`{entry.flag}`" for entry in offered if entry in taken]
    lacks = [f"`{entry.flag}`" for entry in offered if entry.flag not in {each.flag for each in taken}]
    if not lacks:
        return link
    which = f"all but {', '.join(lacks)}" if len(lacks) < len(has) else f"only {', '.join(has)}"
    return f"{link} ({which})"


def _command_page(context, shared):
    command, formatter, entries = context.command, context.make_formatter(), _entries(context)
    command.format_usage(context, formatter)
    command.format_help_text(context, formatter)
    if own := [entry for entry in entries if entry not in shared]:
        with formatter.section("Its own options"):
            _write_options(formatter, own)
    pointers = "; ".join(
        _pointer(section, offered, entries)
        for section, offered in _by_section(shared).items()
        if set(offered) & set(entries)
    )
    page = f"## {context.info_name}\n\n{_text_block(formatter.getvalue())}"
    return f"{page}\nShared options: {pointers}.\n" if pointers else page


def _shared_page(section, entries):
    formatter = click.HelpFormatter(width=WIDTH)
    _write_options(formatter, entries)
    return f"### {section}\n\n{_text_block(formatter.getvalue())}"


def reference():
    top = click.Context(main, info_name="lshdedup", terminal_width=WIDTH, **main.context_settings)
    names = [name for names in COMMAND_SECTIONS.values() for name in names]
    contexts = [click.Context(main.commands[name], top, name) for name in names]
    shared = _shared_entries(contexts)
    return "\n".join(
        [
            INTRODUCTION,
            _text_block(main.get_help(top)),
            *(_command_page(context, shared) for context in contexts),
            "## Shared options\n",
            *(_shared_page(section, entries) for section, entries in _by_section(shared).items()),
        ]
    )


if __name__ == "__main__":
    click.echo(reference(), nl=False)
