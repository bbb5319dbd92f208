"""Lists of the documents that hold each shingle, and the candidates that those give."""

from typing import NamedTuple

from numpy import float64, int32, int64, uint32, uint64

from lshdedup.families.items import Store
from lshdedup.families.kernels.hashing import content
from lshdedup.families.kernels.weighted import Weights, weight_of
from lshdedup.native.kernel import In, Out, kernel, routine, signed

LEVELS = 34  # of a list's length, by its number of bits
_PASSED_OVER = 0.7  # of the weight that a pair must share; nearer to 1, fewer lists but more candidates
_SLACK = 1 - 1e-9  # so that rounding never rules a pair out


class Lists(NamedTuple):
    """Listed documents go by their position. Shingles that share a slot share a list, which loses no pair."""

    starts: In[int64]  # of each slot's list, and the end of the last
    shift: int  # takes a shingle to its slot
    holders: In[int32]
    documents: In[int64]  # the number of each position
    totals: In[float64]  # its weight


class Sums(NamedTuple):
    """What one task works in. `shared` starts as zeros."""

    shared: Out[uint32]  # for each position, in steps and rounded up, counted on from the last asker's
    levels: Out[float64]  # the asker's weight, by the length of its shingles' lists
    promising: Out[int32]  # room for every position, and one more


@routine
def _slot(shingle: uint64, key: uint64, shift: int) -> uint64:
    return (shingle ^ key) >> uint64(shift)


@kernel
def list_holders(
    store: Store, documents: In[int64], keys: In[uint64], shift: int, starts: Out[int64], holders: Out[int32]
) -> None:
    """A counting sort of the documents' positions by their shingles' slots. `starts` begins as zeros."""
    for document in documents:
        for shingle in content(store.bases, store.places, document):
            starts[_slot(shingle, keys[document], shift)] += 1
    for slot in range(1, len(starts)):
        starts[slot] += starts[slot - 1]
    for position in range(len(documents) - 1, -1, -1):
        for shingle in content(store.bases, store.places, documents[position]):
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


@routine
def _add_weight(
    holders: In[int32], steps: int, zero: int, enough: int, most: int, sums: Sums, count: int
) -> int:
    """Add to each holder's sum, and note those that now first have enough. Returns how many have."""
    shared, promising = sums.shared, sums.promising
    for holder in holders:
        before = max(signed(shared[uint32(holder)]), zero)
        after = min(before + steps, most)
        shared[uint32(holder)] = after
        promising[uint64(count)] = holder
        count += (before < enough) & (after >= enough)
    return count


@kernel
def probe(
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
    levels, zero, count, threshold = sums.levels, 0, 0, threshold * _SLACK
    for row in range(len(askers)):
        shingles, key = content(store.bases, store.places, askers[row]), keys[askers[row]]
        whole = min(max(16 * len(shingles), 1 << 12), 1 << 30)  # steps in the asker's weight
        if zero + whole >= 1 << 32:
            zero = 0
            for position in range(len(sums.shared)):
                sums.shared[position] = 0
        for level in range(LEVELS):
            levels[level] = 0.0
        for shingle in shingles:
            levels[_level(lists, _slot(shingle, key, lists.shift))] += weight_of(shingle, weights)
        total = _allow_passing(levels, _PASSED_OVER * threshold)
        least = zero + max(int((1 - _PASSED_OVER) * threshold * whole), 1)
        passed, found = 0.0, 0
        for shingle in shingles:
            slot, weight = _slot(shingle, key, lists.shift), weight_of(shingle, weights)
            level = _level(lists, slot)
            if level and weight <= levels[level]:
                levels[level] -= weight
                passed += weight
            else:
                holders = lists.holders[lists.starts[slot] : lists.starts[slot + uint64(1)]]
                steps = int(weight / total * whole) + 1
                found = _add_weight(holders, steps, zero, least, zero + whole, sums, found)
        for holder in sums.promising[:found]:
            other = lists.totals[holder]
            at_most = min((signed(sums.shared[holder]) - zero) * (total / whole) + passed, total, other)
            pairs[count] = askers[row] << 32 | lists.documents[holder]
            count += at_most >= threshold * (total + other - at_most)
        zero += whole
        if count >= enough:
            return row + 1, count
    return len(askers), count
