"""The neighbours of documents that are not in the index, by its stored buckets or by their shingles."""

import threading
from itertools import count

import numpy as np

from lshdedup.families import Family
from lshdedup.families.items import Items
from lshdedup.index.sets import ShingleSets
from lshdedup.joins.postings import Postings
from lshdedup.stages.band.buckets import part_tables
from lshdedup.stages.band.kernels.buckets import look_up
from lshdedup.stages.context import Context
from lshdedup.stages.minhash.layout import Layout

_SCANS = 16  # that together cost about as much as listing the holders of every shingle


class BucketLookup:
    def __init__(self, sets: ShingleSets, layout: Layout, scorer: Family) -> None:
        self._sets, self._layout, self._scorer = sets, layout, scorer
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
        scorer, floor = self._scorer, self._scorer.floor
        scores = scorer.measure(one.store(), np.zeros_like(candidates), self._sets.store, candidates, floor)
        candidates, scores = candidates[scores >= floor], scores[scores >= floor]
        best = np.lexsort((candidates, -scores))[:top]
        return candidates[best], scores[best]


class ContainmentLookup:
    """It misses none. A few queries are measured against all; for more, it pays to list the shingles."""

    def __init__(self, sets: ShingleSets, family: Family, context: Context) -> None:
        self._sets, self._family, self._context = sets, family, context
        self._asked, self._listing = count(), threading.Lock()
        self._postings: Postings | None = None

    def _candidates(self, shingles: np.ndarray) -> np.ndarray:
        sets = self._sets
        if next(self._asked) < _SCANS:
            return np.flatnonzero(sets.sizes)
        with self._listing:
            if self._postings is None:
                self._postings = Postings.of(sets, self._family, np.flatnonzero(sets.sizes), self._context)
        holders, most_shared = self._postings.holders_of(shingles)
        return holders[most_shared / np.minimum(sets.sizes[holders], len(shingles)) >= self._family.floor]

    def neighbours(self, one: Items, top: int | None) -> tuple[np.ndarray, np.ndarray]:
        """Their numbers and scores: by the greater share, then by similarity, then in source order."""
        if not len(one.values):
            return np.empty(0, np.int64), np.empty(0)
        found, sets = self._candidates(one.values), self._sets
        reaches, scores = self._family.reaching(one.store(), np.zeros_like(found), sets.store, found)
        found, scores = found[reaches], scores[reaches]
        shares = np.maximum(*self._family.shares(scores, one.sizes, sets.sizes[found]).values())
        best = np.lexsort((found, -scores, -shares))[:top]
        return found[best], scores[best]
