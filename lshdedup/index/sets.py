"""Each document's shingles by its number: what kernels see of an index, in a form that can go to workers."""

from functools import cached_property

import numpy as np

from lshdedup import arrays
from lshdedup.families.items import PART_SHIFT, Items, Store
from lshdedup.index.parts import Part
from lshdedup.workspace import SharedArray, Workspace


class ShingleSets:
    def __init__(self, parts: tuple[Part, ...], numbers: SharedArray, places: SharedArray) -> None:
        self.parts, self.numbers, self.places = parts, numbers, places
        self._part_starts = arrays.offsets_from([part.rows for part in parts])

    def __reduce__(self) -> tuple[object, ...]:
        return ShingleSets, (self.parts, self.numbers, self.places)  # addresses mean nothing elsewhere

    @property
    def sizes(self) -> np.ndarray:
        return self.places.array[:, 1]

    def __len__(self) -> int:
        return len(self.places.array)

    @cached_property
    def store(self) -> Store:
        bases = [arrays.to_numpy(part.shingles.column.values).ctypes.data for part in self.parts]
        return Store(np.array(bases, np.int64), self.places.array)

    def numbers_in(self, position: int) -> np.ndarray:
        """The numbers of the rows of one part."""
        return self.numbers.array[self._part_starts[position] : self._part_starts[position + 1]]

    def items_of(self, document: int) -> Items:
        place, size = self.places.array[document]
        position, start = divmod(int(place), 1 << PART_SHIFT)
        values = arrays.to_numpy(self.parts[position].shingles.column.values)
        return Items(values[start : start + size], np.array([0, size]))

    def with_parts(self, parts: tuple[Part, ...]) -> "ShingleSets":
        """The same parts, with other signatures or buckets."""
        return ShingleSets(parts, self.numbers, self.places)

    def reordered(self, order: np.ndarray, workspace: Workspace) -> "ShingleSets":
        """Renumbered, so that document `order[n]` is number n."""
        position = np.full(len(order) + 1, -1, np.int32)  # the extra one is where -1 leads
        position[order] = np.arange(len(order), dtype=np.int32)
        old = self.numbers.array
        numbers = workspace.store((position[old[chunk]] for chunk in arrays.slices(len(old))), np.int32)
        places = workspace.zeros(len(order), np.int64, (2,))
        for chunk in arrays.slices(len(order)):
            places.array[chunk] = self.places.array[order[chunk]]
        return ShingleSets(self.parts, numbers, places)
