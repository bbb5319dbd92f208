"""An exact shortcut through the huge buckets that boilerplate makes.

Put all shingles in one order, rarest first. Two similar sets must then share one of their first few
(`prefix_lengths`). Boilerplate is common, so it comes last and brings no documents together.
"""

from collections.abc import Iterator

import numpy as np

from lshdedup import arrays
from lshdedup.families.jaccard import prefix_lengths
from lshdedup.families.kernels.counts import sort_each
from lshdedup.families.randomness import mixed
from lshdedup.index.sets import ShingleSets
from lshdedup.stages.band.buckets import BucketTable
from lshdedup.stages.band.kernels.candidates import (
    count_shingles,
    mark_large_buckets,
    rank_shingles,
)
from lshdedup.stages.context import Context
from lshdedup.workspace import SharedArray, Workspace

_FEW_PAIRS = 2_000_000
_PAIRS_PER_SHINGLE = 2  # ranking a shingle costs about as much as trying this many
_MOST_COUNTERS = 1 << 24
_SHINGLES_AT_ONCE = 1 << 19


def _prefix_entries(
    sets: ShingleSets, documents: np.ndarray, counts: np.ndarray, threshold: float
) -> np.ndarray:
    sizes = sets.sizes[documents]
    offsets = arrays.offsets_from(sizes)
    rank_shingles(sets.store, documents, counts, ranks := np.empty(offsets[-1], np.uint64))
    sort_each(ranks, offsets)
    long, short = prefix_lengths(sizes, threshold)
    positions = arrays.ranges(offsets[:-1], long)
    is_long_only = positions >= np.repeat(offsets[:-1] + short, long)
    entries = mixed(ranks[positions]) >> np.uint64(33) << np.uint64(33)
    entries |= (is_long_only.astype(np.int64) << 32 | np.repeat(documents, long)).view(np.uint64)
    return entries[ranks[positions] >> np.uint64(48) > 1]  # a shingle that no one else has finds no one


def _rank(shared: tuple[ShingleSets, list[BucketTable], Workspace], limit: float) -> tuple[SharedArray, ...]:
    sets, tables, workspace = shared
    is_in_large = np.zeros(len(sets), np.uint8)
    for table in tables:
        mark_large_buckets(table.lists, table.memberships, is_in_large)
    documents = np.flatnonzero(is_in_large)
    ends = np.cumsum(sets.sizes[documents])
    if sum(table.large_bucket_pairs for table in tables) < _PAIRS_PER_SHINGLE * ends[-1]:
        return ()
    counts = np.zeros(min(1 << int(4 * ends[-1]).bit_length(), _MOST_COUNTERS), np.uint16)
    count_shingles(sets.store, documents, counts)
    starts = workspace.zeros(len(sets) + 1, np.int64)

    def entries() -> Iterator[np.ndarray]:
        for some in np.split(documents, np.flatnonzero(np.diff(ends // _SHINGLES_AT_ONCE)) + 1):
            found = _prefix_entries(sets, some, counts, limit)
            owners, lengths = np.unique(found.astype(np.uint32), return_counts=True)
            starts.array[owners + 1] = lengths
            yield found

    by_document = workspace.store(entries(), np.uint64)
    np.cumsum(starts.array, out=starts.array)
    by_key = workspace.store([by_document.array], np.uint64)
    by_key.array.sort()
    return starts, by_document, by_key


def rank_prefixes(
    sets: ShingleSets, tables: list[BucketTable], threshold: float, context: Context
) -> tuple[SharedArray, ...]:
    """The arrays of `PrefixLists` for those in large buckets, if that is quicker than trying all pairs."""
    if not threshold or sum(table.large_bucket_pairs for table in tables) <= _FEW_PAIRS:
        return ()
    context.observer.begin("Ranking boilerplate", 0, "")
    [prefixes] = context.engine.map(
        _rank, context.engine.share((sets, tables, context.workspace)), [threshold]
    )
    return prefixes
