"""Choosing each part's probes, and making one table of them all.

A whole may lack only so many of a part's shingles. Of any more than that it must hold one, so the rarest will
do. A long part draws a sample first, of which a whole lacks only so many with the chance of `--recall`.
"""

import math
from collections.abc import Iterator

import numpy as np

from lshdedup.families.randomness import random_bits
from lshdedup.index.sets import ShingleSets
from lshdedup.joins.probes import kernels
from lshdedup.request.settings import Target
from lshdedup.stages.band.join import Members
from lshdedup.stages.band.participants import ASKS, LISTED
from lshdedup.stages.context import Context
from lshdedup.workspace import SharedArray

_HELD_IN_A_SAMPLE = 48  # shingles, on average, by a whole that is just at the threshold
_COUNTED_PER_COUNTER = 3  # at most, so that by chance none comes near the count of a common shingle
_LEAST_BLOCK, _MOST_BLOCK, _BLOCKS = 1 << 18, 1 << 22, 128  # shingles, shingles, and how many in between
_NO_KEYS = np.empty(0, np.uint64)


def keys_of(keys: SharedArray | None) -> np.ndarray:
    return _NO_KEYS if keys is None else keys.array


def blocks_of(sets: ShingleSets, takes_part: np.ndarray, most: float = math.inf) -> list[slice]:
    """Stretches of documents in which those that take part have about the same number of shingles."""
    ends = np.cumsum(sets.sizes * takes_part)
    if not (len(ends) and ends[-1]):
        return []
    step = int(min(max(ends[-1] // _BLOCKS, _LEAST_BLOCK), most))
    stops = np.unique(np.searchsorted(ends, [*range(step, ends[-1], step), ends[-1]]) + 1).tolist()
    return list(map(slice, [0, *stops], stops))


def sure_hits(draws: int, threshold: float, recall: float) -> int:
    """The most hits that so many draws reach with the chance `recall`, if each hits with `threshold`."""
    if threshold == 1:
        return draws
    hits, too_few = 0, 0.0
    while hits < draws:
        misses = (draws - hits) * math.log1p(-threshold)
        too_few += math.exp(math.log(math.comb(draws, hits)) + hits * math.log(threshold) + misses)
        if too_few > 1 - recall:
            break
        hits += 1
    return hits


def _sampling(threshold: float, target: Target) -> kernels.Sampling:
    draws = math.ceil(min(_HELD_IN_A_SAMPLE / threshold, 2**32))  # no document is longer
    may_lack = draws - max(sure_hits(draws, threshold, target.recall), 1)
    return kernels.Sampling(
        threshold, draws, may_lack, int(random_bits(target.seed, 0, 1)[0] >> np.uint64(1))
    )


def _count(members: Members, _: None) -> SharedArray:
    sets, roles = members.sets, members.roles.array
    counted = int(sets.sizes[roles & ASKS > 0].sum()) // kernels.COUNTED_EVERY
    bits = min(max((counted // _COUNTED_PER_COUNTER).bit_length(), 18), 32)
    counts = members.workspace.zeros(1 << bits, np.uint16)
    kernels.count_holders(sets.store, roles, keys_of(members.keys), counts.array)
    return counts


def _choose(shared: tuple[Members, SharedArray], block: slice) -> tuple[np.ndarray, np.ndarray]:
    """The entries of a block's parts, and how many hits each of its documents needs."""
    members, counts = shared
    sets, scorer, workspace = members.sets, members.scorer, members.workspace
    parts = block.start + np.flatnonzero(members.roles.array[block] & LISTED)
    entries = workspace.buffer("entries", int(sets.sizes[parts].sum()), np.uint64)
    needed, least_hits = np.empty(len(parts), np.int32), np.zeros(block.stop - block.start, np.int32)
    count = kernels.choose(
        sets.store,
        parts,
        keys_of(members.keys),
        counts.array,
        _sampling(scorer.floor, scorer.target),
        np.empty(kernels.LEVELS, np.int64),
        entries,
        needed,
    )
    least_hits[parts - block.start] = needed
    return entries[:count].copy(), least_hits


def choose_probes(members: Members, context: Context) -> tuple[SharedArray, ...]:
    """The arrays of a `kernels.ProbeTable`."""
    engine, workspace = context.engine, context.workspace
    blocks = blocks_of(members.sets, members.roles.array & LISTED > 0, _MOST_BLOCK)
    [counts] = engine.map(_count, engine.share(members), [None])
    least_hits = workspace.zeros(len(members.sets), np.int32)

    def chosen() -> Iterator[np.ndarray]:
        results = context.map("Choosing probes", " partitions", _choose, (members, counts), blocks)
        for block, (entries, needed) in zip(blocks, results, strict=True):
            least_hits.array[block] = needed
            yield entries

    entries = workspace.store(chosen(), np.uint64)
    entries.array.sort()
    bits = min(max(len(entries.array).bit_length(), 8), 28)
    starts, marks = workspace.zeros((1 << bits - 2) + 1, np.int64), workspace.zeros(2 << bits, np.uint8)
    kernels.index_probes(entries.array, starts.array, marks.array)
    return entries, starts, marks, least_hits
