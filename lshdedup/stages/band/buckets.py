"""Merging the parts' buckets into those that two documents share, one band and range of keys at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from lshdedup import arrays
from lshdedup.index.sets import ShingleSets
from lshdedup.stages.band.kernels.buckets import collect_entries, drop_lonely, form_buckets
from lshdedup.stages.band.participants import ASKS, BOTH
from lshdedup.stages.context import Context
from lshdedup.stages.minhash.kernels import HIGH_HALF, LOW_HALF
from lshdedup.workspace import SharedArray, Workspace

_BYTES_PER_ENTRY = 16  # itself, and its place in a list
_ENTRIES_PER_TASK = 2_000_000
_FEWEST_SIFTED = 1 << 17  # entries: fewer are sorted too quickly to make compiling a kernel worth it
_SIEVE_BITS = 16  # for each entry, at most


@dataclass(frozen=True)
class BucketTable:
    """The shared buckets of one band and range of keys, as `form_buckets` lays them out."""

    band: int
    file: SharedArray
    start: int
    membership_count: int
    list_length: int
    large_bucket_pairs: int

    @property
    def memberships(self) -> np.ndarray:
        """Sorted, so by document."""
        return self.file.array[self.start : self.start + self.membership_count]

    @property
    def lists(self) -> np.ndarray:
        return self.file.array[self.start + self.membership_count :].view(np.int32)[: self.list_length]


@dataclass(frozen=True)
class _Merge:
    sets: ShingleSets
    roles: SharedArray
    keys: SharedArray | None
    workspace: Workspace
    key_ranges: int
    asking_parts: np.ndarray | None  # if few documents ask: the parts that hold them


def part_tables(sets: ShingleSets) -> np.ndarray:
    """Where kernels find each part's buckets, and its rows' numbers."""
    tables = [
        (part.bucket_entries().ctypes.data, sets.numbers_in(position).ctypes.data, part.rows)
        for position, part in enumerate(sets.parts)
    ]
    return np.array(tables, np.int64).reshape(-1, 3)


def _entries(merge: _Merge, tables: np.ndarray, band: int, key_ranges: np.ndarray, role: int) -> np.ndarray:
    room = len(merge.sets) // merge.key_ranges * 9 // 8
    while True:
        found = merge.workspace.buffer("entries", room, np.uint64)
        if (count := collect_entries(tables, band, key_ranges, merge.roles.array, role, found)) <= room:
            return found[:count]
        room = count


def _likely_shared(entries: np.ndarray, keys: range, workspace: Workspace) -> np.ndarray:
    """Most keys are one document's alone, and it is quicker to drop those than to sort them."""
    if len(entries) < _FEWEST_SIFTED:
        return entries
    shift = (len(keys) // (_SIEVE_BITS * len(entries))).bit_length()
    # The buffer of the buckets' lists is idle until the entries are sorted.
    seen = workspace.buffer("lists", 2 * ((len(keys) >> shift) // 64 + 1), np.uint64).reshape(-1, 2)
    seen[:] = 0
    return entries[: drop_lonely(entries, keys.start, shift, seen)]


def _merge_bands(merge: _Merge, task: tuple[slice, int]) -> list[BucketTable]:
    bands, share = task
    own_keys = range(2**32 * share // merge.key_ranges, 2**32 * (share + 1) // merge.key_ranges)
    tables, described = part_tables(merge.sets), []

    def chunks() -> Iterator[np.ndarray]:
        start = 0
        for band in range(bands.start, bands.stop):
            key_ranges = np.array([[own_keys.start << 32, (own_keys.stop << 32) - 1]], np.uint64)
            if merge.asking_parts is not None:
                keys = np.unique(
                    _entries(merge, tables[merge.asking_parts], band, key_ranges, ASKS) & HIGH_HALF
                )
                key_ranges = np.column_stack([keys, keys | LOW_HALF])
            entries = _entries(merge, tables, band, key_ranges, BOTH)
            entries = _likely_shared(entries, own_keys, merge.workspace)
            if merge.keys is not None:  # a bucket splits into one for each key
                for some in arrays.slices(len(entries)):
                    entries[some] ^= merge.keys.array[entries[some] & LOW_HALF] & HIGH_HALF
            entries.sort()
            lists = merge.workspace.buffer("lists", len(entries) + 1, np.uint64)
            list_length, memberships, large_bucket_pairs = form_buckets(
                entries, merge.roles.array, lists.view(np.int32)
            )
            entries[:memberships].sort()
            yield from (entries[:memberships], lists[: (list_length + 1) // 2])
            described.append((band, start, memberships, list_length, large_bucket_pairs))
            start += memberships + (list_length + 1) // 2

    file = merge.workspace.store(chunks(), np.uint64)
    return [BucketTable(band, file, *rest) for band, *rest in described if rest[1]]


def shared_buckets(
    sets: ShingleSets, roles: SharedArray, keys: SharedArray | None, bands: int, context: Context
) -> list[BucketTable]:
    asks = (roles.array & ASKS).view(bool)
    asking_parts = None
    if 50 * np.count_nonzero(asks) < len(sets):
        numbers = map(sets.numbers_in, range(len(sets.parts)))
        asking_parts = np.flatnonzero([asks[own[own >= 0]].any() for own in numbers])
    key_ranges = -(-2 * _BYTES_PER_ENTRY * len(sets) // context.workspace.thread_memory)
    merge = _Merge(sets, roles, keys, context.workspace, key_ranges, asking_parts)
    step = max(1, min(_ENTRIES_PER_TASK // len(sets), -(-bands // (2 * context.engine.jobs))))
    tasks = [(some, share) for some in arrays.slices(bands, step) for share in range(key_ranges)]
    return list(chain.from_iterable(context.map("Banding", " partitions", _merge_bands, merge, tasks)))
