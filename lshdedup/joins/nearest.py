"""Each document's nearest, by the rarest shingles that they share. It needs no threshold, and may miss pairs.

A document reads a fixed number of entries, from the shortest of its shingles' lists, so the cost is linear.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy import float32, int32, int64, uint8, uint32, uint64

from lshdedup.native.kernel import In, Out, Out2, kernel, routine, signed
from lshdedup.stages.pairs import Pairs
from lshdedup.workspace import SharedArray, Workspace

NEAREST = 20
# From its highest bit down, a ranked shingle is: its rank, 4 * log2(holders); a slot; a bit for other uses.
RANK_SHIFT, SLOT_MASK, RANKS = 25, (1 << 24) - 1, 128
_ENTRIES = 2000
_LAST_RANK = int(4 * np.log2(_ENTRIES))  # a commoner shingle is listed only among a document's few rarest
_FEW = 4


class Ranked(NamedTuple):
    """Each document's ranked shingles, sorted, so the rarest first."""

    starts: In[int64]
    shingles: In[uint32]
    weights: In[float32]  # of each rank


class _Lists(NamedTuple):
    starts: Out[int64]  # of each slot's list
    holders: Out[int32]
    norms: Out[float32]  # the root of each document's weight


@routine
def _slot(shingle: uint32) -> int:
    return signed(shingle >> 1) & SLOT_MASK


@kernel
def _fill_lists(ranked: Ranked, listed: In[uint8], lists: _Lists, counting: bool) -> None:
    """A counting sort: called once to count each slot's holders, and again with the lists' ends."""
    for document in range(len(listed) - 1, -1, -1):
        total, taken = 0.0, 0
        for shingle in ranked.shingles[ranked.starts[document] : ranked.starts[document + 1]]:
            rank, slot = shingle >> RANK_SHIFT, _slot(shingle)
            total += ranked.weights[rank]
            if listed[document] and rank > 0 and (rank <= _LAST_RANK or taken < _FEW):
                taken += 1
                lists.starts[slot] += 1 if counting else -1
                if not counting:
                    lists.holders[lists.starts[slot]] = document
        lists.norms[document] = np.sqrt(total)


@routine
def _add_up(ranked: Ranked, lists: _Lists, asker: int, sums: Out[float32], seen: Out[int32]) -> int:
    """Add up the weight that others share with the asker. Returns how many those are."""
    count, left = 0, _ENTRIES
    for shingle in ranked.shingles[ranked.starts[asker] : ranked.starts[asker + 1]]:
        holders = lists.holders[lists.starts[_slot(shingle)] : lists.starts[_slot(shingle) + 1]]
        if len(holders) > left:
            if count >= NEAREST:
                break
            start = max(np.searchsorted(holders, asker) - left // 2, 0)  # so that masses of copies link up
            holders = holders[min(start, len(holders) - left) :][:left]
        left -= len(holders)
        for holder in holders:
            seen[count] = holder
            count += sums[holder] == 0
            sums[holder] += ranked.weights[shingle >> RANK_SHIFT]
    return count


@kernel
def _find_nearest(
    ranked: Ranked,
    lists: _Lists,
    askers: In[int64],
    groups: In[int32],
    keys: In[uint64],
    sums: Out[float32],
    seen: Out[int32],
    nearest: Out2[int64],
    closeness: Out2[float32],
) -> None:
    """Each asker's nearest of another group and the same key. `sums` and `closeness` begin as zeros."""
    for row, asker in enumerate(askers):
        for other in seen[: _add_up(ranked, lists, asker, sums, seen)]:
            own, at = sums[other] / (lists.norms[other] * lists.norms[asker]), NEAREST - 1
            sums[other] = 0
            if own > closeness[row, at] and groups[other] != groups[asker] and keys[other] == keys[asker]:
                while at and own > closeness[row, at - 1]:
                    nearest[row, at], closeness[row, at] = nearest[row, at - 1], closeness[row, at - 1]
                    at -= 1
                nearest[row, at], closeness[row, at] = other, own


@dataclass(frozen=True)
class NearestJoin:
    ranked: tuple[SharedArray, ...]
    lists: tuple[SharedArray, ...]
    keys: SharedArray  # two documents must have the same to be a pair
    groups: SharedArray  # and not the same of these: at first each is alone
    workspace: Workspace

    @classmethod
    def of(
        cls,
        ranked: tuple[SharedArray, ...],
        slots: int,
        listed: np.ndarray,
        keys: np.ndarray,
        space: Workspace,
    ) -> Self:
        shingles, count = Ranked(*(each.array for each in ranked)), len(listed)
        starts, norms = space.zeros(slots + 1, int64), space.zeros(count, float32)
        _fill_lists(shingles, listed.view(uint8), _Lists(starts.array, np.empty(0, int32), norms.array), True)
        holders = space.zeros(int(np.cumsum(starts.array, out=starts.array)[-1]), int32)
        _fill_lists(shingles, listed.view(uint8), _Lists(starts.array, holders.array, norms.array), False)
        groups = space.store([np.arange(count)], int32)
        return cls(ranked, (starts, holders, norms), space.store([keys], uint64), groups, space)

    def nearest(self, askers: np.ndarray) -> Pairs:
        """The asker is `a`. The score, from 0 to 1, is no more than a guide."""
        ranked, lists = Ranked(*(x.array for x in self.ranked)), _Lists(*(x.array for x in self.lists))
        sums, seen = self.workspace.buffer("sums", len(lists.norms), float32), np.empty(_ENTRIES + 1, int32)
        sums[:] = 0
        nearest, closeness = (np.zeros((len(askers), NEAREST), kind) for kind in (int64, float32))
        _find_nearest(
            ranked, lists, askers, self.groups.array, self.keys.array, sums, seen, nearest, closeness
        )
        return Pairs(askers.repeat(NEAREST), nearest.ravel(), closeness.ravel())[closeness.ravel() > 0]
