"""The join for sets at a low threshold, where bands would need thousands of hashes. It misses no pair.

Each shingle has a list of the listed documents that hold it. One that asks passes over its commonest
shingles, as far as those alone could not make a pair, and adds up what it shares with the documents on the
other lists.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lshdedup import arrays
from lshdedup.families import Family
from lshdedup.families.kernels.weighted import Weights
from lshdedup.families.weighted import EVEN, WeightedJaccard, weights_of
from lshdedup.index.sets import ShingleSets
from lshdedup.stages.band.kernels.postings import LEVELS, Lists, Sums, list_holders, probe
from lshdedup.stages.band.participants import Participants
from lshdedup.stages.band.roles import ASKS, LISTED
from lshdedup.stages.context import Context
from lshdedup.stages.pairs import BATCH
from lshdedup.workspace import SharedArray, Workspace

_HOLDERS_AT_ONCE = 1 << 20


def _weights(family: Family) -> Weights:
    return family.rarity.weights if isinstance(family, WeightedJaccard) else EVEN


@dataclass(frozen=True)
class Postings:
    """All that a worker needs to find any document's candidates among the listed ones."""

    sets: ShingleSets
    family: Family
    workspace: Workspace
    keys: SharedArray  # two documents must have the same to be a pair
    askers: SharedArray
    listed: SharedArray
    totals: SharedArray
    starts: SharedArray
    holders: SharedArray

    @classmethod
    def of(cls, sets: ShingleSets, family: Family, participants: Participants, context: Context) -> Self:
        context.observer.begin("Listing shingles", 0, "")
        roles, keys, workspace = participants.roles * (sets.sizes > 0), participants.keys, context.workspace
        askers, listed = np.flatnonzero(roles == ASKS), np.flatnonzero(roles == LISTED)
        length = int(sets.sizes[listed].sum())
        bits = max(length.bit_length() - 1, 10)
        own_keys = (
            workspace.zeros(len(sets), np.uint64) if keys is None else workspace.store([keys], np.uint64)
        )
        starts, holders = workspace.zeros((1 << bits) + 1, np.int64), workspace.zeros(length, np.int32)
        list_holders(sets.store, listed, own_keys.array, 64 - bits, starts.array, holders.array)
        totals = workspace.store([weights_of(sets.store, listed, _weights(family))], np.float64)
        sides = workspace.store([askers], np.int64), workspace.store([listed], np.int64)
        return cls(sets, family, workspace, own_keys, *sides, totals, starts, holders)

    def holders_of(self, shingles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where there are no keys: the listed documents that may hold some of these, and how many at most."""
        starts = self.starts.array
        slots = (shingles >> np.uint64(65 - len(starts).bit_length())).view(np.int64)
        counts = np.zeros(len(self.listed.array), np.int64)
        lengths = starts[slots + 1] - starts[slots]
        for some in np.split(slots, np.flatnonzero(np.diff(np.cumsum(lengths) // _HOLDERS_AT_ONCE)) + 1):
            np.add.at(
                counts, self.holders.array[arrays.ranges(starts[some], starts[some + 1] - starts[some])], 1
            )
        return self.listed.array[counts > 0], counts[counts > 0]

    def candidates(self, askers: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        """The pairs of as many of the askers as give about a batch, and how many those are."""
        starts, listed, keys = self.starts.array, self.listed.array, self.keys.array
        lists = Lists(starts, 65 - len(starts).bit_length(), self.holders.array, listed, self.totals.array)
        shared = self.workspace.buffer("shared", len(listed), np.uint32)
        shared[:] = 0
        sums = Sums(shared, np.empty(LEVELS), self.workspace.buffer("promising", len(listed) + 1, np.int32))
        pairs = self.workspace.buffer("pairs", BATCH + len(listed) + 1, np.int64)
        done, count = probe(
            self.sets.store, askers, keys, _weights(self.family), lists, self.family.floor, sums, BATCH, pairs
        )
        a, b = pairs[:count] >> 32, pairs[:count] & 0xFFFFFFFF
        is_same = keys[a] == keys[b]
        return a[is_same], b[is_same], done
