"""From scored pairs, the best first, to one-to-one matches or to groups."""

from typing import NamedTuple

import numpy as np
from numpy import float32, float64, int32, int64, uint8

from lshdedup.fields.agreement import WORK, Usual, describe
from lshdedup.fields.model import Model
from lshdedup.fields.table import Cells
from lshdedup.native.kernel import In, In2, Out, kernel, routine, signed
from lshdedup.stages.pairs import Pairs

_CORE = 8  # a group is judged by so many of its first members
_SURE = 15.0  # log-odds beyond which a pair counts for no more in an average


class Forest(NamedTuple):
    """Groups of rows. All but the first two say something only of a group's root."""

    parents: Out[int32]
    following: Out[int32]  # the next member, or -1
    last: Out[int32]
    sizes: Out[int32]
    refused: Out[int64]  # the last group that it was held against in vain, and their joint size then
    is_decided: Out[uint8]  # has a member that someone kept apart from another


class _Judge(NamedTuple):
    weights: In[float64]
    cut: float
    work: Out[int32]
    levels: Out[uint8]
    terms: Out[float32]


@kernel
def _take_in_turn(a: In[int64], b: In[int64], is_used: Out[uint8], is_taken: Out[uint8]) -> None:
    for pair in range(len(a)):
        if not (is_used[a[pair]] or is_used[b[pair]]):
            is_taken[pair] = is_used[a[pair]] = is_used[b[pair]] = True


def one_to_one(pairs: Pairs, rows: int) -> Pairs:
    _take_in_turn(pairs.a, pairs.b, np.zeros(rows, uint8), is_taken := np.zeros(len(pairs), uint8))
    return pairs[is_taken > 0]


@routine
def _root(parents: Out[int32], row: int) -> int:
    while parents[row] != row:
        row = parents[row]
    return row


@routine
def _match_on_average(
    cells: Cells, usual: Usual, judge: _Judge, following: Out[int32], a: int, b: int
) -> bool:
    surplus, one, members = 0.0, signed(a), 0
    while one >= 0 and members < _CORE:
        other, others = signed(b), 0
        while other >= 0 and others < _CORE:
            describe(cells, usual, one, other, judge.work, judge.levels, judge.terms)
            log_odds = -judge.cut
            for at in range(len(judge.terms)):
                log_odds += judge.terms[at] * judge.weights[at]
            surplus += min(max(log_odds, -_SURE), _SURE)
            other, others = signed(following[other]), others + 1
        one, members = signed(following[one]), members + 1
    return surplus >= 0


@kernel
def _merge(
    cells: Cells,
    usual: Usual,
    judge: _Judge,
    a: In[int64],
    b: In[int64],
    sure: int,
    apart: In2[int64],
    forest: Forest,
) -> int:
    """Join the groups of each pair: of the first `sure` without asking. Returns how many were joined."""
    parents, following, last, sizes, refused, is_decided = forest
    joined = 0
    for pair in range(len(a)):
        large, small = _root(parents, a[pair]), _root(parents, b[pair])
        if sizes[large] < sizes[small]:
            large, small = small, large
        attempt = int64(large) << 32 | sizes[large] + sizes[small]
        if large == small or refused[small] == attempt:
            continue
        fits = True
        for each in range(len(apart) if is_decided[large] and is_decided[small] else 0):
            one, other = _root(parents, apart[each, 0]), _root(parents, apart[each, 1])
            fits &= not ((one == large and other == small) or (one == small and other == large))
        if fits and pair >= sure and sizes[large] > 1:
            fits = _match_on_average(cells, usual, judge, following, large, small)
        if fits:
            parents[small], following[last[large]], last[large] = large, small, last[small]
            sizes[large], is_decided[large] = (
                sizes[large] + sizes[small],
                is_decided[large] | is_decided[small],
            )
            joined += 1
        else:
            refused[small] = attempt
    for row in range(len(parents)):
        parents[row] = _root(parents, row)
    return joined


def single_rows(rows: int) -> Forest:
    each = np.arange(rows, dtype=int32)
    return Forest(
        each,
        np.full(rows, -1, int32),
        each.copy(),
        np.ones(rows, int32),
        np.zeros(rows, int64),
        np.zeros(rows, uint8),
    )


def merge(forest: Forest, pairs: Pairs, sure: int, apart: Pairs, model: Model, cut: float) -> int:
    """Average linkage: two groups join if the mean log-odds between their members reach the cut."""
    weights, kept = model.weights.ravel(), np.column_stack([apart.a, apart.b])
    forest.is_decided[forest.parents[kept]] = True
    room = np.empty(WORK, int32), np.empty(len(model.strangers), uint8), np.empty(len(weights), float32)
    return _merge(
        model.table.cells, model.usual, _Judge(weights, cut, *room), pairs.a, pairs.b, sure, kept, forest
    )
