"""The commands that search: find, groups, filter, annotate and report."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, BinaryIO

import click

import lshdedup
from lshdedup.cli import options as shared
from lshdedup.cli.job import Job, command, input_stream
from lshdedup.cli.options import flag_of, flags
from lshdedup.request.options import (
    Against,
    Banding,
    Closeness,
    Deciding,
    Keeping,
    Measure,
    Pairing,
    Signing,
)

if TYPE_CHECKING:
    from lshdedup import Group, Search
    from lshdedup.api.passages.word_search import WordSearch


def _search_options(*own: shared.Decorator) -> shared.Decorator:
    return shared.together(
        shared.sources,
        flags(Closeness, Measure, Pairing, Against, Deciding),
        *own,
        shared.summary,
        shared.strict,
        shared.fail_if_found,
        flags("index", "wait", "rebuild"),
        shared.source_options,
        flags(Banding, Signing),
        shared.resources,
    )


@command(
    "lshdedup find ~/Documents",
    "lshdedup find posts.jsonl -t 0.9 -o pairs.csv",
    "lshdedup find ours.csv --against theirs.csv --auto --best",
    "lshdedup find inbox --against archive --index work.idx --new --quiet",
)
@_search_options(shared.output, flags("explain", "show", "new"))
def find(job: Job) -> None:
    """List the pairs of near-duplicates.

    A SOURCE is a folder, a file, an s3:// URL, or - for JSON Lines on standard input.
    """
    with job.search(lshdedup.Search, explain=job.output.format == "table") as search:
        job.output.batches(search.pair_batches())


@command(
    "lshdedup groups ~/Documents --keep newest --prefer 'final/*'",
    "lshdedup groups posts.jsonl --keep-by likes -o groups.jsonl",
)
@_search_options(flags(Keeping), shared.output, flags("explain", "new"))
def groups(job: Job) -> None:
    """List each document to keep, with its duplicates.

    The JSON Lines that it prints can be saved, edited, and given to quarantine or filter.
    """
    from lshdedup.cli.output import further_measures

    with job.search(lshdedup.Search, explain=True) as search:
        found = search.groups()
        job.output.matches(
            found, "keep", "duplicates", further_measures(search.summary()), job.request.explain
        )


copy_option = shared.writing(
    "--output",
    "-o",
    type=shared.PATH,
    metavar="OUT",
    help="The file or new folder to write. [standard output]",
)
_copying = shared.together(flags(Keeping, "groups"), copy_option)


@contextmanager
def copy_to(
    job: Job,
    search: "Search | WordSearch",
    check: Callable[[Any], object],
) -> "Iterator[tuple[str | BinaryIO, list[Group] | None]]":
    """Gives where to write, and any reviewed groups. What can be refused is refused before the search."""
    from lshdedup.cli.output import copy_output

    with ExitStack() as stack:
        stdout = stack.enter_context(copy_output())
        check(out := job.output.path or stdout)
        reviewed = None
        if groups_path := job.request.groups:
            with input_stream(groups_path, "groups") as stream:
                reviewed = lshdedup.read_groups(stream, groups_path)
        if job.output.is_terminal:
            job.terminal.hide_progress()
        with search:
            job.check_outputs(search, but=job.output.path)
            yield out, reviewed
            stack.close()
            job.finish(search)


@command(
    "lshdedup filter posts.jsonl.gz -o clean.jsonl.gz --removed removed.csv",
    "lshdedup filter train/ --against test.parquet -o train-clean/",
    "lshdedup filter train/ --against tests/ --passages 13 -o train-clean/ --removed leaks.csv",
    "lshdedup filter today.jsonl --index days.idx --append -o clean/today.jsonl",
    "cat posts.jsonl | lshdedup filter - > clean.jsonl",
    name="filter",
)
@_search_options(
    flag_of(
        "passages",
        help="Drop each document that shares a run of N words with --against, instead of duplicates.",
    ),
    _copying,
    shared.writing(
        "--removed", type=shared.PATH, metavar="FILE", help="Log each removed document with its keeper."
    ),
    flags("explain", "append"),
)
def filter_(job: Job) -> None:
    """Write a data set or a folder again, without its duplicates.

    Format, order, columns and compression stay as they are. What could not be read is kept.
    """
    from lshdedup.api.passages.decontaminating import Decontamination

    request, log = job.request, job.log()
    if request.explain and not log:
        raise click.UsageError("--explain adds to the log. Give --removed FILE too.")
    explain = log is not None and log.format == "jsonl"
    search = (
        job.new_search(Decontamination)
        if request.passages
        else job.new_search(lshdedup.Search, explain=explain)
    )
    with copy_to(job, search, search.check_filter) as (out, reviewed):
        dropped = search.filter(out, reviewed) if isinstance(search, lshdedup.Search) else search.filter(out)
        if log:
            log.batches(dropped)


@command(
    "lshdedup annotate posts.parquet -o marked.parquet",
    "lshdedup annotate customers.xlsx --auto -o marked.xlsx",
)
@_search_options(_copying)
def annotate(job: Job) -> None:
    """Write a table again, with each row's duplicate group.

    Every row stays, and gains duplicate_group, duplicate_of and duplicate_similarity. The last two are
    empty in the rows that filter would keep.
    """
    search = job.new_search(lshdedup.Search)
    with copy_to(job, search, search.check_annotate) as (out, reviewed):
        search.annotate(out, reviewed)


@command(
    "lshdedup report ~/Documents -t 0.7 -o duplicates.html",
    "lshdedup report essays/ --against sources/ --passages 20 -o passages.html",
)
@_search_options(
    flag_of("passages", help="Review shared runs of N words or more, instead of groups."),
    flags("common", Keeping),
    shared.writing(
        "--output", "-o", type=shared.PATH, metavar="FILE", required=True, help="The HTML file to write."
    ),
)
def report(job: Job) -> None:
    """Write one offline HTML page on which to review the groups, or passages."""
    kind: Any = lshdedup.PassageSearch if job.request.passages else lshdedup.Search
    with job.search(kind, explain=not job.request.passages) as search:
        page = search.report()
        with job.output.opened() as out:
            out.write(page.encode())
