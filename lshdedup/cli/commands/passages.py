"""The passages command."""

import lshdedup
from lshdedup.cli import options as shared
from lshdedup.cli.job import Job, command
from lshdedup.cli.options import flags
from lshdedup.request.options import Against, Decoding, TextFields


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
    with job.search(lshdedup.PassageSearch) as found:
        if output.format == "table":
            output.lines(table_lines(found, output.is_terminal, job.request.quote))
        else:
            output.batches(found.passage_batches(), write_jsonl if output.format == "jsonl" else None)
