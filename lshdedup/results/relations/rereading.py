"""Going back to the files for digests that the first reading had no reason to take.

A document is known again by the digest of its content, so one that has changed since gets no answer.
"""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from operator import attrgetter

import numpy as np

from lshdedup import arrays
from lshdedup.index.catalog import FORMATS
from lshdedup.index.corpus import Corpus
from lshdedup.index.parts import WORDING
from lshdedup.record_formats import RECORD_FORMATS
from lshdedup.sources.files.named import is_stream
from lshdedup.sources.records import WHOLE
from lshdedup.stages.context import Context
from lshdedup.stages.shingle import Shingled
from lshdedup.stages.shingle.batches import Task, TaskReader
from lshdedup.stages.shingle.digests import value_digests, wording_digests
from lshdedup.stages.shingle.tasks import plan_tasks
from lshdedup.workspace import SharedArray, Workspace

_SKIPS_ROWS = np.array([bool(name and RECORD_FORMATS[name].skips_rows) for name in FORMATS])


def can_be_opened(files: np.ndarray, shingled: Shingled) -> np.ndarray:
    """All but the streams of earlier runs."""
    catalog, can = shingled.corpus.catalog, np.ones(len(files), bool)
    for at in np.flatnonzero(catalog.facts["named"][files]).tolist():
        path = os.fsdecode(catalog.paths[files[at]].as_py())
        can[at] = path in shingled.spooled or not is_stream(path)
    return can


def _keys(files: np.ndarray, digests: np.ndarray) -> np.ndarray:
    return digests + files.astype(np.uint64)  # under another name, the same bytes may be another text


def _digest_wording(shared: tuple[SharedArray, Workspace, int], task: Task) -> tuple[np.ndarray, np.ndarray]:
    sorted_keys, workspace, batch_bytes = shared
    reader = TaskReader(task, "text", batch_bytes, workspace)
    keys, digests = [np.empty(0, np.uint64)], [np.empty((0, len(WORDING)), np.uint64)]
    for batch in reader:
        (files, rows, _, _), texts = batch.columns, batch.marked_texts()
        contents = np.where(
            rows > 0, value_digests(texts) if rows.any() else 0, reader.outcome.digests[files, 0]
        )
        own, due = np.unique(_keys(task.files[files], contents), return_index=True)
        is_due = arrays.contains(sorted_keys.array, own) & (texts.sizes[due] > 0)
        keys.append(own[is_due])
        digests.append(wording_digests(texts.take(due[is_due]), reader.spaces_count(files[due[is_due]])))
    return np.concatenate(keys), np.concatenate(digests)


def _for_rows(tasks: Iterable[Task], documents: np.ndarray, corpus: Corpus) -> Iterator[Task]:
    """The tasks, told which rows to parse. Rows count from a file's start, so it is not read in pieces."""
    rows, bounds = corpus.rows_of(documents), np.searchsorted(documents, corpus.file_starts)
    for task in tasks:
        skipping = np.flatnonzero(_SKIPS_ROWS[corpus.catalog.facts["format"][task.files]])
        own = {at: rows[bounds[task.files[at]] : bounds[task.files[at] + 1]] for at in skipping.tolist()}
        if not own:
            yield task
        elif task.is_last:
            yield replace(task, piece=WHOLE, weight=int(task.sizes.sum()), rows=own)


def wording_read_again(
    documents: np.ndarray, shingled: Shingled, context: Context
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Some of the sorted documents at a time, with their wording digests."""
    corpus = shingled.corpus
    # Today's reader might see extras that the index knows nothing of.
    documents = documents[~corpus.catalog.is_outdated[corpus.files_of(documents)]]
    may_have_moved = _SKIPS_ROWS[corpus.catalog.facts["format"][corpus.files_of(documents)]]
    for found, digests in _read_again(documents, shingled, context, by_row=True):
        may_have_moved[np.searchsorted(documents, found)] = False
        yield found, digests
    if may_have_moved.any():  # the file has been edited since it was indexed
        yield from _read_again(documents[may_have_moved], shingled, context, by_row=False)


def _read_again(
    documents: np.ndarray, shingled: Shingled, context: Context, by_row: bool
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    corpus, facts = shingled.corpus, shingled.corpus.catalog.facts
    owners = corpus.files_of(documents)
    contents = np.where(
        facts["format"][owners], corpus.columns("value_digest")[0][documents], facts["digest_low"][owners]
    )
    order = np.argsort(keys := _keys(owners, contents))
    by_key, keys, files = documents[order], keys[order], np.unique(owners)
    files = files[can_be_opened(files, shingled)]
    engine, part_bytes = context.engine, context.part_bytes
    shared = context.workspace.store([keys], np.uint64), context.workspace, part_bytes
    options = shingled.manifest.options
    planned = plan_tasks(corpus.catalog, files, options, shingled.spooled, part_bytes, engine.jobs)
    tasks = list(_for_rows(planned, documents, corpus) if by_row else planned)
    results = context.map(
        "Reading for differences", "B", _digest_wording, shared, tasks, attrgetter("weight")
    )
    for found, digests in results:
        starts = np.searchsorted(keys, found)
        counts = np.searchsorted(keys, found, "right") - starts
        yield by_key[arrays.ranges(starts, counts)], np.repeat(digests, counts, axis=0)
