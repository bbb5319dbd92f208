"""The join for documents that must be equal, which have a key for that. It takes one sort."""

from dataclasses import dataclass, replace

import numpy as np

from lshdedup import arrays
from lshdedup.families import Family
from lshdedup.families.scorer import Equality
from lshdedup.stages.band.join import Askers, Candidates, Join, members_of
from lshdedup.stages.band.participants import ASKS, LISTED, Participants
from lshdedup.stages.context import Context
from lshdedup.stages.shingle import Shingled
from lshdedup.workspace import SharedArray

_ASKERS_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class EqualJoin(Join):
    listed: SharedArray  # by key
    ranges: SharedArray  # for each document, the start and the length of its key's stretch of those

    def blocks(self) -> list[slice]:
        blocks = arrays.slices(len(self.sets), _ASKERS_AT_ONCE)
        return [block for block in blocks if (self.roles.array[block] & ASKS).any()]

    def candidates(self, askers: Askers) -> Candidates:
        return _WithKey(self, askers)


class _WithKey(Candidates):
    def __init__(self, join: EqualJoin, askers: Askers) -> None:
        super().__init__(askers)
        self._join = join

    def take(self, enough: int) -> tuple[np.ndarray, np.ndarray]:
        roles, asking = self.askers.roles, self.position + np.flatnonzero(self.is_due)[:enough]
        starts, counts = self._join.ranges.array[asking].T
        taken = int(np.searchsorted(np.cumsum(counts), enough)) + 1
        a = np.repeat(asking[:taken], counts[:taken])
        b = self._join.listed.array[arrays.ranges(starts[:taken], counts[:taken])]
        self.position = int(asking[:taken][-1]) + 1
        is_mirrored = (b <= a) & (roles[b] & ASKS > 0) & (roles[a] & LISTED > 0)
        is_wanted = (roles[b] > 0) & ~is_mirrored
        return a[is_wanted], b[is_wanted]


def equate(shingled: Shingled, family: Family, participants: Participants, context: Context) -> Join:
    """Documents need no shingles to take part."""
    assert participants.keys is not None
    workspace, scorer = context.workspace, Equality(family.scheme, family.target, family.perfect)
    with_twins = replace(participants, roles=participants.roles * arrays.has_a_twin(participants.keys))
    members = members_of(shingled, scorer, with_twins, workspace)
    keys, listed = participants.in_order(participants.keys), np.flatnonzero(members.roles.array & LISTED)
    listed = listed[np.argsort(keys[listed], kind="stable")]
    asking, ranges = np.flatnonzero(members.roles.array & ASKS), workspace.zeros(len(keys), np.int64, (2,))
    starts, stops = (np.searchsorted(keys[listed], keys[asking], side) for side in ("left", "right"))
    ranges.array[asking] = np.column_stack([starts, stops - starts])
    return EqualJoin(**vars(members), listed=workspace.store([listed], np.int64), ranges=ranges)


def each_for_itself(participants: Participants, sizes: np.ndarray) -> list[Participants]:
    """No copies are collapsed, so that pairs come in the order of the documents that ask."""
    return [replace(participants, variants=np.arange(len(sizes), dtype=np.uint64))]
