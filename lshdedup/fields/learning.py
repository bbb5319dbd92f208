"""A model's weights from a sample of candidates: without labels, and then from what people decided."""

from dataclasses import replace

import numpy as np

from lshdedup.fields.agreement import BIAS, LIKENESS, TERMS, UNIQUE
from lshdedup.fields.model import Model, chances
from lshdedup.stages.pairs import Pairs

_BIAS = BIAS - TERMS  # its place among all the weights
_ROUNDS = 10
_MOST_MATCHED = 0.98  # the share of rows ever taken to have a match, lest the last be forced together
_LONE = 5  # rows without a match that each side is taken to have besides
_DOUBT = 2.0  # all that the table teaches about its doubtful pairs counts as four times so many decisions
_BELIEF = 0.1  # and one of its pairs, as this much of a decision at most


def _fitted(
    terms: np.ndarray,
    targets: np.ndarray,
    counts: np.ndarray,
    expected: np.ndarray,
    start: np.ndarray,
    steps: int = 10,
    held: int | None = None,
) -> np.ndarray:
    """Logistic regression by Newton's method, drawn towards `expected`. Only the bias may be negative."""
    pull, lowest = np.ones(len(start)), np.zeros(len(start))
    pull[_BIAS], lowest[_BIAS] = 0.1, -np.inf

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        odds = (terms @ weights.astype(np.float32)).astype(float)
        return counts @ (np.logaddexp(0, odds) - targets * odds) + pull @ (weights - expected) ** 2 / 2, odds

    weights, (least, odds) = start, loss(start)
    for _ in range(steps):
        found = chances(odds)
        slope = (counts * (found - targets)).astype(np.float32) @ terms + pull * (weights - expected)
        free = (weights > lowest) | (slope < 0)
        if held is not None:
            free[held] = False
        doubt = counts * found * (1 - found)
        doubtful = terms[doubt > 1e-5][:, free] * np.sqrt(doubt[doubt > 1e-5, None])
        step = np.zeros(len(weights))
        step[free] = np.linalg.solve(doubtful.T @ doubtful + np.diag(pull[free]), slope[free])
        for size in 0.5 ** np.arange(12):
            if (better := loss(tried := np.maximum(weights - size * step, lowest)))[0] < least:
                break
        else:
            break
        weights, (least, odds) = tried, better
    return weights


def imitating(fixed: Model, terms: np.ndarray, targets: np.ndarray) -> Model:
    """The weights that come closest to giving these chances."""
    expected = fixed.weights.ravel() / 2  # fields that agree together make the fixed weights too sure
    weights = _fitted(terms, targets, np.ones(len(terms)), expected, expected, 20)
    return replace(fixed, weights=weights.reshape(-1, TERMS))


def _among_rivals(a: np.ndarray, b: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
    """Each pair's chance if a row has one match at most, by belief propagation."""
    odds = np.exp(np.clip(log_odds, -30, 30), dtype=float)
    claims = odds
    for _ in range(3):
        offers = odds / (1 + np.maximum(np.bincount(a, claims)[a] - claims, 0))
        claims = odds / (1 + np.maximum(np.bincount(b, offers)[b] - offers, 0))
    return claims / (1 + np.bincount(a, claims)[a])


def from_rivals(fixed: Model, pairs: Pairs, terms: np.ndarray, asking: int, listed: int) -> Model:
    """Where a row has one match at most, the other candidates of a row that has one are known not to be."""
    a, b = (np.unique(side, return_inverse=True)[1] for side in (pairs.a, pairs.b))
    found, expected = _among_rivals(a, b, fixed.weighed(terms)), fixed.weights / 3
    # A matched row shares nothing unique with its other candidates, so they cannot teach what that is worth.
    expected[-1, [LIKENESS, UNIQUE]] = 1, 2
    weights = expected = expected.ravel()
    for done in range(_ROUNDS):
        has_match = np.bincount(a, found)[a]
        some = has_match > 0.05
        sample = terms[some], found[some] / has_match[some], has_match[some]
        weights = _fitted(*sample, expected, weights, 2 if done else 8, UNIQUE - TERMS)
        if_matched = terms @ weights.astype(np.float32)
        for _ in range(6):  # the more rows of either side have a match, the less it takes
            matched = _MOST_MATCHED * found.sum() + 0.5
            shift = np.log(matched / (asking + _LONE - matched) / (1 - matched / (listed + _LONE)))
            found = _among_rivals(a, b, if_matched + shift)
    weights = weights.copy()
    weights[_BIAS] += shift
    return replace(fixed, weights=weights.reshape(-1, TERMS))


def corrected(model: Model, terms: np.ndarray, decided: Pairs) -> Model:
    """After decisions, whose scores are 1 for duplicates and else 0. `terms` are those of the sample."""
    weights = model.weights.ravel()
    believed = chances(model.weighed(terms))
    counts = np.full(len(terms), min(_DOUBT / (believed @ (1 - believed) + 1e-9), _BELIEF))
    terms = np.concatenate([terms, model.described(decided.a, decided.b)[1]])
    sample = terms, np.append(believed, decided.scores), np.append(counts, np.ones(len(decided)))
    return replace(model, weights=_fitted(*sample, weights, weights).reshape(-1, TERMS))
