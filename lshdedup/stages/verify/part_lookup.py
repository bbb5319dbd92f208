"""The documents of an index that hold most of one that is not in it, or that it holds. It misses none."""

import threading
from itertools import count

import numpy as np

from lshdedup.families.containment import Containment
from lshdedup.families.items import Items
from lshdedup.index.sets import ShingleSets
from lshdedup.stages.band.postings import Postings
from lshdedup.stages.context import Context

_SCANS = 16  # that together cost about as much as listing the holders of every shingle


class PartLookup:
    """The first few queries are measured against every document. For more, it pays to list the shingles."""

    def __init__(self, sets: ShingleSets, family: Containment, context: Context) -> None:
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
