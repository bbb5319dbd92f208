"""Matching at falling thresholds. A pair that a round takes is better than any that a later round could."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from lshdedup.families.cosine import ShingleCosine, VectorCosine
from lshdedup.families.jaccard import Jaccard
from lshdedup.pipeline import Pipeline
from lshdedup.results.best.proposals import match
from lshdedup.stages.band.equal import classes_of
from lshdedup.stages.band.participants import Participants
from lshdedup.stages.band.roles import ASKS, LISTED
from lshdedup.stages.pairs import Pairs

Search = Callable[[Participants], Iterator[Pairs]]

_LOWEST_FOR_BANDS = 0.5  # below this, the usual number of hashes makes bands of only one or two rows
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


def _pairs_of(search: Search, each: Participants, askers: np.ndarray) -> Iterator[Pairs]:
    roles = each.roles & np.uint8(LISTED)
    roles[askers] = ASKS
    for pairs in search(replace(each, roles=roles)):
        yield pairs.swapped(roles[pairs.a] == LISTED)


def _searches(pipeline: Pipeline) -> Iterator[Search]:
    """One for each round."""
    family, target = pipeline.family, pipeline.family.target
    if not (isinstance(family, Jaccard) and target.is_planned and family.floor < _LOWEST_FOR_BANDS):
        yield pipeline.pairs
        return
    threshold = _LOWEST_FOR_BANDS
    yield partial(pipeline.pairs, target=replace(target, threshold=threshold))
    while threshold > family.floor:
        # A last small step is not worth a round of its own.
        threshold = threshold * _FALL if threshold * _FALL**1.5 > family.floor else family.floor
        yield partial(pipeline.loose_pairs, target=replace(target, threshold=threshold))


def _rounds(pipeline: Pipeline, each: Participants, only_equal: bool) -> Iterator[Pairs]:
    """The caller takes the roles of the matched documents away before it asks for more."""
    family, keys = pipeline.family, [] if each.keys is None else [each.keys]
    if only_equal:
        yield _equal_matches(classes_of(*keys), each.roles, family.perfect)
        return
    if not isinstance(
        family, ShingleCosine | VectorCosine
    ):  # there, a multiple of a vector ties with its copy
        copies = classes_of(*pipeline.corpus.columns("fingerprint_low", "fingerprint_high"), *keys)
        yield _equal_matches(copies, each.roles, family.perfect)
    for search in _searches(pipeline):
        if not (len(askers := np.flatnonzero(each.roles == ASKS)) and (each.roles == LISTED).any()):
            return
        yield match(askers, partial(_pairs_of, search, each), len(each.roles), pipeline.run.context.workspace)


def best_pairs(pipeline: Pipeline, participants: Participants, only_equal: bool = False) -> Pairs:
    """Most similar first, with the one that asks as `a`. No document both asks and is listed.

    With `only_equal`, two documents match just when they have the same key.
    """
    left, found = replace(participants, roles=participants.roles.copy()), []
    for pairs in _rounds(pipeline, left, only_equal):
        left.roles[pairs.a] = left.roles[pairs.b] = 0
        found.append(pairs)
    pairs = Pairs.joined(found)
    return pairs[np.lexsort((pairs.a, -pairs.scores))]
