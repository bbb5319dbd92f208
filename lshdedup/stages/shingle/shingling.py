"""The task of the first stage: from files to finished parts."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.engines import map_with_help
from lshdedup.errors import Reason, UnreadableError
from lshdedup.families import Family
from lshdedup.families.items import Items
from lshdedup.families.kernels.hashing import fingerprint, hashes_of
from lshdedup.index.catalog import SPAN
from lshdedup.index.extras import ExtraLists
from lshdedup.index.files import Folder
from lshdedup.index.ignored import Ignored
from lshdedup.index.parts import WORDING, Part, document_table
from lshdedup.observer import MOST_WARNINGS
from lshdedup.stages.shingle.batches import Batch, FileOutcomes, Task, TaskReader
from lshdedup.stages.shingle.digests import value_digests, wording_digests
from lshdedup.workspace import Workspace

_NO_WORDS = UnreadableError(Reason.EMPTY)
_ALL_IGNORED = UnreadableError(Reason.IGNORED, "each of its shingles is in a document that --ignore names")


@dataclass(frozen=True)
class PartMaker:
    family: Family
    folder: Folder
    workspace: Workspace
    batch_bytes: int
    digests: str  # as in a `Demand`
    ignored: Ignored | None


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
    gaps: list[tuple[int, int, str]] = field(default_factory=list)  # likewise, of those read in part

    def note_failure(self, file: int, row: int, problem: UnreadableError) -> None:
        if row and len(self.failures) >= MOST_WARNINGS:
            self.unlisted_failures += 1
        else:
            self.failures.append((file, row, problem))

    def extend(self, later: "TaskResult") -> None:
        self.parts += later.parts
        self.spans += later.spans
        self.documents += later.documents
        self.records += later.records
        for failure in later.failures:
            self.note_failure(*failure)
        self.unlisted_failures += later.unlisted_failures
        self.gaps += later.gaps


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
    ignored: Ignored | None = None,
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
    if ignored:
        items = ignored.taken_from(items)
        problems = dict.fromkeys(np.flatnonzero(items.sizes == 0).tolist(), _ALL_IGNORED) | problems
    if scans and family.scheme.is_shingled:
        items = _with_scans(items, scans)
    items.problems = problems
    return items


def encode_batch(maker: PartMaker, reader: TaskReader, batch: Batch) -> Items:
    files, _, _, values = batch.columns
    values, problems = batch.marked_texts() if maker.family.needs_marks else values, batch.problems
    scans = {
        row: reader.outcome.digests[files[row], 0] for row in problems if problems[row].reason == Reason.SCAN
    }
    return encode_values(maker.family, values, problems, scans, maker.workspace, maker.ignored)


def _sparse_strings(count: int, texts: dict[int, str]) -> pa.Array:
    rows, lengths = sorted(texts), np.zeros(count, np.int64)
    encoded = [texts[row].encode(errors="backslashreplace") for row in rows]
    lengths[rows] = list(map(len, encoded))
    valid = np.zeros(count, bool)
    valid[rows] = True
    return arrays.binaries(b"".join(encoded), arrays.offsets_from(lengths), valid).view(pa.large_string())


def shingle_columns(family: Family, batch: Batch, items: Items) -> dict[str, pa.Array]:
    _, rows, ids, values = batch.columns
    ids, prints = arrays.as_strings(ids), np.empty((len(items), 2), np.uint64)
    fingerprint(items.values, items.offsets, family.is_ordered, prints)
    numbers = {
        "row": rows,
        "bytes": (values.sizes if batch.content == "text" else 8 * items.sizes).astype(np.uint32),
        "words": (items.sizes if items.words is None else items.words).astype(np.uint32),
        "size": items.sizes.astype(np.uint32),
        "id_hash": hashes_of(ids) * ((rows > 0) & ~arrays.null_mask(ids)),
        "fingerprint_low": prints[:, 0],
        "fingerprint_high": prints[:, 1],
    }
    reasons: dict[int, str] = {row: problem.reason for row, problem in items.problems.items()}
    details = batch.gaps | {row: problem.detail for row, problem in items.problems.items()}
    return {
        "id": ids,
        **{name: arrays.from_numpy(column) for name, column in numbers.items()},
        "reason": _sparse_strings(len(items), reasons),
        "detail": _sparse_strings(len(items), details),
    }


def _relation_columns(
    maker: PartMaker, reader: TaskReader, batch: Batch, items: Items
) -> dict[str, pa.Array]:
    """What tells how documents with much the same shingles differ."""
    files, rows, _, texts = batch.columns
    columns = {"extras": ExtraLists.of(len(items), batch.extras).as_column()} if batch.extras else {}
    if batch.content != "text":
        return columns
    # A first and a last name may match a whole one. A kept index must suit later runs too.
    is_marked = reader.task.fields_line_up or maker.folder.is_kept
    texts = batch.marked_texts() if is_marked else texts
    if rows.any():
        columns["value_digest"] = arrays.from_numpy(value_digests(texts) * (rows > 0))
    is_kept, wanted = maker.folder.is_kept, maker.digests
    wanted = wanted if is_marked else "all"  # reading again would mark them
    if wanted == "none" and not is_kept:
        return columns
    is_due = reader.is_dear(files) | (wanted == "all" or (is_kept and reader.task.has_streams))
    if len(due := np.flatnonzero(is_due & (items.sizes > 0) & (texts.sizes > 0))):
        digests = np.zeros((len(WORDING), len(items)), np.uint64)
        digests[:, due] = wording_digests(texts.take(due), reader.spaces_count(files[due])).T
        columns |= dict(zip(WORDING, map(arrays.from_numpy, digests), strict=True))
    return columns


def spans_in(part: Part, files: np.ndarray) -> np.ndarray:
    firsts = np.flatnonzero(np.diff(files, prepend=-1))
    spans = np.zeros(len(firsts), SPAN)
    spans["file"], spans["part"], spans["first"] = files[firsts], part.number, firsts
    spans["count"] = np.diff(firsts, append=len(files))
    return spans


def _make_part(maker: PartMaker, reader: TaskReader, batch: Batch) -> TaskResult:
    items = encode_batch(maker, reader, batch)
    columns = shingle_columns(maker.family, batch, items) | _relation_columns(maker, reader, batch, items)
    part = Part.write(maker.folder, document_table(columns), items.values, items.offsets)
    files, rows, _, _ = batch.columns
    result = TaskResult(reader.task, reader.outcome, [part], [spans_in(part, reader.task.files[files])])
    result.documents, result.records = len(items) - len(items.problems), int(np.count_nonzero(rows))
    for row, problem in sorted(item for item in items.problems.items() if item[1].reason.is_failure):
        result.note_failure(int(files[row]), int(rows[row]), problem)
    result.gaps = [(int(files[row]), int(rows[row]), gap) for row, gap in sorted(batch.gaps.items())]
    return result


def make_parts(maker: PartMaker, task: Task) -> TaskResult:
    reader = TaskReader(task, maker.family.scheme.content, maker.batch_bytes, maker.workspace)
    result = TaskResult(task, reader.outcome)
    for later in map_with_help(partial(_make_part, maker, reader), reader):
        result.extend(later)
    return result


def unread_part(folder: Folder, files: np.ndarray) -> tuple[Part, np.ndarray]:
    """A part with a blank row for each of these files, and its spans."""
    table = document_table({"row": arrays.from_numpy(np.zeros(len(files), np.int64))})
    part = Part.write(folder, table, np.empty(0, np.uint64), np.zeros(len(files) + 1, np.int64))
    return part, spans_in(part, files)
