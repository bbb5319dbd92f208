"""The passages command, and what `--passages` makes of filter and report."""

from typing import TYPE_CHECKING, Any

import click

from lshdedup.cli import options as shared
from lshdedup.cli.help import command
from lshdedup.errors import UsageError

if TYPE_CHECKING:
    from lshdedup.api.passages.decontaminating import Decontamination
    from lshdedup.cli.job import Job

common = shared.matching(
    "--common", type=int, metavar="N", help="A passage that more than N documents hold starts no pair. [100]"
)
for_filter = shared.matching(
    "--passages",
    type=int,
    metavar="N",
    help="Drop each document that shares a run of N words with --against, instead of duplicates.",
)
for_report = shared.together(
    shared.matching(
        "--passages", type=int, metavar="N", help="Review shared runs of N words or more, instead of groups."
    ),
    common,
)


@command(
    "lshdedup passages essays/ --against sources/",
    "lshdedup passages essays/ --ignore assignment.txt --min-length 12",
    "lshdedup passages articles.jsonl --quote -o passages.jsonl",
)
@shared.together(
    shared.sources,
    shared.matching("--min-length", type=int, metavar="N", help="Least words in a shared run. [20]"),
    common,
    shared.ignore,
    shared.against,
    shared.output,
    shared.writing("--quote", is_flag=True, help="Give each passage's text, in full."),
    shared.summary,
    shared.strict,
    shared.fail_if_found,
    shared.selection,
    shared.text_fields,
    shared.decoding,
    shared.resources,
)
def passages(**options: Any) -> None:
    """List the passages that documents share, and where.

    Every shared run of words is found, and extended over small edits. Offsets count the characters of the
    text that `lshdedup text` prints.
    """
    from lshdedup.api.passages import PassageSearch
    from lshdedup.cli.job import Job
    from lshdedup.cli.text.passages import write_passages

    job = Job(options)
    with PassageSearch(job.take_sources(), **_keywords(job)) as search:
        job.check_outputs(search)
        write_passages(search, job.output, options["quote"])
        job.finish(search)


def _keywords(job: "Job") -> dict[str, Any]:
    usable = {"passages", *(parameter.name for parameter in passages.params)}
    given = {name: value for name, value in job.options.items() if name in usable and value is not None}
    return given | {"files": job.files, "observer": job.terminal}


def is_asked_for(options: dict[str, Any]) -> bool:
    """Whether filter or report has --passages. Refuses the options of the other kind of search."""
    context = click.get_current_context()
    given = {
        each.name: each.opts[0]
        for each in context.command.params
        if context.get_parameter_source(each.name or "") is not click.core.ParameterSource.DEFAULT
    }
    if options["passages"] is None:
        for name in ("passages", "common"):
            if name in given:
                raise UsageError(f"{given[name]} goes with --passages N.")
            options.pop(name, None)
        return False
    usable = {"passages", "removed", *(parameter.name for parameter in passages.params)}
    for name in given:
        if name not in usable:
            raise UsageError(
                f"{given[name]} does not apply to --passages, which finds exact runs of words. Leave one out."
            )
    return True


def decontamination(job: "Job") -> "Decontamination":
    from lshdedup.api.passages.decontaminating import Decontamination

    return Decontamination(job.take_sources(), **_keywords(job))


def write_report(options: dict[str, Any]) -> None:
    from lshdedup.api.passages import PassageSearch
    from lshdedup.api.passages.word_search import checked_length
    from lshdedup.cli.job import Job

    length, job = checked_length("passages", options.pop("passages")), Job(options)
    with PassageSearch(job.take_sources(), min_length=length, **_keywords(job)) as search:
        job.check_outputs(search)
        page = search.report()
        with job.output.opened() as out:
            out.write(page.encode())
        job.finish(search)
