"""The four stages, one at a time."""

from itertools import chain

import click

from lshdedup.cli import options as shared
from lshdedup.cli.job import Job, command, input_stream
from lshdedup.cli.options import flags
from lshdedup.request.options import (
    Banding,
    Closeness,
    Measure,
    Signing,
)


@command("lshdedup shingle docs --index work.idx --shingle word:3")
@shared.together(shared.sources, shared.index, flags("wait", "rebuild", Measure, Closeness))
@shared.together(shared.source_options, flags(Signing), shared.summary, shared.strict, shared.resources)
def shingle(
    job: Job,
) -> None:
    """Stage 1: turn documents into sets of shingles."""
    sources = job.named_sources()
    with job.index() as index:
        index.shingle(sources, files=job.files, rebuild=job.request.rebuild)
        job.check_outputs(index)
        job.finish(index, shows_bands=True)


@command("lshdedup minhash --index work.idx --hashes 256")
@shared.together(
    shared.index, flags("wait", Closeness, Measure, Banding, Signing), shared.summary, shared.resources
)
def minhash(job: Job) -> None:
    """Stage 2: turn the sets into signatures. Also called sign."""
    with job.index() as index:
        index.minhash()
        job.check_outputs(index)
        job.finish(index, shows_bands=True)


@command(
    "lshdedup band --index work.idx | lshdedup verify --index work.idx",
    "lshdedup band --index work.idx --bands 32 --rows 4",
)
@shared.together(
    shared.index,
    flags(Closeness, Measure, Banding, Signing),
    shared.output,
    shared.summary,
    shared.resources,
)
def band(job: Job) -> None:
    """Stage 3: list the candidate pairs, which share a bucket."""
    with job.index() as index:
        batches = index.band()
        first = next(batches)
        job.check_outputs(index)
        job.output.batches(chain([first], batches))
        job.finish(index, shows_bands=True)


@command(
    "lshdedup band --index work.idx | lshdedup verify --index work.idx",
    "lshdedup verify --index work.idx -t 0.5 candidates.jsonl",
)
@click.argument("file", default="-", type=shared.PATH)
@shared.together(shared.index, flags(Closeness, Measure), shared.output, shared.summary)
@shared.together(shared.strict, shared.fail_if_found, shared.resources)
def verify(
    job: Job,
    file: str,
) -> None:
    """Stage 4: measure candidates exactly, and keep the true pairs.

    FILE, or standard input, has a line for each pair from any tool: {"a": ID, "b": ID}, [ID, ID], or two
    ids with a tab between them.
    """
    job.check_distinct(file)
    with job.index() as index, input_stream(file, "candidate pairs") as stream:
        batches = index.verify(stream, file)
        first = next(batches)
        job.check_outputs(index)
        job.output.batches(chain([first], batches))
        job.finish(index, shows_bands=True)
