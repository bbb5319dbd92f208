"""Counting how many documents hold each shingle, exactly, for `--weights rarity`.

Each task counts a stretch of one part. The sorted counts are then added up, a range of shingles at a time.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lshdedup import arrays
from lshdedup.families.weighted import Rarity
from lshdedup.index.sets import ShingleSets
from lshdedup.stages.context import Context
from lshdedup.workspace import SharedArray, Workspace

_BYTES_PER_SHINGLE = 64  # with the copies that sorting and counting make
_MOST_AT_ONCE = 1 << 21


@dataclass(frozen=True)
class _Counts:
    """Distinct shingles in order, and then how many documents hold each."""

    file: SharedArray
    length: int

    @classmethod
    def write(cls, shingles: np.ndarray, holders: np.ndarray, workspace: Workspace) -> Self:
        return cls(workspace.store([shingles, holders], np.uint64), len(shingles))

    def between(self, first: int = 0, last: int = 2**64 - 1) -> tuple[np.ndarray, np.ndarray]:
        shingles, holders = self.file.array.reshape(2, self.length)
        some = slice(shingles.searchsorted(np.uint64(first)), shingles.searchsorted(np.uint64(last), "right"))
        return shingles[some], holders[some]


def _count_stretch(shared: tuple[ShingleSets, Workspace], task: tuple[int, slice]) -> _Counts:
    (sets, workspace), (position, stretch) = shared, task
    values, offsets = sets.parts[position].items()
    is_live = np.repeat(sets.numbers_in(position) >= 0, np.diff(offsets.clip(stretch.start, stretch.stop)))
    return _Counts.write(*np.unique(values[stretch][is_live], return_counts=True), workspace)


def _add_up(shared: tuple[list[_Counts], Workspace], bounds: tuple[int, int]) -> _Counts:
    """Those shingles within the bounds that more than one document holds."""
    stretches, workspace = shared
    shingles, holders = map(np.concatenate, zip(*(each.between(*bounds) for each in stretches), strict=True))
    # Most shingles occur once, and sorting is several times quicker than finding the order that sorts.
    ordered = np.sort(np.concatenate([shingles, shingles[holders > 1]]))
    repeated = np.unique(ordered[1:][ordered[1:] == ordered[:-1]])
    is_repeated = arrays.contains(repeated, shingles)
    totals = np.bincount(repeated.searchsorted(shingles[is_repeated]), holders[is_repeated], len(repeated))
    return _Counts.write(repeated, totals, workspace)


def weigh(sets: ShingleSets, context: Context) -> Rarity:
    """The weight of every shingle, among the documents that have any."""
    workspace = context.workspace
    step = min(workspace.thread_memory // _BYTES_PER_SHINGLE, _MOST_AT_ONCE)
    tasks = [
        (position, stretch)
        for position, part in enumerate(sets.parts)
        for stretch in arrays.slices(len(part.items()[0]), step)
    ]
    stretches = list(
        context.map("Counting shingles", " partitions", _count_stretch, (sets, workspace), tasks)
    )
    shares = -(-sum(each.length for each in stretches) // step)
    bounds = [(2**64 * share // shares, 2**64 * (share + 1) // shares - 1) for share in range(shares)]
    totals = list(context.map("Weighing shingles", " partitions", _add_up, (stretches, workspace), bounds))
    length, documents = sum(each.length for each in totals), int(np.count_nonzero(sets.sizes))
    return Rarity.of((each.between() for each in totals), length, documents, workspace)
