"""Keeping a run from writing over what it reads."""

import os
from contextlib import suppress
from typing import BinaryIO

from lshdedup import arrays
from lshdedup.errors import LshdedupError, UsageError
from lshdedup.index.access import open_for_reading
from lshdedup.index.catalog import Catalog
from lshdedup.pipeline import Pipeline
from lshdedup.request import Request
from lshdedup.request.settings import Path, Reading
from lshdedup.results.filter.destination import check_destination
from lshdedup.results.filter.writing import Filter
from lshdedup.results.originals import Originals, reference_documents
from lshdedup.results.overwriting import check_replaceable, check_replaceable_by_copy
from lshdedup.sources.inputs import Inputs
from lshdedup.sources.records.detect import with_sheets
from lshdedup.stages.shingle.options.by_source import choose_options
from lshdedup.storage import place_at


def name_or_stream(output: Path | BinaryIO) -> str | BinaryIO:
    return os.fsdecode(output) if isinstance(output, str | os.PathLike) else output


def reading_of_source(inputs: Inputs, request: Request) -> Reading:
    """How the only source will be read: a workbook is a table if the index remembers a field for it."""
    if request.auto and inputs.sources:
        return with_sheets(request.reading, inputs.sources[0].name)
    if request.index is None or request.rebuild or len(inputs.sources) != 1:
        return request.reading
    with suppress(LshdedupError, OSError):  # the run itself makes the index, mends it, or says what is wrong
        manifest = open_for_reading(os.path.abspath(request.index), thorough=False)
        roots = arrays.binaries_of([os.fsencode(inputs.sources[0].path)])
        catalog = Catalog.read(manifest.catalog)
        options, [own] = choose_options(inputs.sources, roots, catalog, manifest.options, request)
        return options[own][0]
    return request.reading


def check_copy(output: Path | BinaryIO, inputs: Inputs, request: Request, read: Pipeline | None) -> None:
    """Raise an error if a filtered copy cannot go there. More can be told once the sources are `read`."""
    target, reading = name_or_stream(output), reading_of_source(inputs, request)
    check_destination(inputs.sources, target, reading, read.shingled.spooled if read else {})
    if isinstance(target, str):
        check_replaceable_by_copy(target, inputs.sources[0].name, reading)


def refuse_as_output(path: Path, pipeline: Pipeline, is_copy: bool = False) -> None:
    """A filtered copy looks like a user's data set, so `filter` has its own test of what it may replace."""
    name, index = os.fsdecode(path), pipeline.run.index
    real = place_at(name).resolved().text
    decisions = (place_at(each).resolved().text for each in pipeline.request.decisions)
    if pipeline.corpus.catalog.holds(real) or real in decisions:
        raise UsageError(
            f"{name} is one of the inputs, and is not written over. Write elsewhere, or --exclude it."
        )
    ignored = pipeline.shingled.manifest.ignored
    if ignored and any(place_at(source).holds(real) for source in ignored.sources):
        raise UsageError(f"{name} is among the documents of --ignore, and is not written. Write elsewhere.")
    if index and real.startswith(place_at(index).resolved().prefix):
        raise LshdedupError(f"{name} is inside the index. Write elsewhere.")
    if not is_copy:
        check_replaceable(name)


def writer_of_copy(target: str | BinaryIO, read: Pipeline, inputs: Inputs) -> Filter:
    """For a target that has passed `check_copy`. Refuses one that would harm an input, or lack a file."""
    if isinstance(target, str):
        refuse_as_output(target, read, is_copy=True)
    is_reference = reference_documents(read.corpus, inputs)
    writer = Filter(Originals.of(read.shingled), inputs.sources, is_reference, read.run.context)
    writer.require_listable(read.shingled.manifest.passed_over)
    return writer
