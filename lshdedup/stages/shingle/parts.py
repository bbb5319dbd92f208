"""The task of the first stage: from files to finished parts."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.families import Family
from lshdedup.families.items import Items
from lshdedup.families.kernels.hashing import fingerprint, hashes_of
from lshdedup.index.catalog import SPAN
from lshdedup.index.files import Folder
from lshdedup.index.parts import DOCUMENTS, Part
from lshdedup.observer import MOST_WARNINGS
from lshdedup.stages.shingle.batches import Batch, FileOutcomes, Task, TaskReader
from lshdedup.workspace import Workspace

_NO_WORDS = UnreadableError(Reason.EMPTY)


@dataclass(frozen=True)
class PartMaker:
    family: Family
    folder: Folder
    workspace: Workspace
    batch_bytes: int


@dataclass
class TaskResult:
    task: Task
    outcome: FileOutcomes
    parts: list[Part] = field(default_factory=list)
    spans: list[np.ndarray] = field(default_factory=list)
    documents: int = 0
    records: int = 0
    # By file and row. All failures of whole files are here, but of records only enough to warn of.
    failures: list[tuple[int, int, UnreadableError]] = field(default_factory=list)
    unlisted_failures: int = 0


def _with_scans(items: Items, scans: dict[int, int]) -> Items:
    """A scan gets its file's digest as its only shingle, so it matches its copies and nothing else."""
    rows = np.array(sorted(scans))
    digests = np.array([scans[row] for row in rows], np.uint64)
    sizes = items.sizes
    sizes[rows] = 1
    return Items(
        np.insert(items.values, items.offsets[rows], digests), arrays.offsets_from(sizes), items.words
    )


def encode_values(
    family: Family,
    values: Any,
    problems: dict[int, UnreadableError],
    scans: dict[int, int],
    workspace: Workspace,
) -> Items:
    """Documents as items, with a problem for each that has none."""
    items = family.encode(values, workspace)
    problems = items.problems | problems
    if items.words is not None and (least := family.scheme.min_words):
        is_short = (items.words < least) & (items.words > 0)
        too_short = UnreadableError(Reason.TOO_SHORT, f"fewer than --min-words {least}")
        problems |= dict.fromkeys(np.flatnonzero(is_short).tolist(), too_short)
        items = items.emptied(is_short)
    problems = dict.fromkeys(np.flatnonzero(items.sizes == 0).tolist(), _NO_WORDS) | problems
    if scans and family.scheme.is_shingled:
        items = _with_scans(items, scans)
    items.problems = problems
    return items


def encode_batch(family: Family, reader: TaskReader, batch: Batch, workspace: Workspace) -> Items:
    files, _, _, values = batch.columns
    problems = batch.problems
    scans = {
        row: reader.outcome.digests[files[row], 0] for row in problems if problems[row].reason == Reason.SCAN
    }
    return encode_values(family, values, problems, scans, workspace)


def _as_strings(texts: pa.Array) -> pa.Array:
    try:
        return texts.cast(pa.large_string())
    except pa.ArrowInvalid:
        mended = [(text or b"").decode(errors="backslashreplace").encode() for text in texts.to_pylist()]
        return arrays.null_where_empty(arrays.binaries_of(mended)).cast(pa.large_string())


def _sparse_strings(count: int, texts: dict[int, str]) -> pa.Array:
    rows, lengths = sorted(texts), np.zeros(count, np.int64)
    encoded = [texts[row].encode(errors="backslashreplace") for row in rows]
    lengths[rows] = list(map(len, encoded))
    valid = np.zeros(count, bool)
    valid[rows] = True
    return arrays.binaries(b"".join(encoded), arrays.offsets_from(lengths), valid).view(pa.large_string())


def _document_table(family: Family, batch: Batch, items: Items) -> pa.Table:
    _, rows, ids, values = batch.columns
    ids = _as_strings(ids)
    fingerprint(
        items.values, items.offsets, family.is_ordered, prints := np.empty((len(items), 2), np.uint64)
    )
    sizes = values.sizes if batch.content == "text" else 8 * items.sizes
    words = items.sizes if items.words is None else items.words
    id_hashes = hashes_of(ids) * ((rows > 0) & ~arrays.null_mask(ids))
    counts = [column.astype(np.uint32) for column in (sizes, words, items.sizes)]
    reasons = _sparse_strings(len(items), {row: problem.reason for row, problem in items.problems.items()})
    details = _sparse_strings(len(items), {row: problem.detail for row, problem in items.problems.items()})
    numbers = map(arrays.from_numpy, (rows, *counts, id_hashes, *prints.T))
    return pa.Table.from_arrays([ids, *numbers, reasons, details], schema=DOCUMENTS)


def _spans(files: np.ndarray, part: Part) -> np.ndarray:
    firsts = np.flatnonzero(np.diff(files, prepend=-1))
    spans = np.zeros(len(firsts), SPAN)
    spans["file"], spans["part"], spans["first"] = files[firsts], part.number, firsts
    spans["count"] = np.diff(firsts, append=len(files))
    return spans


def make_parts(maker: PartMaker, task: Task) -> TaskResult:
    reader = TaskReader(task, maker.family.scheme.content, maker.batch_bytes, maker.workspace)
    result = TaskResult(task, reader.outcome)
    for batch in reader:
        items = encode_batch(maker.family, reader, batch, maker.workspace)
        part = Part.write(
            maker.folder, _document_table(maker.family, batch, items), items.values, items.offsets
        )
        files, rows, _, _ = batch.columns
        result.parts.append(part)
        result.spans.append(_spans(task.files[files], part))
        result.documents += len(items) - len(items.problems)
        result.records += int(np.count_nonzero(rows))
        for row, problem in sorted(item for item in items.problems.items() if item[1].reason.is_failure):
            if rows[row] and len(result.failures) >= MOST_WARNINGS:
                result.unlisted_failures += 1
            else:
                result.failures.append((int(files[row]), int(rows[row]), problem))
    return result
