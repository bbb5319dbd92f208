"""Where candidate pairs are made: each asking document against the others in its buckets."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lshdedup import arrays
from lshdedup.stages.band.buckets import BucketTable
from lshdedup.stages.band.join import Askers, Candidates, Join, unpacked
from lshdedup.stages.band.kernels.candidates import PrefixLists, Rules, gather
from lshdedup.stages.band.participants import ASKS, LARGE_BUCKET
from lshdedup.stages.minhash.layout import Layout
from lshdedup.stages.pairs import BATCH, Pairs
from lshdedup.workspace import SharedArray

_BUCKETS_AT_ONCE = 1 << 19
_HASHES_AT_ONCE = 1 << 22
_NO_COMPONENTS = np.empty(0, np.int32)
_NO_PREFIXES = PrefixLists(np.empty(0, np.int64), np.empty(0, np.uint64), np.empty(0, np.uint64))


@dataclass(frozen=True)
class BucketJoin(Join):
    layout: Layout
    least_overlap: float  # 0 where no pair is to be ruled out by its sizes or prefixes
    signatures: SharedArray | None
    tables: list[BucketTable]
    prefixes: tuple[SharedArray, ...]  # the arrays of `PrefixLists`, or nothing

    def agreeing(self, a: np.ndarray, b: np.ndarray) -> Iterator[np.ndarray]:
        """Which hashes agree, for some of the pairs at a time."""
        assert self.signatures is not None
        matrix, hashes = self.signatures.array, self.layout.hashes
        for chunk in arrays.slices(len(a), max(1, _HASHES_AT_ONCE // hashes)):
            yield self.layout.family.agreeing(matrix[a[chunk]], matrix[b[chunk]], hashes)

    def blocks(self) -> list[slice]:
        step = max(1, min(_BUCKETS_AT_ONCE // self.layout.plan.bands, max(len(self.sets) // 32, 256)))
        return [
            block for block in arrays.slices(len(self.sets), step) if (self.roles.array[block] & ASKS).any()
        ]

    def candidates(self, askers: Askers) -> Candidates:
        return _InBuckets(self, askers)


class _InBuckets(Candidates):
    def __init__(self, join: BucketJoin, askers: Askers) -> None:
        super().__init__(askers)
        self.join, self._views, block = join, list[np.ndarray](), askers.block
        self._buckets = np.zeros((block.stop - block.start, join.layout.plan.bands), np.int64)
        self._seen = np.zeros(len(join.sets) // 8 + 1, np.uint8)
        bounds = np.array([block.start << 32, block.stop << 32], np.uint64)
        weeds = askers.roles_dwindle or askers.components is not None
        for table in join.tables:
            memberships = table.memberships
            own = memberships[slice(*memberships.searchsorted(bounds))].view(np.int64)
            own = own[askers.is_due[(own >> 32) - block.start]]
            starts = own & 0xFFFFFFFF
            addresses = table.lists.ctypes.data + 4 * starts
            if weeds and (is_large := table.lists[starts] > LARGE_BUCKET).any():  # no others are written to
                self._views.append(view := table.file.private_view())
                addresses[is_large] += view.ctypes.data - table.file.array.ctypes.data
            self._buckets[(own >> 32) - block.start, table.band] = addresses

    def take(self, enough: int) -> tuple[np.ndarray, np.ndarray]:
        join, askers = self.join, self.askers
        rules = Rules(
            self.is_due.view(np.uint8),
            askers.roles,
            join.sets.places.array,
            join.least_overlap,
            join.all_alike,
            askers.roles_dwindle,
            _NO_COMPONENTS if askers.components is None else askers.components,
        )
        prefixes = PrefixLists(*(each.array for each in join.prefixes)) if join.prefixes else _NO_PREFIXES
        buckets = self._buckets[self.position - askers.block.start :]
        pairs = join.workspace.buffer("pairs", BATCH + len(join.sets) + 1, np.uint64)
        documents, count = gather(
            self.position, buckets, rules, prefixes, self._seen, min(enough, BATCH), pairs
        )
        self.position += documents
        a, b = unpacked(pairs[:count])
        if join.layout.plan.is_banded or not len(a):
            return a, b
        accepted = np.concatenate([join.layout.plan.accepts(agreeing) for agreeing in join.agreeing(a, b)])
        return a[accepted], b[accepted]


def estimated(join: BucketJoin, a: np.ndarray, b: np.ndarray) -> Pairs:
    """Keep every candidate, with the score that its signatures suggest."""
    shares = np.concatenate([np.empty(0), *(agreeing.mean(axis=1) for agreeing in join.agreeing(a, b))])
    return Pairs(a, b, join.layout.family.estimate(shares))
