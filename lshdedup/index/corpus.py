"""The documents of an index, numbered in source order, whichever parts they are in.

Results depend on these numbers alone, so they are the same however the work was split.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.errors import LshdedupError, Reason
from lshdedup.families.items import PART_SHIFT
from lshdedup.index.catalog import Catalog
from lshdedup.index.parts import DOCUMENTS, Part
from lshdedup.index.sets import ShingleSets
from lshdedup.workspace import SharedArray, Workspace

MOST_DOCUMENTS = 2**31 - 1


@dataclass(frozen=True, slots=True)
class Skipped:
    """A document that is not compared, and why."""

    id: str
    reason: str
    detail: str


class Corpus:
    def __init__(self, parts: tuple[Part, ...], catalog: Catalog, workspace: Workspace) -> None:
        self.parts, self.catalog, self.workspace = parts, catalog, workspace
        self._span_starts = arrays.offsets_from(catalog.spans["count"])
        self.count = int(self._span_starts[-1])
        self.part_starts = arrays.offsets_from([part.rows for part in parts])
        if self.part_starts[-1] > MOST_DOCUMENTS:
            raise LshdedupError(f"an index holds at most {MOST_DOCUMENTS:,} documents. Split the sources.")
        self._columns: dict[str, SharedArray] = {}

    def __reduce__(self) -> tuple[object, ...]:
        """A worker gets the names of what is in scratch files, and makes again whatever else it needs."""
        made = {"numbers": self.numbers, "_columns": self._columns}
        return Corpus, (self.parts, self.catalog, self.workspace), made

    @cached_property
    def numbers(self) -> SharedArray:
        """For each row of each part, its document's number, or -1 if it is dead."""
        spans, shared = self.catalog.spans, self.workspace.zeros(int(self.part_starts[-1]), np.int32)
        shared.array[:] = -1
        order = np.argsort(spans["part"], kind="stable")
        parts = spans["part"][order]
        for part, start in zip(self.parts, self.part_starts, strict=False):
            own = order[slice(*np.searchsorted(parts, [part.number, part.number + 1]))]
            counts = spans["count"][own]
            shared.array[start + arrays.ranges(spans["first"][own], counts)] = arrays.ranges(
                self._span_starts[own], counts
            )
        return shared

    def live_rows(self) -> Iterator[tuple[int, Part, np.ndarray, np.ndarray]]:
        """Each part's position, the part, its live rows and their numbers."""
        for position, part in enumerate(self.parts):
            numbers = self.numbers.array[self.part_starts[position] : self.part_starts[position + 1]]
            rows = np.flatnonzero(numbers >= 0)
            yield position, part, rows, numbers[rows]

    @cached_property
    def sets(self) -> ShingleSets:
        places = self.workspace.zeros(self.count, np.int64, (2,))
        for position, part, rows, numbers in self.live_rows():
            offsets = part.items()[1]
            places.array[numbers, 0] = offsets[rows] | position << PART_SHIFT
            places.array[numbers, 1] = offsets[rows + 1] - offsets[rows]
        return ShingleSets(self.parts, self.numbers, places)

    def columns(self, *names: str) -> list[np.ndarray]:
        """Numeric columns of the document table, by document number."""
        if missing := [name for name in names if name not in self._columns]:
            filled = {
                name: self.workspace.zeros(self.count, str(DOCUMENTS.field(name).type)) for name in missing
            }
            for _, part, rows, numbers in self.live_rows():
                table = part.stored_table(*missing)
                for name in table.column_names:
                    filled[name].array[numbers] = arrays.to_numpy(table[name])[rows]
            self._columns.update(filled)  # only now, because queries may come from several threads
        return [self._columns[name].array for name in names]

    def _spans_of(self, documents: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._span_starts, documents, side="right") - 1

    def files_of(self, documents: np.ndarray) -> np.ndarray:
        return self.catalog.spans["file"][self._spans_of(documents)]

    def by_file(self, documents: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each file, with its own among these documents, sorted."""
        documents = np.unique(documents)
        files, starts = np.unique(self.files_of(documents), return_index=True)
        return zip(files.tolist(), np.split(documents, starts[1:]), strict=False)

    def rows_of(self, documents: np.ndarray) -> np.ndarray:
        """A record's row in its file, counted from 1. A whole file has 0."""
        rows = self.columns("row")[0][documents]
        return np.where(rows > 0, rows + self.catalog.spans["row_base"][self._spans_of(documents)], 0)

    @cached_property
    def file_starts(self) -> np.ndarray:
        """The first document of each file, and the count."""
        return self._span_starts[
            np.searchsorted(self.catalog.spans["file"], np.arange(len(self.catalog) + 1))
        ]

    def spread(self, by_file: np.ndarray) -> np.ndarray:
        """A value for each file, as a value for each document."""
        return np.repeat(by_file, np.diff(self.file_starts))

    @cached_property
    def has_records(self) -> bool:
        return bool(self.catalog.facts["format"].any())

    @cached_property
    def repeated_id_hashes(self) -> np.ndarray:
        if not self.has_records:
            return np.empty(0, np.uint64)
        hashes = self.workspace.store(self.columns("id_hash"), np.uint64).array
        hashes.sort()
        hashes = hashes[np.searchsorted(hashes, np.uint64(1)) :]
        return np.unique(hashes[1:][hashes[1:] == hashes[:-1]])

    @cached_property
    def _own_ids(self) -> tuple[pa.Array, np.ndarray]:
        """The id of every row of every part, and the row of each document."""
        offsets = self.workspace.zeros(int(self.part_starts[-1]) + 1, np.int64).array
        stored_at = self.workspace.zeros(self.count, np.int32).array

        def id_bytes() -> Iterator[np.ndarray]:
            for position, part, rows, numbers in self.live_rows():
                data, own = arrays.flat_bytes(arrays.whole(part.table("id")["id"]))
                start = self.part_starts[position]
                offsets[start : start + len(own)] = own + offsets[start]
                stored_at[numbers] = start + rows
                yield data

        return arrays.binaries(self.workspace.store(id_bytes(), np.uint8).array, offsets), stored_at

    def own_ids(self, documents: np.ndarray) -> pa.Array:
        """What records have in their id field, repeated or not."""
        ids, stored_at = self._own_ids
        return arrays.take(ids, stored_at[documents])

    @cached_property
    def _goes_by_own_id(self) -> np.ndarray:
        if not self.has_records:
            return np.zeros(self.count, bool)
        hashes, own = self.columns("id_hash")[0], np.empty(self.count, bool)
        for chunk in arrays.slices(self.count):
            own[chunk] = (hashes[chunk] != 0) & ~arrays.contains(self.repeated_id_hashes, hashes[chunk])
        return own

    def ids(self, documents: np.ndarray) -> pa.Array:
        """As bytes, because a file's name need not be UTF-8."""
        has_own = self._goes_by_own_id[documents]
        if len(documents) and has_own.all():
            return self.own_ids(documents)
        ids = arrays.take(self.catalog.names, self.files_of(documents))
        if self.has_records:
            rows = self.rows_of(documents)
            ids = pc.if_else(
                arrays.from_numpy(rows > 0), arrays.concatenated(ids, b":", arrays.as_text(rows)), ids
            )
        return pc.if_else(arrays.from_numpy(has_own), self.own_ids(documents), ids) if has_own.any() else ids

    def id_texts(self, documents: np.ndarray) -> list[str]:
        return [text_of(name) for name in self.ids(documents).to_pylist()]

    @cached_property
    def _remarks(self) -> list[tuple[np.ndarray, pa.Array, pa.Array]]:
        """For each part that has any, the documents with a reason or a detail, and those."""
        found = []
        for _, part, rows, numbers in self.live_rows():
            reasons, details = map(arrays.whole, part.table("reason", "detail"))
            if (chosen := ~(arrays.null_mask(reasons) & arrays.null_mask(details))[rows]).any():
                found.append(
                    (numbers[chosen], *(arrays.take(each, rows[chosen]) for each in (reasons, details)))
                )
        return found

    def _skips(self, but: np.ndarray | None) -> Iterator[tuple[np.ndarray, pa.Array, pa.Array]]:
        opened = arrays.binaries_of([Reason.OPENED.encode()])
        for numbers, reasons, details in self._remarks:
            is_skipped = ~arrays.null_mask(reasons) & (
                arrays.positions_in(reasons.view(opened.type), opened) < 0
            )
            chosen = np.flatnonzero(is_skipped & (True if but is None else ~but[numbers]))
            yield numbers[chosen], arrays.take(reasons, chosen), arrays.take(details, chosen)

    @property
    def partly_read(self) -> int:
        """How many documents are compared without some part of them. They have a detail, but no reason."""
        return sum(reasons.null_count for _, reasons, _ in self._remarks)

    def reason_counts(self, but: np.ndarray | None = None) -> Counter[Reason]:
        """`but` is a mask of documents to leave out."""
        counts: Counter[Reason] = Counter()
        for _, reasons, _ in self._skips(but):
            counts.update(
                {Reason(each["values"]): each["counts"] for each in reasons.value_counts().to_pylist()}
            )
        return counts

    def skipped_for(self, wanted: Iterable[Reason]) -> np.ndarray:
        """Which documents have one of these reasons."""
        found, names = np.zeros(self.count, bool), arrays.binaries_of([each.encode() for each in wanted])
        for numbers, reasons, _ in self._skips(None):
            found[numbers] = arrays.positions_in(reasons.view(pa.large_binary()), names) >= 0
        return found

    def skipped(self, but: np.ndarray | None = None) -> Iterator[Skipped]:
        for numbers, reasons, details in self._skips(but):
            yield from map(Skipped, self.id_texts(numbers), reasons.to_pylist(), details.to_pylist())


def text_of(name: bytes) -> str:
    """An id as text. Bytes that are not UTF-8 become lone surrogates, as `os.fsdecode` makes them."""
    return name.decode("utf-8", "surrogateescape")


def bytes_of(id: str) -> bytes:
    try:
        return id.encode("utf-8", "surrogateescape")
    except UnicodeEncodeError:
        return id.encode("utf-8", "backslashreplace")
