"""Going back to the files for digests that the first reading had no reason to take.

A document is known again by the digest of its content, so one that has changed since gets no answer.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lshdedup import arrays
from lshdedup.index.parts import WORDING
from lshdedup.sources.files.named import is_stream
from lshdedup.stages.context import Context
from lshdedup.stages.shingle import Shingled
from lshdedup.stages.shingle.batches import Task, TaskReader
from lshdedup.stages.shingle.digests import value_digests, wording_digests
from lshdedup.stages.shingle.tasks import plan_tasks
from lshdedup.workspace import SharedArray, Workspace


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
