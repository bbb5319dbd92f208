"""The four stages, one at a time."""

from itertools import chain
from typing import Any

import click

from lshdedup.cli import options as shared
from lshdedup.cli.help import command


@command("lshdedup shingle docs --index work.idx --shingle word:3")
@shared.together(shared.sources, shared.index, shared.wait, shared.rebuild, shared.measure, shared.closeness)
@shared.together(shared.source_options, shared.signing, shared.summary, shared.strict, shared.resources)
def shingle(rebuild: bool, **options: Any) -> None:
    """Stage 1: turn documents into sets of shingles."""
    from lshdedup.cli.job import Job

    job = Job(options)
    sources = job.take_sources()
    with job.index() as index:
        index.shingle(sources, files=job.files, rebuild=rebuild)
        job.check_outputs(index)
        job.finish(index, shows_bands=True)


@command("lshdedup minhash --index work.idx --hashes 256")
@shared.together(
    shared.index, shared.wait, shared.closeness, shared.measure, shared.plan, shared.summary, shared.resources
)
def minhash(**options: Any) -> None:
    """Stage 2: turn the sets into signatures. Also called sign."""
    from lshdedup.cli.job import Job

    job = Job(options)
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
    shared.closeness,
    shared.measure,
    shared.plan,
    shared.output,
    shared.summary,
    shared.resources,
)
def band(**options: Any) -> None:
    """Stage 3: list the candidate pairs, which share a bucket."""
    from lshdedup.cli.job import Job

    job = Job(options)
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
@shared.together(shared.index, shared.closeness, shared.measure, shared.output, shared.summary)
@shared.together(shared.strict, shared.fail_if_found, shared.resources)
def verify(file: str, **options: Any) -> None:
    """Stage 4: measure candidates exactly, and keep the true pairs.

    FILE, or standard input, has a line for each pair from any tool: {"a": ID, "b": ID}, [ID, ID], or two
    ids with a tab between them.
    """
    from lshdedup.cli.job import Job, input_stream

    job = Job(options, file)
    with job.index() as index, input_stream(file, "candidate pairs") as stream:
        batches = index.verify(stream, file)
        first = next(batches)
        job.check_outputs(index)
        job.output.batches(chain([first], batches))
        job.finish(index, shows_bands=True)
