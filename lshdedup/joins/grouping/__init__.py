"""From candidates to keepers and their duplicates. Documents are numbered best first."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from lshdedup.joins.grouping.extras_rule import ExtrasRule
from lshdedup.joins.grouping.kernels import (
    MOST_REFUSALS,
    Claims,
    claim,
    connect,
    follow_copies,
    point_at_roots,
)
from lshdedup.stages.band.join import Join
from lshdedup.stages.band.participants import ASKS, BOTH, LISTED
from lshdedup.stages.band.scoring import Lookahead, scored_in_turn
from lshdedup.stages.context import Context
from lshdedup.stages.pairs import Pairs
from lshdedup.stages.verify import exact_pairs, verified, verified_batches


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


def _holds(rule: ExtrasRule | None, pairs: Pairs) -> np.ndarray:
    return rule.holds(pairs.a, pairs.b) if rule else np.ones(len(pairs), bool)


def _settled_by_claims(rule: ExtrasRule | None, pairs: Pairs, refusals: np.ndarray) -> np.ndarray:
    """Those that `claim` would leave without a role, if each that asks is still free."""
    others = pairs[pairs.a != pairs.b]
    is_held = _holds(rule, others)
    refused, times = np.unique(others.b[~is_held], return_counts=True)
    refusals[refused] = np.minimum(refusals[refused] + times, MOST_REFUSALS)
    return np.concatenate([others.b[is_held], refused[refusals[refused] == MOST_REFUSALS]])


def _settled_by_connecting(pairs: Pairs, components: np.ndarray) -> np.ndarray:
    """None: a member goes on asking, though only outside its component."""
    connect(pairs.a, pairs.b, components)
    return pairs.b[:0]


def _spare_in_components(rule: ExtrasRule, roles: np.ndarray, claims: Claims) -> None:
    members = np.flatnonzero((claims.keepers != np.arange(len(roles))) & (roles & LISTED > 0))
    spared = members[~rule.holds(claims.keepers[members], members)]
    claims.spared_under[spared], claims.refusals[spared] = claims.keepers[spared], MOST_REFUSALS
    claims.keepers[spared] = spared
    references = np.flatnonzero(roles & BOTH == ASKS)  # any of them may keep what the first cannot
    claims.keepers[references] = references


def _claim_by_extras(
    join: Join, rule: ExtrasRule, first_roles: np.ndarray, claims: Claims, context: Context
) -> None:
    """Those that were set aside keep nothing so far, and may yet go to one that has their very extras."""
    roles, scorer = first_roles * (claims.keepers == np.arange(len(first_roles))), join.scorer
    set_aside = np.flatnonzero((claims.refusals == MOST_REFUSALS) & (roles > 0))
    if not len(set_aside):
        return
    likely = rule.likely_keepers(set_aside, roles & ASKS > 0, claims.spared_under)
    batches = (join.allowed(a[held], b[held]) for a, b in likely for held in [rule.holds(a, b)])
    for pairs in verified_batches(batches, scorer, join.sets, context):
        claim(pairs.a, pairs.b, pairs.scores, np.ones(len(pairs), np.uint8), roles, claims)


def group(join: Join, connected: bool, rule: ExtrasRule | None, context: Context) -> Grouped:
    """Workers verify. A settled document asks no more, so n mutual duplicates cost a few times n checks."""
    count, scorer, roles, workspace = len(join.sets), join.scorer, join.roles.array, context.workspace
    keepers, refusals = workspace.zeros(count, np.int32), workspace.zeros(count, np.uint8)
    scores, spared_under = workspace.unnamed(count, np.float64), workspace.unnamed(count, np.int32)
    claims, first_roles = Claims(keepers.array, scores, refusals.array, spared_under), roles.copy()
    claims.keepers[:] = everyone = np.arange(count, dtype=np.int32)
    if connected:
        lookahead = Lookahead(_settled_by_connecting, keepers, connects=True)
        for pairs in scored_in_turn(join, verified, context, lookahead):
            connect(pairs.a, pairs.b, claims.keepers)
        point_at_roots(claims.keepers)
    else:
        is_sure = not (roles & BOTH == BOTH).any()
        lookahead = Lookahead(partial(_settled_by_claims, rule), refusals, is_sure=is_sure)
        for pairs in scored_in_turn(join, verified, context, lookahead):
            claim(pairs.a, pairs.b, pairs.scores, _holds(rule, pairs).view(np.uint8), roles, claims)
    if rule and connected:
        _spare_in_components(rule, first_roles, claims)
    if rule:
        _claim_by_extras(join, rule, first_roles, claims, context)
    follow_copies(join.next_copy.array, join.all_alike, scorer.perfect, claims)

    def under(leaders: np.ndarray, is_member: np.ndarray) -> Pairs:
        b = np.flatnonzero(is_member)
        a = leaders[b].astype(np.int64)
        return exact_pairs(a, b, scorer, join.sets, context) if connected else Pairs(a, b, claims.scores[b])

    goes = claims.keepers != everyone
    return Grouped(under(claims.keepers, goes), under(claims.spared_under, ~goes & (claims.refusals > 0)))
