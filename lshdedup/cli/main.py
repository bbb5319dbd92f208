"""The group of commands. `help` puts them in order."""

import click

from lshdedup.cli.commands import data_sets, documents, indexing, passages, searching, stages, tidying, tune
from lshdedup.cli.help import Command, Group
from lshdedup.version import __version__

_MODULES = (data_sets, documents, indexing, passages, searching, stages, tidying, tune)
_EXAMPLES = """\
lshdedup tidy ~/Documents
lshdedup filter posts.jsonl -o clean.jsonl
lshdedup COMMAND --help"""


@click.group(
    cls=Group,
    epilog=_EXAMPLES,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    commands=[each for module in _MODULES for each in vars(module).values() if isinstance(each, Command)],
)
@click.version_option(__version__, prog_name="lshdedup", message="%(prog)s %(version)s")
def main() -> None:
    """Find near-duplicate documents and records. Every pair is verified exactly."""
