"""Shingle counts as vectors: a document is a sorted list in which a shingle repeats as often as it occurs."""

import math
from functools import lru_cache

import numpy as np
from numpy import float32, float64, int64, uint32, uint64

from lshdedup.families.items import Items, Store
from lshdedup.families.kernels.hashing import content, fetch_ahead, scrambled
from lshdedup.families.randomness import gaussian, random_bits
from lshdedup.native.kernel import In, Out, Out2, kernel, routine, signed

_NORMALS = 1 << 16


@routine
def _sift(heap: Out[uint64], root: int, end: int) -> None:
    value = heap[root]
    while 2 * root + 1 < end:
        child = 2 * root + 1
        child += child + 1 < end and heap[child + 1] > heap[child]
        if heap[child] <= value:
            break
        heap[root] = heap[child]
        root = child
    heap[root] = value


@kernel
def _sort_short(values: Out[uint64], offsets: In[int64], longest: int) -> None:
    """Heapsort, because Numba's own sort allocates."""
    for row in range(len(offsets) - 1):
        heap = values[offsets[row] : offsets[row + 1]]
        if len(heap) <= longest:
            for root in range(len(heap) // 2 - 1, -1, -1):
                _sift(heap, root, len(heap))
            for end in range(len(heap) - 1, 0, -1):
                heap[0], heap[end] = heap[end], heap[0]
                _sift(heap, 0, end)


def sort_each(values: np.ndarray, offsets: np.ndarray) -> None:
    worth_a_call = 64  # NumPy sorts several times faster
    _sort_short(values, offsets, worth_a_call)
    for row in np.flatnonzero(np.diff(offsets) > worth_a_call):
        values[offsets[row] : offsets[row + 1]].sort()


@routine
def _dot(one: In[uint64], other: In[uint64]) -> float:
    total = 0.0
    start = stop = 0
    for position in range(len(one)):
        if position == 0 or one[position] != one[position - 1]:
            start = stop
            while start < len(other) and other[start] < one[position]:
                start += 1
            stop = start
            while stop < len(other) and other[stop] == one[position]:
                stop += 1
        total += stop - start
    return total


@kernel
def count_cosines(left: Store, a: In[int64], right: Store, b: In[int64], cosines: Out[float64]) -> None:
    for pair in range(len(a)):
        fetch_ahead(right, b, pair)
        one, other = content(left, a[pair]), content(right, b[pair])
        product = _dot(one, other)
        cosines[pair] = product / math.sqrt(_dot(one, one) * _dot(other, other)) if product else 0.0


@kernel
def _simhash(
    values: In[uint64],
    offsets: In[int64],
    salts: In[uint64],
    normals: In[float32],
    sums: Out[float32],
    signatures: Out2[uint32],
) -> None:
    """A shingle's components in 32 hyperplanes are a stretch of `normals` that its hash picks."""
    for row in range(len(signatures)):
        for word in range(len(salts)):
            for bit in range(32):
                sums[bit] = 0
            for shingle in values[offsets[row] : offsets[row + 1]]:
                hashed = scrambled(shingle ^ salts[word])
                start = hashed & uint64(_NORMALS - 1)
                # Without a sign of its own, the table's slight mean would swamp a long document.
                sign = float32(1 - 2 * signed(hashed >> uint64(63)))
                for bit in range(32):
                    sums[bit] += sign * normals[start + uint64(bit)]
            packed = 0
            for bit in range(32):
                packed |= (sums[bit] > 0) << bit
            signatures[row, word] = packed


@lru_cache(maxsize=2)
def _normals(seed: int) -> np.ndarray:
    return gaussian(seed, 6, _NORMALS + 32).astype(float32)


def simhash_signatures(items: Items, bits: int, seed: int) -> np.ndarray:
    signatures = np.empty((len(items), bits // 32), uint32)
    salts = random_bits(seed, 7, bits // 32)
    _simhash(items.values, items.offsets, salts, _normals(seed), np.empty(32, float32), signatures)
    return signatures
