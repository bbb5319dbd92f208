"""From candidates to keepers and their duplicates. Documents are numbered best first."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lshdedup.results.groups.kernels import (
    MOST_REFUSALS,
    Claims,
    claim,
    connect,
    follow_copies,
    point_at_roots,
)
from lshdedup.results.groups.sparing import Sparing
from lshdedup.stages.band.equal import classes_of
from lshdedup.stages.band.join import Join
from lshdedup.stages.band.roles import ASKS, BOTH, LISTED
from lshdedup.stages.context import Context
from lshdedup.stages.pairs import BATCH, Pairs
from lshdedup.stages.verify.exact import verified

_SMALLEST_WAVE = 256


@dataclass(frozen=True)
class Grouped:
    """Each member as `b`, with its keeper as `a`."""

    duplicates: Pairs
    spared: Pairs

    @classmethod
    def of(cls, duplicates: Pairs | None = None) -> "Grouped":
        nothing = Pairs.joined([])
        return cls(nothing if duplicates is None else duplicates, nothing)

    def map(self, change: Callable[[Pairs], Pairs]) -> "Grouped":
        return Grouped(change(self.duplicates), change(self.spared))


def group_equals(keys: np.ndarray, roles: np.ndarray, score: float) -> Grouped:
    """Each listed document goes to the first that has its key, if that one asks."""
    members = np.flatnonzero(roles)
    pairs = Pairs(members[classes_of(keys[members])], members, np.full(len(members), score))
    return Grouped.of(
        pairs[(pairs.a != pairs.b) & (roles[pairs.a] & ASKS > 0) & (roles[pairs.b] & LISTED > 0)]
    )


def _claim_in_waves(
    join: Join, connected: bool, sparing: Sparing | None, claims: Claims, context: Context
) -> None:
    """What one wave settles is never looked at again, so n mutual duplicates cost about n checks."""
    roles, keepers, wave, done = join.roles.array, claims.keepers, _SMALLEST_WAVE, 0
    context.observer.begin("Grouping", len(roles), " documents")
    for block in join.blocks():
        candidates = join.candidates(block, roles_dwindle=not connected)
        while candidates:
            a, b = candidates.take(wave, keepers) if connected else candidates.take(wave)
            pairs = verified(join, a, b)
            if connected:
                connect(pairs.a, pairs.b, keepers)
                wasted = np.count_nonzero(keepers[a] != a)
            else:
                holds = sparing.holds(pairs.a, pairs.b) if sparing else np.ones(len(pairs), bool)
                claim(pairs.a, pairs.b, pairs.scores, holds.view(np.uint8), roles, claims)
                wasted = np.count_nonzero(roles[a] == 0)
            is_wasteful = wasted > max(len(a) // 2, 16 * _SMALLEST_WAVE)
            wave = max(wave // 2, _SMALLEST_WAVE) if is_wasteful else min(2 * wave, BATCH)
        context.observer.advance(block.stop - done)
        done = block.stop


def _spare_in_components(sparing: Sparing, roles: np.ndarray, claims: Claims) -> None:
    members = np.flatnonzero((claims.keepers != np.arange(len(roles))) & (roles & LISTED > 0))
    spared = members[~sparing.holds(claims.keepers[members], members)]
    claims.spared_under[spared], claims.refusals[spared] = claims.keepers[spared], MOST_REFUSALS
    claims.keepers[spared] = spared
    references = np.flatnonzero(roles & BOTH == ASKS)  # any of them may keep what the first cannot
    claims.keepers[references] = references


def _claim_by_extras(join: Join, sparing: Sparing, first_roles: np.ndarray, claims: Claims) -> None:
    """Those that were set aside keep nothing so far, and may yet go to one that has their very extras."""
    roles = first_roles * (claims.keepers == np.arange(len(first_roles)))
    set_aside = np.flatnonzero((claims.refusals == MOST_REFUSALS) & (roles > 0))
    for a, b in (
        sparing.likely_keepers(set_aside, roles & ASKS > 0, claims.spared_under) if len(set_aside) else ()
    ):
        holds = sparing.holds(a, b)
        pairs = verified(join, *join.with_same_key(a[holds], b[holds]))
        claim(pairs.a, pairs.b, pairs.scores, np.ones(len(pairs), np.uint8), roles, claims)


def group_similar(join: Join, connected: bool, sparing: Sparing | None, context: Context) -> Grouped:
    count, family, first_roles = len(join.sets), join.family, join.roles.array.copy()
    claims = Claims(
        *(context.workspace.unnamed(count, kind) for kind in (np.int32, np.float64, np.uint8, np.int32))
    )
    claims.keepers[:] = everyone = np.arange(count, dtype=np.int32)
    _claim_in_waves(join, connected, sparing, claims, context)
    if connected:
        point_at_roots(claims.keepers)
    if sparing and connected:
        _spare_in_components(sparing, first_roles, claims)
    if sparing:
        _claim_by_extras(join, sparing, first_roles, claims)
    follow_copies(join.next_copy.array, join.all_alike, family.perfect, claims)

    def under(keepers: np.ndarray, is_member: np.ndarray) -> Pairs:
        b, store = np.flatnonzero(is_member), join.sets.store
        a = keepers[b].astype(np.int64)
        return Pairs(a, b, family.measure(store, a, store, b, -math.inf) if connected else claims.scores[b])

    goes = claims.keepers != everyone
    return Grouped(under(claims.keepers, goes), under(claims.spared_under, ~goes & (claims.refusals > 0)))
