"""Exact Jaccard similarity of sets that are in no order."""

import numpy as np
from numpy import float64, int64, uint32, uint64

from lshdedup.families.items import Items, Store
from lshdedup.families.kernels.hashing import content, fetch_ahead, table_bits, table_length
from lshdedup.native.kernel import In, Out, foreseen_kernel, kernel, routine


@routine
def fill_table(items: In[uint64], bits: int, table: Out[uint32]) -> None:
    """A hash table of positions plus one."""
    shift, mask = uint64(64 - bits), uint64((1 << bits) - 1)
    for slot in range(1 << bits):
        table[slot] = 0
    for position in range(len(items)):
        free = items[position] >> shift
        while table[free]:
            free = (free + uint64(1)) & mask
        table[free] = position + 1


@routine
def _count_missing(items: In[uint64], bits: int, table: In[uint32], others: In[uint64], limit: int) -> int:
    """How many of the others are not among the items. Stops counting past the limit."""
    shift, mask = uint64(64 - bits), uint64((1 << bits) - 1)
    missing = 0
    following, end = uint64(0), uint64(len(items))
    for other in others:
        # Sets keep the order of their texts, so in a shared passage the next item is the one wanted.
        if following < end and items[following] == other:
            following += uint64(1)
            continue
        slot = other >> shift
        while table[slot] and items[table[slot] - uint64(1)] != other:
            slot = (slot + uint64(1)) & mask
        if table[slot]:
            following = uint64(table[slot])
        else:
            missing += 1
            if missing > limit:
                break
    return missing


@foreseen_kernel
def _jaccard(
    left: Store,
    a: In[int64],
    right: Store,
    b: In[int64],
    floor: float,
    of_smaller: bool,
    table: Out[uint32],
    scores: Out[float64],
) -> None:
    """Quickest when pairs with the same `a` are together. One that cannot reach the floor gets -1."""
    tabled, bits = -1, 0
    for pair in range(len(a)):
        fetch_ahead(right, b, pair)
        items = content(left, a[pair])
        others = content(right, b[pair])
        total = len(items) + len(others)
        least = floor * min(len(items), len(others)) if of_smaller else floor / (1 + floor) * total
        fewest_shared = int(least)  # rounded down, so that no pair is given up wrongly
        scores[pair] = -1.0
        if min(len(items), len(others)) < fewest_shared:
            continue
        if a[pair] != tabled:
            tabled, bits = a[pair], table_bits(len(items))
            fill_table(items, bits, table)
        shared = len(others) - _count_missing(items, bits, table, others, len(others) - fewest_shared)
        if shared >= fewest_shared:
            scores[pair] = shared / max(total - shared, 1)


def jaccard_scores(
    left: Store, a: np.ndarray, right: Store, b: np.ndarray, floor: float, of_smaller: bool = False
) -> np.ndarray:
    """With `of_smaller`, the floor is for the share of the smaller set that the other holds."""
    table = np.empty(table_length(int(left.places[a, 1].max(initial=0))), uint32)
    _jaccard(left, a, right, b, max(floor, 0.0), of_smaller, table, scores := np.empty(len(a)))
    return scores


@kernel
def _make_table(items: In[uint64], table: Out[uint32]) -> None:
    fill_table(items, table_bits(len(items)), table)


def table_of(items: np.ndarray) -> np.ndarray:
    _make_table(items, table := np.empty(table_length(len(items)), uint32))
    return table


@kernel
def _drop(unwanted: In[uint64], table: In[uint32], values: Out[uint64], offsets: Out[int64]) -> None:
    """Close up each document's values over those that are unwanted."""
    bits = table_bits(len(unwanted))
    shift, mask = uint64(64 - bits), uint64((1 << bits) - 1)
    start = kept = 0
    for row in range(1, len(offsets)):
        for value in values[start : offsets[row]]:
            slot = value >> shift
            while table[slot] and unwanted[table[slot] - uint64(1)] != value:
                slot = (slot + uint64(1)) & mask
            values[uint64(kept)] = value
            kept += table[slot] == 0
        start, offsets[row] = offsets[row], kept


def without(items: Items, unwanted: np.ndarray, table: np.ndarray) -> Items:
    """`table` is the `table_of` the unwanted values. It overwrites the values of `items`."""
    _drop(unwanted, table, items.values, offsets := items.offsets.copy())
    return Items(items.values[: offsets[-1]], offsets, items.words, items.problems)
