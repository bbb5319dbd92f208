"""The documents of a search as kernels see them, in a form that can be sent to workers."""

from dataclasses import dataclass

import numpy as np

from lshdedup import arrays
from lshdedup.families.items import PART_SHIFT, Items, Store
from lshdedup.index.corpus import Corpus
from lshdedup.index.parts import Part
from lshdedup.workspace import SharedArray, Workspace


@dataclass(frozen=True)
class Pairs:
    """Pairs of document numbers, and each pair's score."""

    a: np.ndarray
    b: np.ndarray
    scores: np.ndarray

    def __len__(self) -> int:
        return len(self.a)

    def __getitem__(self, chosen: np.ndarray | slice) -> "Pairs":
        return Pairs(self.a[chosen], self.b[chosen], self.scores[chosen])

    def swapped(self, chosen: np.ndarray) -> "Pairs":
        return Pairs(np.where(chosen, self.b, self.a), np.where(chosen, self.a, self.b), self.scores)

    @classmethod
    def joined(cls, batches: list["Pairs"]) -> "Pairs":
        batches = batches or [cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
        return cls(
            *(np.concatenate([getattr(batch, name) for batch in batches]) for name in ("a", "b", "scores"))
        )


class Lineup:
    def __init__(self, parts: tuple[Part, ...], numbers: SharedArray, places: SharedArray) -> None:
        self.parts, self.numbers, self.places = parts, numbers, places
        self._part_starts = arrays.offsets_from([part.rows for part in parts])
        self._store: Store | None = None

    def __reduce__(self) -> tuple[object, ...]:
        return Lineup, (self.parts, self.numbers, self.places)  # addresses mean nothing elsewhere

    @classmethod
    def of(cls, corpus: Corpus) -> "Lineup":
        places = corpus.workspace.zeros(corpus.count, np.int64, (2,))
        for position, part, rows, numbers in corpus.live_rows():
            offsets = part.items()[1]
            places.array[numbers, 0] = offsets[rows] | position << PART_SHIFT
            places.array[numbers, 1] = offsets[rows + 1] - offsets[rows]
        return cls(corpus.parts, corpus.numbers, places)

    @property
    def sizes(self) -> np.ndarray:
        return self.places.array[:, 1]

    def __len__(self) -> int:
        return len(self.places.array)

    @property
    def store(self) -> Store:
        if self._store is None:
            bases = [arrays.to_numpy(part.shingles.column.values).ctypes.data for part in self.parts]
            self._store = Store(np.array(bases, np.int64), self.places.array)
        return self._store

    def numbers_in(self, position: int) -> np.ndarray:
        """The numbers of the rows of one part."""
        return self.numbers.array[self._part_starts[position] : self._part_starts[position + 1]]

    def items_of(self, document: int) -> Items:
        place, size = self.places.array[document]
        position, start = divmod(int(place), 1 << PART_SHIFT)
        values = arrays.to_numpy(self.parts[position].shingles.column.values)
        return Items(values[start : start + size], np.array([0, size]))

    def with_parts(self, parts: tuple[Part, ...]) -> "Lineup":
        """The same parts, with other signatures or buckets."""
        return Lineup(parts, self.numbers, self.places)

    def reordered(self, order: np.ndarray, workspace: Workspace) -> "Lineup":
        """Renumbered, so that document `order[n]` is number n."""
        position = np.full(len(order) + 1, -1, np.int32)  # the extra one is where -1 leads
        position[order] = np.arange(len(order), dtype=np.int32)
        old = self.numbers.array
        numbers = workspace.store((position[old[chunk]] for chunk in arrays.slices(len(old))), np.int32)
        places = workspace.zeros(len(order), np.int64, (2,))
        for chunk in arrays.slices(len(order)):
            places.array[chunk] = self.places.array[order[chunk]]
        return Lineup(self.parts, numbers, places)
