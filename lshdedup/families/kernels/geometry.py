"""Exact measures between documents of one length."""

import math

from numpy import float64, int64, uint64

from lshdedup.families.items import Store
from lshdedup.families.kernels.hashing import content, fetch_ahead
from lshdedup.native.instructions import address_of, array_at, bit_count
from lshdedup.native.kernel import In, Out, array_routine, kernel, summing_kernel


@array_routine
def _vector(store: Store, document: int) -> In[float64]:
    return array_at(address_of(content(store, document)), store.places[document, 1], float64)


@summing_kernel
def vector_cosines(left: Store, a: In[int64], right: Store, b: In[int64], cosines: Out[float64]) -> None:
    for pair in range(len(a)):
        fetch_ahead(right, b, pair)
        one, other = _vector(left, a[pair]), _vector(right, b[pair])
        product = one_squared = other_squared = 0.0
        for axis in range(len(one)):
            product += one[axis] * other[axis]
            one_squared += one[axis] * one[axis]
            other_squared += other[axis] * other[axis]
        cosines[pair] = product / (math.sqrt(one_squared) * math.sqrt(other_squared))


@summing_kernel
def vector_distances(left: Store, a: In[int64], right: Store, b: In[int64], distances: Out[float64]) -> None:
    for pair in range(len(a)):
        fetch_ahead(right, b, pair)
        one, other = _vector(left, a[pair]), _vector(right, b[pair])
        squares = 0.0
        for axis in range(len(one)):
            squares += (one[axis] - other[axis]) * (one[axis] - other[axis])
        distances[pair] = math.sqrt(squares)


@kernel
def hamming_distances(
    left: Store, a: In[int64], right: Store, b: In[int64], by_bit: bool, distances: Out[float64]
) -> None:
    """Count the bits that differ, or else the halves of items."""
    for pair in range(len(a)):
        fetch_ahead(right, b, pair)
        one, other = content(left, a[pair]), content(right, b[pair])
        count = 0
        for position in range(len(one)):
            change = one[position] ^ other[position]
            halves = (change >> uint64(32) != 0) + (change << uint64(32) != 0)
            count += bit_count(change) if by_bit else halves
        distances[pair] = count
