"""Shortlists, and proposals from them. Of two equal scores, that with the earlier document is the better."""

from typing import NamedTuple

from numpy import float64, int32, int64, uint8

from lshdedup.native.kernel import In, Out, Out2, kernel, routine, signed


class Offers(NamedTuple):
    """Where each document stands."""

    partners: Out[int32]  # or -1
    scores: Out[float64]  # with its partner; for an asker that has none, of its last proposal
    is_spent: Out[uint8]  # it asked, and has no one left to propose to


class Shortlists(NamedTuple):
    """A row for each asker of a wave, best first."""

    rows: Out[int32]  # of each document, or -1
    lengths: Out[int32]
    tried: Out[int32]
    others: Out2[int32]
    scores: Out2[float64]


@routine
def _is_better(score: float, document: int, other_score: float, other: int) -> bool:
    return score > other_score or (score == other_score and document < other)


@routine
def _would_accept(listed: int, asker: int, score: float, offers: Offers) -> bool:
    partner = offers.partners[listed]
    return bool(partner < 0 or _is_better(score, asker, offers.scores[listed], partner))


@kernel
def shortlist(a: In[int64], b: In[int64], scores: In[float64], offers: Offers, lists: Shortlists) -> None:
    """Put each `b` in its place on the list of its `a`, unless it has a better offer or finds no room."""
    width = lists.others.shape[1]
    for pair in range(len(a)):
        row, other, score = lists.rows[a[pair]], b[pair], scores[pair]
        if not _would_accept(other, a[pair], score, offers):
            continue
        place = signed(lists.lengths[row])
        lists.lengths[row] = min(place + 1, width)
        while place and _is_better(score, other, lists.scores[row, place - 1], lists.others[row, place - 1]):
            if place < width:
                lists.others[row, place] = lists.others[row, place - 1]
                lists.scores[row, place] = lists.scores[row, place - 1]
            place -= 1
        if place < width:
            lists.others[row, place], lists.scores[row, place] = other, score


@routine
def _propose(asker: int, offers: Offers, lists: Shortlists) -> int:
    """Go on down an asker's list until one accepts. Returns whom that displaces, or -1."""
    row = lists.rows[asker]
    while lists.tried[row] < lists.lengths[row]:
        other, score = lists.others[row, lists.tried[row]], lists.scores[row, lists.tried[row]]
        lists.tried[row] += 1
        offers.scores[asker] = score
        if _would_accept(other, asker, score, offers):
            displaced = signed(offers.partners[other])
            if displaced >= 0:
                offers.partners[displaced] = -1
            offers.partners[asker], offers.partners[other], offers.scores[other] = other, asker, score
            return displaced
    offers.is_spent[asker] = lists.lengths[row] < lists.others.shape[1]
    return -1


@kernel
def propose(askers: In[int64], offers: Offers, lists: Shortlists) -> None:
    """Each asker proposes, and so does each that it displaces, if that has a list too."""
    for asker in askers:
        while asker >= 0 and lists.rows[asker] >= 0:
            asker = _propose(asker, offers, lists)
