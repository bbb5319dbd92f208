"""Lists of the documents that hold each shingle, and the candidates that those give."""

from typing import NamedTuple

import numpy as np
from numpy import float64, int32, int64, uint32, uint64

from lshdedup.families.items import Store
from lshdedup.families.kernels.hashing import content
from lshdedup.families.kernels.weighted import Weights, weight_of
from lshdedup.native.kernel import In, Out, array_routine, kernel, routine, signed

LEVELS = 34  # of a list's length, by its number of bits
_PASSED_OVER = 0.7  # of the weight that a pair must share; nearer to 1, fewer lists but more candidates
_STRETCH = 256  # positions whose sums are looked at together
_SPARSE = 32  # with fewer than one entry for so many documents, going by the lists again is the quicker
_STEPS, _MOST_STEPS = 256, 1 << 26  # for each of the asker's shingles, and in all
_SLACK = 1 - 1e-9  # so that rounding never rules a pair out


class Lists(NamedTuple):
    """Documents go by their position, lightest first. Shingles may share a slot, which loses no pair."""

    starts: In[int64]  # of each slot's list, and the end of the last
    shift: int  # takes a shingle to its slot
    holders: In[int32]
    documents: In[int64]  # the number of each position
    totals: In[float64]  # its weight


class Sums(NamedTuple):
    """What one task works in. `shared` starts as zeros."""

    shared: Out[uint32]  # for each position: in steps, each shingle's rounded up
    levels: Out[float64]  # the asker's weight, by the length of its shingles' lists
    slots: Out[uint64]  # of the lists that were added up


class Bound(NamedTuple):
    """What turns a sum into the most that the asker can share with that document."""

    threshold: float
    total: float  # the asker's weight
    step: float  # the weight that 1 in a sum stands for
    passed: float  # the weight of the shingles that were passed over


@routine
def _slot(shingle: uint64, key: uint64, shift: int) -> uint64:
    return (shingle ^ key) >> uint64(shift)


@kernel
def list_holders(
    store: Store, documents: In[int64], keys: In[uint64], shift: int, starts: Out[int64], holders: Out[int32]
) -> None:
    """A counting sort of the documents' positions by their shingles' slots. `starts` begins as zeros."""
    for document in documents:
        for shingle in content(store, document):
            starts[_slot(shingle, keys[document], shift)] += 1
    for slot in range(1, len(starts)):
        starts[slot] += starts[slot - 1]
    for position in range(len(documents) - 1, -1, -1):
        for shingle in content(store, documents[position]):
            own = _slot(shingle, keys[documents[position]], shift)
            starts[own] -= 1
            holders[starts[own]] = position


@routine
def _level(lists: Lists, slot: uint64) -> int:
    length, level = lists.starts[slot + uint64(1)] - lists.starts[slot], 0
    while length >> level and level < LEVELS - 1:
        level += 1
    return level


@routine
def _allow_passing(levels: Out[float64], share: float) -> float:
    """Turn each level's weight into how much of it may be passed over, longest lists first."""
    total = 0.0
    for level in range(LEVELS):
        total += levels[level]
    allowance = share * total
    for level in range(LEVELS - 1, -1, -1):
        levels[level] = min(levels[level], allowance)
        allowance -= levels[level]
    return total


@array_routine
def _holders(lists: Lists, slot: uint64) -> np.ndarray:
    return lists.holders[lists.starts[slot] : lists.starts[slot + uint64(1)]]


@routine
def _add_up(
    shingles: In[uint64], key: uint64, weights: Weights, lists: Lists, threshold: float, sums: Sums
) -> tuple[float, float, float, int]:
    """Add each shingle's weight to the sums of its holders, but for those that are passed over.

    Returns the asker's weight, that of a step, that passed over, and the number of lists in `sums.slots`.
    """
    levels, shared, passed, used = sums.levels, sums.shared, 0.0, 0
    for level in range(LEVELS):
        levels[level] = 0.0
    for shingle in shingles:
        levels[_level(lists, _slot(shingle, key, lists.shift))] += weight_of(shingle, weights)
    total = _allow_passing(levels, _PASSED_OVER * threshold)
    step = total / min(_STEPS * len(shingles), _MOST_STEPS)
    for shingle in shingles:
        slot, weight = _slot(shingle, key, lists.shift), weight_of(shingle, weights)
        level = _level(lists, slot)
        if level and weight <= levels[level]:
            levels[level] -= weight
            passed += weight
        elif level:
            sums.slots[used], steps = slot, uint32(weight / step + 1)
            used += 1
            for holder in _holders(lists, slot):
                shared[uint32(holder)] += steps
    return total, step, passed, used


@routine
def _needed(other: float, bound: Bound) -> int:
    """The least sum with which a document of this weight may reach the threshold."""
    shared = bound.threshold * max((bound.total + other) / (1 + bound.threshold), bound.total)
    return max(int((shared - bound.passed) / bound.step), 1)


@routine
def _take(position: int, bound: Bound, lists: Lists, sums: Sums, found: Out[int64], count: int) -> int:
    """Add this document to those found if its sum is enough, and clear that. Returns how many are found."""
    found[count] = lists.documents[position]
    count += sums.shared[position] >= _needed(lists.totals[position], bound)
    sums.shared[position] = 0
    return count


@routine
def _take_by_lists(used: int, bound: Bound, lists: Lists, sums: Sums, found: Out[int64]) -> int:
    count = 0
    for slot in sums.slots[:used]:
        for holder in _holders(lists, slot):
            count = _take(signed(holder), bound, lists, sums, found, count)
    return count


@routine
def _take_by_stretches(bound: Bound, lists: Lists, sums: Sums, found: Out[int64]) -> int:
    """The first of a stretch is its lightest, so most stretches are ruled out by their highest sum alone."""
    count = 0
    for start in range(0, len(sums.shared), _STRETCH):
        own, least = sums.shared[start : start + _STRETCH], _needed(lists.totals[start], bound)
        highest = uint32(0)
        for at in range(len(own)):
            highest = max(highest, own[at])
        for at in range(len(own) if highest >= least else 0):
            if own[at] >= least:
                count = _take(start + at, bound, lists, sums, found, count)
        for at in range(len(own)):
            own[at] = 0
    return count


@kernel
def gather_holders(
    store: Store,
    askers: In[int64],
    keys: In[uint64],
    weights: Weights,
    lists: Lists,
    threshold: float,
    sums: Sums,
    enough: int,
    pairs: Out[int64],
) -> tuple[int, int]:
    """Pairs that include all at the threshold, each an asker above a listed document's number.

    Stops after the asker that brings it to `enough`. Returns how many askers and pairs.
    """
    count, threshold = 0, threshold * _SLACK
    for row in range(len(askers)):
        shingles, key = content(store, askers[row]), keys[askers[row]]
        total, step, passed, used = _add_up(shingles, key, weights, lists, threshold, sums)
        bound, found, entries = Bound(threshold, total, step, passed), pairs[count:], 0
        for slot in sums.slots[:used]:
            entries += len(_holders(lists, slot))
        if entries * _SPARSE < len(lists.documents):
            own = _take_by_lists(used, bound, lists, sums, found)
        else:
            own = _take_by_stretches(bound, lists, sums, found)
        for at in range(own):
            found[at] |= askers[row] << 32
        count += own
        if count >= enough:
            return row + 1, count
    return len(askers), count
