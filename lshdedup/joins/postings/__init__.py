"""The join of two sides at a low threshold, where bands would need thousands of hashes. It misses no pair.

Each shingle has a list of the listed documents that hold it. One that asks passes over its commonest
shingles, as far as those alone could not make a pair, and adds up what it shares with the documents on the
other lists.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lshdedup import arrays
from lshdedup.families import Family
from lshdedup.families.jaccard import Jaccard
from lshdedup.families.kernels.weighted import Weights
from lshdedup.families.scorer import Scorer
from lshdedup.families.weighted import EVEN, WeightedJaccard, weights_of
from lshdedup.index.sets import ShingleSets
from lshdedup.joins.postings.kernels import LEVELS, Lists, Sums, gather_holders, list_holders
from lshdedup.stages.band.join import Askers, Candidates, Join, members_of, unpacked
from lshdedup.stages.band.participants import ASKS, LISTED, Participants
from lshdedup.stages.context import Context
from lshdedup.stages.pairs import BATCH
from lshdedup.stages.shingle import Shingled
from lshdedup.workspace import SharedArray

LOWEST_FOR_BANDS = 0.5  # below this, the usual number of hashes makes bands of only one or two rows
_FEWEST_ASKERS, _MOST_ASKERS = 64, 4096  # in a block
_HOLDERS_AT_ONCE = 1 << 20


def is_loose(family: Family) -> bool:
    """Whether this join suits the threshold better than bands, and no one has asked for those."""
    return isinstance(family, Jaccard) and family.target.is_planned and family.floor < LOWEST_FOR_BANDS


def _weights(scorer: Scorer) -> Weights:
    return scorer.rarity.weights if isinstance(scorer, WeightedJaccard) else EVEN


@dataclass(frozen=True)
class Postings:
    """For each shingle, the listed documents that hold it. With keys, it has a list for each."""

    keys: SharedArray
    starts: SharedArray
    holders: SharedArray
    listed: SharedArray
    totals: SharedArray

    @classmethod
    def of(
        cls,
        sets: ShingleSets,
        family: Family,
        listed: np.ndarray,
        context: Context,
        keys: SharedArray | None = None,
    ) -> Self:
        context.observer.begin("Listing shingles", 0, "")
        workspace, length = context.workspace, int(sets.sizes[listed].sum())
        totals = weights_of(sets.store, listed, _weights(family))
        keys = keys or workspace.zeros(len(sets), np.uint64)
        order, bits = np.argsort(totals, kind="stable"), max(length.bit_length() - 1, 10)
        starts, holders = workspace.zeros((1 << bits) + 1, np.int64), workspace.zeros(length, np.int32)
        list_holders(sets.store, listed[order], keys.array, 64 - bits, starts.array, holders.array)
        in_order = (workspace.store([each[order]], each.dtype) for each in (listed, totals))
        return cls(keys, starts, holders, *in_order)

    @property
    def lists(self) -> Lists:
        starts = self.starts.array
        shift = 65 - len(starts).bit_length()
        return Lists(starts, shift, self.holders.array, self.listed.array, self.totals.array)

    def holders_of(self, shingles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where there are no keys: the listed documents that may hold some of these, and how many at most."""
        starts, shift, holders, listed, _ = self.lists
        slots, counts = (shingles >> np.uint64(shift)).view(np.int64), np.zeros(len(listed), np.int64)
        lengths = starts[slots + 1] - starts[slots]
        for some in np.split(slots, np.flatnonzero(np.diff(np.cumsum(lengths) // _HOLDERS_AT_ONCE)) + 1):
            np.add.at(counts, holders[arrays.ranges(starts[some], starts[some + 1] - starts[some])], 1)
        return listed[counts > 0], counts[counts > 0]


@dataclass(frozen=True)
class PostingJoin(Join):
    postings: Postings

    def blocks(self) -> list[slice]:
        askers = np.flatnonzero(self.roles.array & ASKS)
        step = min(max(len(askers) // 32, _FEWEST_ASKERS), _MOST_ASKERS)
        blocks = (askers[some] for some in arrays.slices(len(askers), step))
        return [slice(int(block[0]), int(block[-1]) + 1) for block in blocks]

    def candidates(self, askers: Askers) -> Candidates:
        return _OnLists(self, askers)


class _OnLists(Candidates):
    def __init__(self, join: PostingJoin, askers: Askers) -> None:
        super().__init__(askers)
        self.join, self._lists, buffer = join, join.postings.lists, join.workspace.buffer
        self._waiting = self.position + np.flatnonzero(askers.is_due)  # never listed, so never struck off
        slots = buffer("slots", int(join.sets.sizes[self._waiting].max(initial=0)), np.uint64)
        self._sums = Sums(buffer("sums", len(self._lists.documents), np.uint32), np.empty(LEVELS), slots)
        self._sums.shared[:] = 0

    def take(self, enough: int) -> tuple[np.ndarray, np.ndarray]:
        join, scorer, lists = self.join, self.join.scorer, self._lists
        pairs = join.workspace.buffer("pairs", BATCH + len(lists.documents) + 1, np.int64)
        asking = join.sets.store, self._waiting, join.postings.keys.array, _weights(scorer)
        done, count = gather_holders(*asking, lists, scorer.floor, self._sums, min(enough, BATCH), pairs)
        self._waiting = self._waiting[done:]
        self.position = int(self._waiting[0]) if len(self._waiting) else self.askers.block.stop
        a, b = unpacked(pairs[:count])
        has_role = self.askers.roles[b] > 0
        return a[has_role], b[has_role]


def post(shingled: Shingled, family: Family, participants: Participants, context: Context) -> Join:
    """No document may both ask and be listed."""
    members = members_of(shingled, family, participants, context.workspace)
    listed = np.flatnonzero(members.roles.array & LISTED)
    return PostingJoin(
        **vars(members), postings=Postings.of(members.sets, family, listed, context, members.keys)
    )
