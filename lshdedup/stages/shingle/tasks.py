"""Cutting the files to read into tasks of about the same cost."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lshdedup import arrays
from lshdedup.errors import UnreadableError
from lshdedup.index.catalog import Catalog
from lshdedup.index.manifest import SourceOptions
from lshdedup.sources import formats
from lshdedup.sources.commands import have_commands
from lshdedup.sources.decoding.compression import SUFFIXES
from lshdedup.sources.records import WHOLE, RecordFile
from lshdedup.sources.records.detect import BY_EXTENSION
from lshdedup.stages.shingle.batches import Task
from lshdedup.storage import access_costs

# Costs, in bytes of plain text that would take as long.
_OPENING, _EXTRACTING = 2 << 10, 512 << 10
_EXTRACTING_A_BYTE, _DECOMPRESSING_A_BYTE = 30, 8
_RUNNING = 16 << 20
_LEAST_TASK = 1 << 20


def _costs(catalog: Catalog, files: np.ndarray) -> np.ndarray:
    sizes, paths = catalog.facts["size"][files], arrays.take(catalog.paths, files)
    is_extracted = arrays.ends_with(paths, ["."], formats.BY_EXTENSION, ["", *SUFFIXES])
    is_compressed = arrays.ends_with(paths, SUFFIXES)
    costs = _OPENING + sizes * np.where(is_compressed, _DECOMPRESSING_A_BYTE, 1)
    costs += is_extracted * (_EXTRACTING + _EXTRACTING_A_BYTE * sizes)
    return costs + access_costs(paths)


def _are_read_by_commands(
    catalog: Catalog, files: np.ndarray, options: Sequence[SourceOptions]
) -> np.ndarray:
    are = np.zeros(len(files), bool)
    for number, (reading, _) in enumerate(options):
        if reading.extract_with:
            own = np.flatnonzero(catalog.facts["options"][files] == number)
            are[own] = have_commands(arrays.take(catalog.names, files[own]), reading)
    return are


def may_hold_records(catalog: Catalog, files: np.ndarray, options: Sequence[SourceOptions]) -> np.ndarray:
    """As far as names and options tell, without opening a file."""
    names, facts = arrays.take(catalog.names, files), catalog.facts[files]
    read_as = np.array([reading.read_as for reading, _ in options])[facts["options"]]
    wants_fields = np.array([reading.names_a_field for reading, _ in options])[facts["options"]]
    has_no_ending = ~arrays.matches(names, r"[^/]\.[^/]+$")
    by_name = arrays.ends_with(names, ["."], BY_EXTENSION, ["", *SUFFIXES])
    by_name |= (facts["named"] > 0) & (wants_fields | has_no_ending)
    return np.where(read_as == "auto", by_name, read_as != "text")


def are_plain(
    catalog: Catalog, files: np.ndarray, options: Sequence[SourceOptions], spooled: dict[str, str]
) -> np.ndarray:
    """Which files look like one text each, which costs no more to read than its bytes do."""
    streams = arrays.binaries_of([*map(os.fsencode, spooled)])
    is_plain = _costs(catalog, files) == _OPENING + catalog.facts["size"][files]
    is_plain &= arrays.positions_in(arrays.take(catalog.paths, files), streams) < 0
    return is_plain & ~may_hold_records(catalog, files, options)


def whole_files(
    catalog: Catalog, files: np.ndarray, options: Sequence[SourceOptions], spooled: dict[str, str]
) -> Task:
    """One task for files that have the same options."""
    paths, names = arrays.take(catalog.paths, files), arrays.take(catalog.names, files)
    has_streams = bool(spooled) and any(os.fsdecode(path) in spooled for path in paths.to_pylist())
    if has_streams:
        paths = arrays.binaries_of(
            [os.fsencode(spooled.get(os.fsdecode(path), path)) for path in paths.to_pylist()]
        )
    sizes, named = catalog.facts["size"][files], catalog.facts["named"][files].astype(bool)
    reading, selection = options[catalog.facts["options"][files[0]]]
    line_up = len({len(each.text_fields) or 1 for each, _ in options}) == 1
    return Task(
        files,
        paths,
        names,
        sizes,
        named,
        reading,
        weight=int(sizes.sum()),
        has_streams=has_streams,
        opens_archives=selection.archives,
        fields_line_up=line_up,
    )


def _pieces(task: Task, piece_bytes: int) -> list[Task]:
    path, name, size = task.path(0), task.name(0), int(task.sizes[0])
    pieces = [WHOLE]
    with suppress(OSError, UnreadableError):  # the task will meet the fault again, and report it
        if records := RecordFile.at(path, name, task.reading, bool(task.named[0])):
            pieces = records.pieces(size, piece_bytes)
    weights = np.diff(np.linspace(0, size, len(pieces) + 1).astype(int)).tolist()
    return [
        replace(task, piece=piece, is_last=piece == pieces[-1], weight=weight)
        for piece, weight in zip(pieces, weights, strict=True)
    ]


def plan_tasks(
    catalog: Catalog,
    files: np.ndarray,
    options: Sequence[SourceOptions],
    spooled: dict[str, str],
    most_bytes: int,
    jobs: int,
) -> Iterator[Task]:
    costs = _costs(catalog, files) + _RUNNING * _are_read_by_commands(catalog, files, options)
    ends = np.cumsum(costs)
    changes_of_options = np.append(np.flatnonzero(np.diff(catalog.facts["options"][files])) + 1, len(files))
    start = 0
    while start < len(files):
        # Tasks shrink towards the end, so that all cores finish together.
        done = ends[start] - costs[start]
        share = int(min(max((ends[-1] - done) // (2 * jobs), _LEAST_TASK), most_bytes))
        stop = int(np.searchsorted(ends, done + share, side="right"))
        stop = max(
            start + 1, min(stop, changes_of_options[np.searchsorted(changes_of_options, start, side="right")])
        )
        task = whole_files(catalog, files[start:stop], options, spooled)
        yield from _pieces(task, share) if task.weight > share else [task]
        start = stop
