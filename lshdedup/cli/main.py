"""The table of commands."""

import click

from lshdedup.cli.commands import compare, indexing, passages, searching, stages, text, tidying, tune
from lshdedup.cli.help import Group
from lshdedup.version import __version__

_EXAMPLES = """\
lshdedup tidy ~/Documents
lshdedup filter posts.jsonl -o clean.jsonl
lshdedup COMMAND --help"""


@click.group(
    cls=Group,
    epilog=_EXAMPLES,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    commands=[
        tidying.tidy,
        searching.find,
        searching.groups,
        searching.filter_,
        searching.annotate,
        searching.report,
        passages.passages,
        compare.compare,
        text.text,
        tidying.quarantine,
        tidying.restore,
        indexing.update,
        indexing.query,
        indexing.info,
        indexing.forget,
        tune.tune,
        stages.shingle,
        stages.minhash,
        stages.band,
        stages.verify,
    ],
)
@click.version_option(__version__, prog_name="lshdedup", message="%(prog)s %(version)s")
def main() -> None:
    """Find near-duplicate documents and records. Every pair is verified exactly."""
