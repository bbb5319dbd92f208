"""The matching that taking pairs best first would give, in memory that does not grow with the pairs.

Each asker proposes to its best match. That keeps the best offer that it gets, and whoever is displaced
proposes to its next. This ends in the same matching in whatever order they go, so askers can go in waves,
each with a short list. One that runs through a full list is searched for again.
"""

from collections.abc import Callable, Iterable

import numpy as np

from lshdedup.joins.best.kernels import Offers, Shortlists, propose, shortlist
from lshdedup.stages.pairs import Pairs
from lshdedup.workspace import Workspace

Finder = Callable[[np.ndarray], Iterable[Pairs]]  # from askers to their pairs, with the asker as `a`

_NARROWEST, _WIDEST = 8, 2048  # places on a list
_PLACES = _WIDEST**2  # so that the widest lists have a place for every asker of their wave


def _wave(askers: np.ndarray, width: int, find: Finder, offers: Offers, workspace: Workspace) -> None:
    rows, count = workspace.unnamed(len(offers.partners), np.int32), len(askers)
    rows[:] = -1
    rows[askers] = np.arange(count)
    lengths, tried = workspace.unnamed(2 * count, np.int32).reshape(2, count)
    others, scores = (
        workspace.unnamed(count * width, kind).reshape(count, width) for kind in (np.int32, float)
    )
    lists = Shortlists(rows, lengths, tried, others, scores)
    for pairs in find(askers):
        shortlist(pairs.a, pairs.b, pairs.scores, offers, lists)
    propose(askers, offers, lists)


def match(askers: np.ndarray, find: Finder, documents: int, workspace: Workspace, width: int = 0) -> Pairs:
    """Each asker that gets a partner as `a`, in source order."""
    offers = Offers(*(workspace.unnamed(documents, kind) for kind in (np.int32, np.float64, np.uint8)))
    offers.partners[:] = -1
    waiting = wave = askers
    width = width or _NARROWEST
    while len(wave):
        _wave(wave, width, find, offers, workspace)
        before, waiting = len(waiting), askers[(offers.partners[askers] < 0) & (offers.is_spent[askers] == 0)]
        if before - len(waiting) < 0.9 * len(wave):  # many want the same few
            width = min(16 * width, _WIDEST)
        # Those with the best prospects go first, as they are the least likely to be displaced.
        wave = np.sort(waiting[np.argsort(-offers.scores[waiting], kind="stable")[: _PLACES // width]])
    matched = askers[offers.partners[askers] >= 0]
    return Pairs(matched, offers.partners[matched].astype(np.int64), offers.scores[matched])
