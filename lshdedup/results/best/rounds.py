"""Matching at falling thresholds. A pair that a round takes is better than any that a later round could."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from lshdedup.families import Family
from lshdedup.families.cosine import ShingleCosine, VectorCosine
from lshdedup.pipeline import Pipeline
from lshdedup.request.settings import Target
from lshdedup.results.best.proposals import match
from lshdedup.stages.band.equal import classes_of
from lshdedup.stages.band.participants import Participants
from lshdedup.stages.band.postings import LOWEST_FOR_BANDS, is_loose
from lshdedup.stages.band.roles import ASKS, LISTED
from lshdedup.stages.pairs import Pairs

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


def _pairs_of(pipeline: Pipeline, target: Target, each: Participants, askers: np.ndarray) -> Iterator[Pairs]:
    roles = each.roles & np.uint8(LISTED)
    roles[askers] = ASKS
    for pairs in pipeline.pairs(replace(each, roles=roles), target):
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
    for target in _targets(family):
        if not (len(askers := np.flatnonzero(each.roles == ASKS)) and (each.roles == LISTED).any()):
            return
        find = partial(_pairs_of, pipeline, target, each)
        yield match(askers, find, len(each.roles), pipeline.run.context.workspace)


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
