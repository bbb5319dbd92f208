"""The text command."""

from itertools import chain, groupby

import click

import lshdedup
from lshdedup.cli import options as shared
from lshdedup.cli.command import command
from lshdedup.cli.job import Job
from lshdedup.cli.options import flags
from lshdedup.cli.terminal import json_text, printable_line
from lshdedup.request.options import (
    Decoding,
    TextFields,
)


@command("lshdedup text contract.pdf", "lshdedup text posts.csv --text-field body | head")
@click.argument("file", type=shared.PATH)
@shared.together(flags(TextFields, Decoding), shared.quiet, shared.config)
def text(
    job: Job,
    file: str,
) -> None:
    """Print what is read from a document.

    Its extras, such as pictures and attachments, are listed on standard error. A file of records gives a line
    of JSON for each record.
    """
    documents = lshdedup.read_documents(file, **job.keywords())
    first = next(documents, None)
    if first is None:
        return
    if first.is_record:
        job.output.lines(json_text(each.as_json()) for each in chain([first], documents))
        return
    if job.output.is_terminal:
        job.output.lines(map(printable_line, first.text.removesuffix("\n").split("\n")))
    else:
        with job.output.opened() as out:  # to the character, because offsets count in it
            out.write(first.text.encode())
    if not job.terminal.quiet:
        for kind, extras in groupby(first.extras, lambda extra: extra[0]):
            job.terminal.say(f"Also holds {kind}: {' '.join(digest for _, digest in extras)}")
