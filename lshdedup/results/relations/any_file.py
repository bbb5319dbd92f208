"""Letting files of any kind and size take part, by the digest of their bytes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import BinaryIO

import mmh3
import numpy as np

from lshdedup import arrays
from lshdedup.arrays import has_a_twin
from lshdedup.engines import in_shares
from lshdedup.errors import Reason, UnreadableError
from lshdedup.families.texts import Texts
from lshdedup.index.catalog import State
from lshdedup.results.relations.rereading import can_be_opened
from lshdedup.sources.bulk import Bulk
from lshdedup.stages.context import Context
from lshdedup.stages.shingle import Shingled
from lshdedup.stages.shingle.batches import Task, file_digests
from lshdedup.stages.shingle.digests import value_digests
from lshdedup.stages.shingle.tasks import whole_files
from lshdedup.storage import open_input, place_at
from lshdedup.workspace import Workspace

_LEFT_OUT = (Reason.TOO_SHORT, *(reason for reason in Reason if reason.may_pass))
START_BYTES = 4096
_BLOCK = 1 << 20

FileErrors = dict[int, UnreadableError]  # by position in the catalog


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


def _digest(shared: tuple[Workspace, bool], task: Task) -> tuple[np.ndarray, FileErrors]:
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
) -> tuple[np.ndarray, FileErrors]:
    """Two columns for each file: its digest as the catalog has it, or else another one of its start."""
    catalog, engine = shingled.corpus.catalog, context.engine
    sizes = catalog.facts["size"][files] if whole else np.full(len(files), START_BYTES)
    shares = in_shares(np.arange(len(files)), sizes, context.part_bytes // 2)
    tasks = (
        whole_files(catalog, files[some], shingled.manifest.options, shingled.spooled) for some in shares
    )
    digests, failures = np.zeros((len(files), 2), np.uint64), FileErrors()
    context.observer.begin("Comparing bytes", int(sizes.sum()), "B")
    results = engine.map(_digest, engine.share((context.workspace, whole)), tasks, ahead=8)
    for some, (found, failed) in zip(shares, results, strict=True):
        digests[some] = found
        failures |= failed
        context.observer.advance(int(sizes[some].sum()))
    return digests, failures


@dataclass(frozen=True)
class ByBytes:
    """The files that are compared as a whole, whether they have shingles or not."""

    shingled: Shingled  # with the digests that were taken for them
    documents: np.ndarray  # a mask
    failures: dict[int, UnreadableError]  # by document: those that could not be read after all

    @property
    def tried(self) -> np.ndarray:
        """Those for which it no longer matters why their text was skipped."""
        tried = self.documents.copy()
        tried[list(self.failures)] = True
        return tried


def learn_digests(
    files: np.ndarray,
    known: np.ndarray,
    shingled: Shingled,
    context: Context,
    other_sizes: Sequence[int] = (),
) -> tuple[np.ndarray, FileErrors]:
    """A file is read only if another has its size, and to its end only if that also starts alike."""
    lengths, digests = shingled.corpus.catalog.facts["size"][files], known.copy()
    is_unknown, has_other = ~known.any(axis=1) & (lengths > 0), np.isin(lengths, other_sizes)
    is_due = is_unknown & (has_a_twin(lengths) | has_other) & can_be_opened(files, shingled)
    sifted = np.flatnonzero(is_due & ~has_other & ~np.isin(lengths, lengths[~is_unknown]))
    starts, failures = digest_files(files[sifted], shingled, context, whole=False)
    is_due[sifted] = has_a_twin(lengths[sifted], starts[:, 0]) & (starts[:, 0] != 0)
    digests[is_due], later_failures = digest_files(files[is_due], shingled, context, whole=True)
    return digests, failures | later_failures


def with_any_file(shingled: Shingled, context: Context) -> ByBytes:
    corpus, facts = shingled.corpus, shingled.corpus.catalog.facts.copy()
    [rows] = corpus.columns("row")
    is_whole = (rows == 0) & corpus.spread(
        (np.diff(corpus.file_starts) == 1) & (facts["state"] != State.UNREAD)
    )
    is_whole &= ~corpus.skipped_for(_LEFT_OUT)
    whole = corpus.files_of(np.flatnonzero(is_whole))
    facts["format"][whole] = 0  # also a file of records that gave none

    known = np.column_stack([facts["digest_low"][whole], facts["digest_high"][whole]])
    digests, failures = learn_digests(whole, known, shingled, context)
    facts["digest_low"][whole], facts["digest_high"][whole] = digests.T

    failed = {int(corpus.file_starts[file]): error for file, error in failures.items()}
    is_whole[list(failed)] = False
    with_digests = Shingled.of(
        shingled.manifest,
        replace(corpus.catalog, facts=facts),
        context,
        spooled=shingled.spooled,
        counts=shingled.counts,
    )
    return ByBytes(with_digests, is_whole, failed)
