"""Documents' extras as an index holds them: 64 bits each, the kind above the digest."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy import int64, uint16, uint64

from lshdedup import arrays
from lshdedup.families.randomness import mixed
from lshdedup.index.corpus import Corpus
from lshdedup.native.kernel import In, Out, kernel, signed
from lshdedup.sources.content import Extra, ExtraKind

KINDS = tuple(ExtraKind)
KIND_SHIFT = 60


class ExtraLists(NamedTuple):
    """Each document's extras, sorted, one document after another."""

    offsets: In[np.int64]
    values: In[np.uint64]

    @classmethod
    def of(cls, count: int, extras: Mapping[int, Iterable[Extra]]) -> "ExtraLists":
        packed = {
            row: sorted(
                {KINDS.index(kind) << KIND_SHIFT | digest % (1 << KIND_SHIFT) for kind, digest in own}
            )
            for row, own in sorted(extras.items())
        }
        sizes = np.zeros(count, np.int64)
        sizes[list(packed)] = list(map(len, packed.values()))
        values = np.array([value for own in packed.values() for value in own], np.uint64)
        return cls(arrays.offsets_from(sizes), values)

    @classmethod
    def stored_in(cls, corpus: Corpus) -> "ExtraLists":
        offsets, found = corpus.workspace.zeros(corpus.count + 1, np.int64).array, []
        for _, part, rows, numbers in corpus.live_rows():
            table = part.stored_table("extras")
            if table.num_columns and len((column := arrays.whole(table["extras"])).values):
                lists = arrays.take(column, rows)
                offsets[numbers + 1] = np.diff(arrays.offsets_of(lists))
                found.append((numbers, arrays.to_numpy(lists.flatten())))
        if not found:
            return cls(offsets, np.empty(0, np.uint64))
        np.cumsum(offsets, out=offsets)
        values = corpus.workspace.zeros(int(offsets[-1]), np.uint64).array
        for numbers, own in found:
            values[arrays.ranges(offsets[numbers], offsets[numbers + 1] - offsets[numbers])] = own
        return cls(offsets, values)

    def as_column(self) -> pa.Array:
        return arrays.lists(arrays.from_numpy(self.values), self.offsets)

    def owners(self) -> np.ndarray:
        """The document of each value."""
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))

    def only(self, *kinds: ExtraKind) -> "ExtraLists":
        is_kept = np.array([kind in kinds for kind in KINDS])[self.values >> np.uint64(KIND_SHIFT)]
        if is_kept.all():
            return self
        return ExtraLists(arrays.offsets_from(is_kept)[self.offsets], self.values[is_kept])

    def without(self, *kinds: ExtraKind) -> "ExtraLists":
        return self.only(*(kind for kind in KINDS if kind not in kinds))

    def digests(self) -> np.ndarray:
        """One number for all the extras of each document: 0 if it has none."""
        sums = np.zeros(len(self.values) + 1, np.uint64)
        np.cumsum(mixed(self.values), out=sums[1:])
        return np.diff(sums[self.offsets])


@kernel
def _lacking_kinds(
    left: ExtraLists, a: In[int64], right: ExtraLists, b: In[int64], lacking: Out[uint16], held: Out[uint16]
) -> None:
    """For each pair, a bit for each kind: in `lacking` if `a` lacks one of `b`'s, in `held` if it has any."""
    for pair in range(len(a)):
        own, position = left.values[left.offsets[a[pair]] : left.offsets[a[pair] + 1]], 0
        lacking[pair] = held[pair] = 0
        for extra in own:
            held[pair] |= 1 << signed(extra >> uint64(KIND_SHIFT))
        for extra in right.values[right.offsets[b[pair]] : right.offsets[b[pair] + 1]]:
            while position < len(own) and own[position] < extra:
                position += 1
            if position == len(own) or own[position] != extra:
                lacking[pair] |= 1 << signed(extra >> uint64(KIND_SHIFT))


def kinds_lacked(left: ExtraLists, a: np.ndarray, right: ExtraLists, b: np.ndarray) -> np.ndarray:
    """Two rows of bits by kind: those of which `a` lacks one that `b` has, and those that `a` has at all."""
    found = np.zeros((2, len(a)), np.uint16)
    if len(left.values) or len(right.values):
        _lacking_kinds(
            left, np.ascontiguousarray(a, np.int64), right, np.ascontiguousarray(b, np.int64), *found
        )
    return found
