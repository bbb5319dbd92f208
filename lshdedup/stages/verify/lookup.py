"""The neighbours of documents that are not in the index, from its stored buckets."""

import threading

import numpy as np

from lshdedup.families.items import Items
from lshdedup.index.sets import ShingleSets
from lshdedup.stages.band.buckets import part_tables
from lshdedup.stages.band.kernels.buckets import look_up
from lshdedup.stages.minhash.layout import Layout


class Lookup:
    def __init__(self, sets: ShingleSets, layout: Layout, floor: float) -> None:
        self._sets, self._layout, self._floor = sets, layout, floor
        self._tables = part_tables(sets)
        self._seen, self._found = np.zeros(len(sets), np.uint8), np.empty(len(sets), np.int64)
        self._using_buffers = threading.Lock()

    def neighbours(self, one: Items, top: int | None) -> tuple[np.ndarray, np.ndarray]:
        """The numbers and scores of the documents that reach the floor: best first, then in source order."""
        family, keys = self._layout.family, np.empty((self._layout.plan.bands, 1), np.uint64)
        self._layout.enter(family.sign(one, self._layout.hashes), 0, keys)
        with self._using_buffers:
            count = look_up(self._tables, keys.reshape(-1), self._seen, self._found) if len(one.values) else 0
            candidates = self._found[:count].copy()
        candidates = candidates[self._sets.sizes[candidates] > 0]
        floor = self._floor
        scores = family.measure(one.store(), np.zeros_like(candidates), self._sets.store, candidates, floor)
        candidates, scores = candidates[scores >= floor], scores[scores >= floor]
        best = np.lexsort((candidates, -scores))[:top]
        return candidates[best], scores[best]
