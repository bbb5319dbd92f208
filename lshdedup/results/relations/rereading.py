"""Going back to the files for digests that the first reading had no reason to take.

A document is known again by the digest of its content, so one that has changed since gets no answer.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass

import mmh3
import numpy as np

from lshdedup import arrays
from lshdedup.errors import UnreadableError
from lshdedup.index.parts import WORDING
from lshdedup.sources.files.bulk import Bulk
from lshdedup.sources.files.contents import read_start
from lshdedup.sources.files.named import is_stream
from lshdedup.stages.context import Context
from lshdedup.stages.shingle import Shingled
from lshdedup.stages.shingle.batches import Task, TaskReader, file_digests
from lshdedup.stages.shingle.digests import value_digests, wording_digests
from lshdedup.stages.shingle.tasks import plan_tasks, whole_files
from lshdedup.storage import open_input
from lshdedup.workspace import SharedArray, Workspace

_BLOCK = 1 << 20
_FILES_AT_ONCE = 4096


def can_be_opened(files: np.ndarray, shingled: Shingled) -> np.ndarray:
    """All but the streams of earlier runs."""
    catalog, can = shingled.corpus.catalog, np.ones(len(files), bool)
    for at in np.flatnonzero(catalog.facts["named"][files]).tolist():
        path = os.fsdecode(catalog.paths[files[at]].as_py())
        can[at] = path in shingled.spooled or not is_stream(path)
    return can


@dataclass(frozen=True)
class _Wanted:
    keys: SharedArray  # sorted
    workspace: Workspace
    batch_bytes: int


def _keys(files: np.ndarray, digests: np.ndarray) -> np.ndarray:
    return digests + files.astype(np.uint64)  # under another name, the same bytes may be another text


def _digest_wording(wanted: _Wanted, task: Task) -> tuple[np.ndarray, np.ndarray]:
    reader = TaskReader(task, "text", wanted.batch_bytes, wanted.workspace)
    keys, digests = [np.empty(0, np.uint64)], [np.empty((0, len(WORDING)), np.uint64)]
    for batch in reader:
        files, rows, _, texts = batch.columns
        contents = np.where(
            rows > 0, value_digests(texts) if rows.any() else 0, reader.outcome.digests[files, 0]
        )
        own, due = np.unique(_keys(task.files[files], contents), return_index=True)
        is_due = arrays.contains(wanted.keys.array, own) & (texts.sizes[due] > 0)
        keys.append(own[is_due])
        digests.append(wording_digests(texts.take(due[is_due]), reader.spaces_count(files[due[is_due]])))
    return np.concatenate(keys), np.concatenate(digests)


def wording_read_again(
    documents: np.ndarray, shingled: Shingled, context: Context
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Some of the documents at a time, with their wording digests."""
    corpus, facts = shingled.corpus, shingled.corpus.catalog.facts
    # Today's reader might see extras that the index knows nothing of.
    documents = documents[~corpus.catalog.is_outdated[corpus.files_of(documents)]]
    owners = corpus.files_of(documents)
    contents = np.where(
        facts["format"][owners], corpus.columns("value_digest")[0][documents], facts["digest_low"][owners]
    )
    order = np.argsort(keys := _keys(owners, contents))
    documents, keys, files = documents[order], keys[order], np.unique(owners)
    files = files[can_be_opened(files, shingled)]
    engine, part_bytes = context.engine, context.part_bytes
    wanted = engine.share(_Wanted(context.workspace.store([keys], np.uint64), context.workspace, part_bytes))
    tasks = list(
        plan_tasks(
            corpus.catalog, files, shingled.manifest.options, shingled.spooled, part_bytes, engine.jobs
        )
    )
    context.observer.begin("Reading for differences", int(facts["size"][files].sum()), "B")
    for task, (found, digests) in zip(tasks, engine.map(_digest_wording, wanted, tasks), strict=True):
        starts = np.searchsorted(keys, found)
        counts = np.searchsorted(keys, found, "right") - starts
        yield documents[arrays.ranges(starts, counts)], np.repeat(digests, counts, axis=0)
        context.observer.advance(task.weight)
    context.workspace.release_buffers()


def _digest_of(path: str, size: int, most: int | None) -> bytes:
    if most is not None:
        return mmh3.mmh3_x64_128_digest(read_start(path, size, most)[:most])
    hasher, seen = mmh3.mmh3_x64_128(), 0
    with open_input(path) as stream:
        while seen <= size and (block := stream.read(_BLOCK)):
            hasher.update(block)
            seen += len(block)
    if seen != size:
        raise OSError("its size has changed since it was listed")
    return hasher.digest()


def _digest_bytes(
    shared: tuple[Workspace, int | None], task: Task
) -> tuple[np.ndarray, dict[int, UnreadableError]]:
    workspace, most = shared
    bulk, problems = Bulk.read(task.paths, task.sizes, 0 if most else _BLOCK, workspace), {}
    digests = file_digests(bulk.views()).copy()
    for at in np.flatnonzero(bulk.states == 0).tolist():
        try:
            digests[at] = np.frombuffer(_digest_of(task.path(at), int(task.sizes[at]), most), "<u8")
        except OSError as error:
            digests[at], problems[int(task.files[at])] = 0, UnreadableError.from_os_error(error)
    return digests, problems


def bytes_read(
    files: np.ndarray, shingled: Shingled, context: Context, most: int | None = None
) -> tuple[np.ndarray, dict[int, UnreadableError]]:
    """The digest of each file, however large, or of its first `most` bytes. Also the failures, by file."""
    catalog, engine = shingled.corpus.catalog, context.engine
    sizes = catalog.facts["size"][files] if most is None else np.full(len(files), most)
    cuts = np.flatnonzero(
        np.diff(np.cumsum(sizes + context.part_bytes // _FILES_AT_ONCE) // (context.part_bytes // 4))
    )
    shares = np.split(np.arange(len(files)), cuts + 1) if len(files) else []
    tasks = (
        whole_files(catalog, files[some], shingled.manifest.options, shingled.spooled) for some in shares
    )
    digests, problems = np.zeros((len(files), 2), np.uint64), dict[int, UnreadableError]()
    context.observer.begin("Comparing bytes", int(sizes.sum()), "B")
    results = engine.map(_digest_bytes, engine.share((context.workspace, most)), tasks, ahead=8)
    for some, (found, failed) in zip(shares, results, strict=True):
        digests[some] = found
        problems |= failed
        context.observer.advance(int(sizes[some].sum()))
    return digests, problems
