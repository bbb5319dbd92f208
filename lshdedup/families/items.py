"""Documents as the families see them: runs of 64-bit items."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from lshdedup.arrays import offsets_from
from lshdedup.errors import UnreadableError
from lshdedup.native.kernel import In, In2

PART_SHIFT = 40
Values = Any  # documents as read: whatever `Texts.of` takes, or an Arrow column of lists


class Store(NamedTuple):
    """Where kernels find any document's items. Whoever makes one keeps that memory alive."""

    bases: In[np.int64]  # the address of each part's items
    places: In2[np.int64]  # for each document: its part above PART_SHIFT and its offset below; its size


@dataclass
class Items:
    """A batch of documents: shingles, vector components or packed symbols, one document after another."""

    values: np.ndarray
    offsets: np.ndarray
    words: np.ndarray | None = None
    problems: dict[int, UnreadableError] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def sizes(self) -> np.ndarray:
        return np.diff(self.offsets)

    def store(self) -> Store:
        return Store(np.array([self.values.ctypes.data]), np.column_stack([self.offsets[:-1], self.sizes]))

    def slice(self, start: int, stop: int) -> "Items":
        offsets = self.offsets[start : stop + 1]
        return Items(self.values[offsets[0] : offsets[-1]], offsets - offsets[0])

    def emptied(self, rows: np.ndarray) -> "Items":
        """The same documents, with no items in those that the mask picks."""
        if not rows.any():
            return self
        values = self.values[np.repeat(~rows, self.sizes)]
        return Items(values, offsets_from(np.where(rows, 0, self.sizes)), self.words, self.problems)
