"""One-to-one matching, for `--best`: the pairs most similar first, each document at most once.

It searches in rounds at falling thresholds, so that only what is left meets the costly low ones: a pair that
a round takes is better than any that a later one could. `proposals` matches without holding all the pairs.
`crowds` adds rounds where nearly all match one another.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from itertools import chain

import numpy as np

from lshdedup.arrays import classes_of
from lshdedup.families import Family
from lshdedup.families.items import Store
from lshdedup.joins.best.crowds import thinning_steps
from lshdedup.joins.best.proposals import match
from lshdedup.joins.postings import LOWEST_FOR_BANDS, is_loose
from lshdedup.request.settings import Target
from lshdedup.stages.band.participants import ASKS, LISTED, Participants
from lshdedup.stages.pairs import Pairs
from lshdedup.workspace import Workspace

# For a target, a search that may be run many times.
SearchAt = Callable[[Target], Callable[[Participants], Iterator[Pairs]]]

_FALL = 0.7  # each threshold is this much of the one before


def _equal_matches(classes: np.ndarray, roles: np.ndarray, score: float) -> Pairs:
    """In each class, the nth that asks with the nth that is listed."""

    def turns(role: int) -> tuple[np.ndarray, np.ndarray]:
        documents = np.flatnonzero(roles == role)
        documents = documents[np.argsort(classes[documents], kind="stable")]
        own = classes[documents]
        return documents, own << 32 | np.arange(len(own)) - own.searchsorted(own)

    (askers, asked), (listed, offered) = turns(ASKS), turns(LISTED)
    _, a, b = np.intersect1d(asked, offered, assume_unique=True, return_indices=True)
    return Pairs(askers[a], listed[b], np.full(len(a), score))


def _pairs_of(
    search: Callable[[Participants], Iterator[Pairs]], each: Participants, askers: np.ndarray
) -> Iterator[Pairs]:
    roles = each.roles & np.uint8(LISTED)
    roles[askers] = ASKS
    for pairs in search(replace(each, roles=roles)):
        yield pairs.swapped(roles[pairs.a] == LISTED)


def _targets(family: Family) -> Iterator[Target]:
    """One for each round. Bands do in one round all that they can."""
    threshold = LOWEST_FOR_BANDS if is_loose(family) else -math.inf
    while threshold > family.floor:
        yield replace(family.target, threshold=threshold)
        threshold *= _FALL
        if threshold * math.sqrt(_FALL) < family.floor:  # a last small step is not worth a round of its own
            break
    yield family.target


def best_pairs(
    search_at: SearchAt,
    family: Family,
    store: Store,
    participants: Participants,
    equals: Iterable[np.ndarray],
    workspace: Workspace,
) -> Pairs:
    """Most similar first, with the one that asks as `a`. No document both asks and is listed.

    Each of `equals` sorts the documents into classes whose members match perfectly, the strictest first.
    """
    left, found = replace(participants, roles=participants.roles.copy()), []

    def take(pairs: Pairs) -> None:
        left.roles[pairs.a] = left.roles[pairs.b] = 0
        found.append(pairs)

    for classes in equals:
        keyed = classes_of(classes) if left.keys is None else classes_of(classes, left.keys)
        equal = _equal_matches(keyed, left.roles, family.perfect)
        take(equal[~left.kept.holds(equal.a, equal.b)] if left.kept else equal)
    search_at = lru_cache(1)(search_at)  # which keeps its signatures for the next step
    for last in _targets(family):
        for target, first in chain(
            thinning_steps(replace(family, target=last), store, left.roles), [(last, 0)]
        ):
            roles = left.roles.copy()
            for role in (ASKS, LISTED) if first else ():
                roles[np.flatnonzero(roles == role)[first:]] = 0
            if len(askers := np.flatnonzero(roles == ASKS)) and (roles == LISTED).any():
                find = partial(_pairs_of, search_at(target), replace(left, roles=roles))
                take(match(askers, find, len(roles), workspace, first))
    pairs = Pairs.joined(found)
    return pairs[np.lexsort((pairs.a, -pairs.scores))]
