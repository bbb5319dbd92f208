"""Digests of files as they are stored, however large."""

from typing import BinaryIO

import mmh3
import numpy as np

from lshdedup import arrays
from lshdedup.engines import in_shares
from lshdedup.errors import UnreadableError
from lshdedup.families.texts import Texts
from lshdedup.sources.bulk import Bulk
from lshdedup.stages.context import Context
from lshdedup.stages.shingle import Shingled
from lshdedup.stages.shingle.batches import Task, file_digests
from lshdedup.stages.shingle.digests import value_digests
from lshdedup.stages.shingle.tasks import whole_files
from lshdedup.storage import open_input, place_at
from lshdedup.workspace import Workspace

START_BYTES = 4096
_BLOCK = 1 << 20

Failures = dict[int, UnreadableError]  # by position in the catalog


def streamed_digest(stream: BinaryIO, size: int) -> np.ndarray:
    """It closes the stream."""
    hasher, seen, block = mmh3.mmh3_x64_128(), 0, memoryview(bytearray(min(size + 1, _BLOCK // 4)))
    with stream:
        while seen <= size and (length := stream.readinto(block)):  # type: ignore[attr-defined]
            hasher.update(block[:length])
            seen += length
    if seen != size:
        raise OSError("its size has changed since it was listed")
    return np.frombuffer(hasher.digest(), "<u8")


def _digest(shared: tuple[Workspace, bool], task: Task) -> tuple[np.ndarray, Failures]:
    workspace, whole = shared
    sizes, failures = task.sizes if whole else np.minimum(task.sizes, START_BYTES), {}
    bulk, digests = (
        Bulk.read(task.paths, sizes, _BLOCK, workspace, whole),
        np.zeros((len(sizes), 2), np.uint64),
    )
    if whole:
        digests[:] = file_digests(bulk.views())
    else:
        digests[:, 0] = value_digests(Texts.of(arrays.binaries(bulk.data, bulk.offsets)))
    for at in np.flatnonzero(~bulk.is_read).tolist():
        try:
            if whole:
                digests[at] = streamed_digest(open_input(task.path(at)), int(sizes[at]))
            else:
                start = place_at(task.path(at)).read_start(START_BYTES, START_BYTES)[:START_BYTES]
                digests[at, 0] = value_digests(Texts.of([start]))[0]
        except OSError as error:
            digests[at], failures[int(task.files[at])] = 0, UnreadableError.from_os_error(error)
    return digests, failures


def digest_files(
    files: np.ndarray, shingled: Shingled, context: Context, whole: bool
) -> tuple[np.ndarray, Failures]:
    """Two columns for each file: its digest as the catalog has it, or else another one of its start."""
    catalog, engine = shingled.corpus.catalog, context.engine
    sizes = catalog.facts["size"][files] if whole else np.full(len(files), START_BYTES)
    shares = in_shares(np.arange(len(files)), sizes, context.part_bytes // 2)
    tasks = (
        whole_files(catalog, files[some], shingled.manifest.options, shingled.spooled) for some in shares
    )
    digests, failures = np.zeros((len(files), 2), np.uint64), Failures()
    context.observer.begin("Comparing bytes", int(sizes.sum()), "B")
    results = engine.map(_digest, engine.share((context.workspace, whole)), tasks, ahead=8)
    for some, (found, failed) in zip(shares, results, strict=True):
        digests[some] = found
        failures |= failed
        context.observer.advance(int(sizes[some].sum()))
    return digests, failures
