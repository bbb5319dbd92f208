"""The commands that search: find, groups, filter, annotate and report."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from lshdedup.cli import options as shared
from lshdedup.cli.commands import passages
from lshdedup.cli.help import command

if TYPE_CHECKING:
    from lshdedup import Group, Search
    from lshdedup.api.passages.decontaminating import Decontamination
    from lshdedup.cli.job import Job


def _search_options(*own: shared.Decorator, new: bool = False) -> shared.Decorator:
    index = [shared.optional_index, *([shared.new] if new else []), shared.wait, shared.rebuild]
    ending = [shared.summary, shared.strict, shared.fail_if_found]
    matching = [shared.closeness, shared.contained, shared.measure, shared.weights]
    matching += [shared.same, shared.against, shared.best]
    return shared.together(
        shared.sources, *matching, *own, *ending, *index, shared.source_options, shared.plan, shared.resources
    )


@command(
    "lshdedup find ~/Documents",
    "lshdedup find posts.jsonl -t 0.9 -o pairs.csv",
    "lshdedup find ours.csv --against theirs.csv --shingle char:3 -t 0.1 --weights rarity --best",
    "lshdedup find inbox --against archive --index work.idx --new --quiet",
)
@_search_options(
    shared.output,
    shared.explain,
    shared.writing(
        "--show", multiple=True, metavar="FIELD", help="Print this field of both records too. Repeatable."
    ),
    new=True,
)
def find(**options: Any) -> None:
    """List the pairs of near-duplicates.

    A SOURCE is a folder, a file, an s3:// URL, or - for JSON Lines on standard input.
    """
    from lshdedup.cli.job import Job

    job = Job(options)
    options["explain"] |= job.output.format == "table"
    with job.search(job.take_sources(may_use_index=True)) as search:
        job.output.batches(search.pair_batches())


@command(
    "lshdedup groups ~/Documents --keep newest --prefer 'final/*'",
    "lshdedup groups posts.jsonl --keep-by likes -o groups.jsonl",
)
@_search_options(shared.keepers, shared.output, shared.explain, new=True)
def groups(**options: Any) -> None:
    """List each document to keep, with its duplicates.

    The JSON Lines that it prints can be saved, edited, and given to quarantine or filter.
    """
    from lshdedup.cli.job import Job
    from lshdedup.cli.output import further_measures

    job = Job(options)
    explain, options["explain"] = options["explain"], True
    with job.search(job.take_sources(may_use_index=True)) as search:
        found = search.groups()
        job.output.matches(found, "keep", "duplicates", further_measures(search.summary()), explain)


_copying = shared.together(
    shared.keepers,
    shared.grouping(
        "--groups", type=shared.PATH, metavar="FILE", help="Apply these reviewed groups instead of searching."
    ),
    shared.writing(
        "--output",
        "-o",
        type=shared.PATH,
        metavar="OUT",
        help="The file or new folder to write. [standard output]",
    ),
)


def _take_target(options: dict[str, Any]) -> str | None:
    target = None if options["output"] == "-" else options["output"]
    options["output"] = target and (target.rstrip("/") or target)  # a folder that is yet to be made
    return target


@contextmanager
def _copy(
    job: "Job",
    search: "Search | Decontamination",
    check: Callable[[Any], None],
    target: str | None,
    groups_path: str | None,
) -> "Iterator[tuple[str | BinaryIO, list[Group] | None]]":
    """Gives where to write, and any reviewed groups. What can be refused is refused before the search."""
    from lshdedup import read_groups
    from lshdedup.cli.job import input_stream
    from lshdedup.cli.output import copy_output

    with ExitStack() as stack:
        stdout = stack.enter_context(copy_output())
        check(out := target or stdout)
        reviewed = None
        if groups_path:
            with input_stream(groups_path, "groups") as stream:
                reviewed = read_groups(stream, groups_path)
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
    "cat posts.jsonl | lshdedup filter - > clean.jsonl",
    name="filter",
)
@_search_options(
    passages.for_filter,
    _copying,
    shared.writing(
        "--removed", type=shared.PATH, metavar="FILE", help="Log each removed document with its keeper."
    ),
    shared.explain,
)
def filter_(**options: Any) -> None:
    """Write a data set or a folder again, without its duplicates.

    Format, order, columns and compression stay as they are. What could not be read is kept.
    """
    from lshdedup import Search
    from lshdedup.cli.job import Job
    from lshdedup.cli.output import Output

    by_passages = passages.is_asked_for(options)
    groups_path, target = options.pop("groups"), _take_target(options)
    if options["removed"] == "-" and not target:
        raise click.UsageError("The data and --removed cannot both go to standard output. Name a file.")
    job = Job(options, groups_path)
    removed = options.pop("removed")
    # Never a table, which has a limit on its rows and no way to say that a similarity is unknown.
    log = Output(removed, "jsonl" if removed == "-" else "auto", job.terminal) if removed else None
    if options["explain"] and not log:
        raise click.UsageError("--explain adds to the log. Give --removed FILE too.")
    options["explain"] |= log is not None and log.format == "jsonl"
    search = passages.decontamination(job) if by_passages else job.new_search(job.take_sources())
    with _copy(job, search, search.check_filter, target, groups_path) as (out, reviewed):
        dropped = search.filter(out, reviewed) if isinstance(search, Search) else search.filter(out)
        if log:
            log.batches(dropped)


@command(
    "lshdedup annotate posts.parquet -o marked.parquet",
    "lshdedup annotate customers.xlsx --text-field name --shingle char:3 -o marked.xlsx",
)
@_search_options(_copying)
def annotate(**options: Any) -> None:
    """Write a table again, with each row's duplicate group.

    Every row stays, and gains duplicate_group, duplicate_of and duplicate_similarity. The last two are
    empty in the rows that filter would keep.
    """
    from lshdedup.cli.job import Job

    groups_path, target = options.pop("groups"), _take_target(options)
    job = Job(options, groups_path)
    search = job.new_search(job.take_sources())
    with _copy(job, search, search.check_annotate, target, groups_path) as (out, reviewed):
        search.annotate(out, reviewed)


@command(
    "lshdedup report ~/Documents -t 0.7 -o duplicates.html",
    "lshdedup report essays/ --against sources/ --passages 20 -o passages.html",
)
@_search_options(
    passages.for_report,
    shared.keepers,
    shared.writing(
        "--output", "-o", type=shared.PATH, metavar="FILE", required=True, help="The HTML file to write."
    ),
)
def report(**options: Any) -> None:
    """Write one offline HTML page on which to review the groups, or passages."""
    from lshdedup.cli.job import Job

    if passages.is_asked_for(options):
        passages.write_report(options)
        return
    job = Job(options | {"explain": True})
    with job.search(job.take_sources(may_use_index=True)) as search:
        page = search.report()
        with job.output.opened() as out:
            out.write(page.encode())
