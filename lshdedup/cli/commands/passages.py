"""The passages command, and what `--passages` makes of filter and report."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from lshdedup.cli import options as shared
from lshdedup.cli.command import command
from lshdedup.cli.job import Job
from lshdedup.cli.options import flags
from lshdedup.request.options import Against, Decoding, TextFields

if TYPE_CHECKING:
    from lshdedup import PassageSearch
    from lshdedup.api.passages.decontaminating import Decontamination


@command(
    "lshdedup passages essays/ --against sources/",
    "lshdedup passages essays/ --ignore assignment.txt --min-length 12",
    "lshdedup passages articles.jsonl --quote -o passages.jsonl",
)
@shared.together(
    shared.sources,
    flags("min_length", "common", "ignore", Against),
    shared.output,
    flags("quote"),
    shared.summary,
    shared.strict,
    shared.fail_if_found,
    shared.walking,
    flags(TextFields, Decoding),
    shared.resources,
)
def passages(job: Job) -> None:
    """List the passages that documents share, and where.

    Every shared run of words is found, and extended over small edits. Offsets count the characters of the
    text that `lshdedup text` prints.
    """
    from lshdedup.cli.text.passages import table_lines, write_jsonl

    output = job.output
    with search(job) as found:
        if output.format == "table":
            output.lines(table_lines(found, output.is_terminal, job.request.quote))
        else:
            output.batches(found.passage_batches(), write_jsonl if output.format == "jsonl" else None)


@contextmanager
def search(job: Job) -> "Iterator[PassageSearch]":
    from lshdedup import PassageSearch

    with PassageSearch(
        job.named_sources(), against=job.request.against, files=job.files, **job.keywords()
    ) as found:
        job.check_outputs(found)
        yield found
        job.finish(found)


def decontamination(job: Job) -> "Decontamination":
    from lshdedup.api.passages.decontaminating import Decontamination

    return Decontamination(
        job.named_sources(), against=job.request.against, files=job.files, **job.keywords()
    )
