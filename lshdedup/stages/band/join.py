"""What the stage hands on."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lshdedup import arrays
from lshdedup.index.sets import ShingleSets
from lshdedup.stages.band.buckets import BucketTable
from lshdedup.stages.band.prefix_filter import Prefixes
from lshdedup.stages.band.roles import ASKS
from lshdedup.stages.minhash.layout import Layout
from lshdedup.workspace import SharedArray, Workspace

_BUCKETS_AT_ONCE = 1 << 19
_HASHES_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class Join:
    """All that a worker needs to find any document's candidates."""

    sets: ShingleSets
    layout: Layout
    workspace: Workspace
    roles: SharedArray
    next_copy: SharedArray  # the next identical document, or 0
    all_alike: bool
    least_overlap: float  # 0 where no pair is to be ruled out by its sizes or prefixes
    signatures: SharedArray | None
    keys: SharedArray | None  # two documents must have the same to be a pair
    tables: list[BucketTable]
    prefixes: Prefixes | None = None

    def with_same_key(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.keys is None:
            return a, b
        is_same = self.keys.array[a] == self.keys.array[b]
        return a[is_same], b[is_same]

    def agreeing(self, a: np.ndarray, b: np.ndarray) -> Iterator[np.ndarray]:
        """Which hashes agree, for some of the pairs at a time."""
        assert self.signatures is not None
        matrix, hashes = self.signatures.array, self.layout.hashes
        for chunk in arrays.slices(len(a), max(1, _HASHES_AT_ONCE // hashes)):
            yield self.layout.family.agreeing(matrix[a[chunk]], matrix[b[chunk]], hashes)

    def blocks(self) -> list[slice]:
        """Stretches of documents in which someone asks: enough of them to keep many workers busy."""
        step = max(1, min(_BUCKETS_AT_ONCE // self.layout.plan.bands, max(len(self.sets) // 32, 256)))
        return [
            block for block in arrays.slices(len(self.sets), step) if (self.roles.array[block] & ASKS).any()
        ]
