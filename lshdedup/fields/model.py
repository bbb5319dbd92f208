"""What each term of evidence is worth, and the fixed weights with which learning begins."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lshdedup import arrays
from lshdedup.fields import agreement
from lshdedup.fields.agreement import AGAINST, BIAS, COPY, EQUAL, FOR, LEVELS, NUMBERS, TERMS, UNIT, Usual
from lshdedup.fields.table import FEWEST_ROWS, Table
from lshdedup.joins.nearest import RANKS

# The share of each level, where both rows have a value: as is usual among duplicates, and among strangers.
DUPLICATES = np.array([0, 0.03, 0.03, 0.04, 0.07, 0.15, 0.66, 0.01, 0.01])
_STRANGERS = np.array([0, 0.9, 0.06, 0.02, 0.005, 0.002, 0.003, 0.005, 0.005])
_UNIQUENESS = (np.maximum(2 ** (np.arange(RANKS) / 4) - 1, 1) ** -2).astype(np.float32)
_RANDOM_PAIRS = 50_000
_AT_ONCE = 4096  # pairs
DIGITS = 4  # of a score


def shares(levels: np.ndarray, weights: np.ndarray | None, assumed: np.ndarray) -> np.ndarray:
    """For each field, the share of each level among these pairs, after so many more have been assumed."""
    counts = np.array([np.bincount(field, weights, LEVELS) for field in levels.T]) + assumed
    counts[:, agreement.MISSING] = 0
    return counts / counts.sum(1, keepdims=True)


def log_ratios(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Of shares; 0 for a missing value."""
    return np.log(np.maximum(above, 1e-12) / np.maximum(below, 1e-12))


def chances(log_odds: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-np.clip(log_odds, -30, 30)))


@dataclass(frozen=True)
class Model:
    """The log-odds that two rows are duplicates are the sum of their terms, each times its weight."""

    table: Table
    strangers: np.ndarray  # for each field, the share of each level among random pairs
    weights: np.ndarray  # for each field and for the row, `TERMS` of them
    lift: float = 0.0  # what the bias gains where the fields say too little to single out a row

    @classmethod
    def fixed(cls, table: Table, asking: np.ndarray, listed: np.ndarray, is_incidental: np.ndarray) -> Self:
        """Fellegi and Sunter's weights, for duplicates that are as usual, and about one for each row."""
        cells, random = table.cells, np.random.RandomState(0)  # whose numbers no version changes
        rows, fields = cells.values.shape
        count = np.clip(len(asking) * len(listed) // 2 - FEWEST_ROWS, 0, _RANDOM_PAIRS)  # a few mislead
        a, b = (side[random.randint(len(side), size=count)] for side in (asking, listed))
        weights = np.zeros((fields + 1, TERMS))
        weights[:-1, [FOR, AGAINST, NUMBERS]] = UNIT, UNIT, 2
        weights[np.flatnonzero(is_incidental), AGAINST:] /= 2
        levels, _ = cls(table, np.ones((fields, LEVELS)), weights).described(a[a != b], b[a != b])
        own = cells.values[asking[:: len(asking) // _RANDOM_PAIRS + 1]]
        with_a_copy = np.maximum((cells.rarity[own] + np.log(DUPLICATES[EQUAL])) * (own >= 0), 0).sum(1)
        needed = np.log(max(rows, FEWEST_ROWS))
        lift = max(needed + UNIT - float(np.quantile(with_a_copy, 0.9)), 0)  # a full row matches its copy
        weights[-1, [BIAS, COPY]] = lift - needed, needed
        return cls(table, shares(levels, None, FEWEST_ROWS * _STRANGERS), weights, lift)

    def wary(self) -> Self:
        """For a table too small to show who its relatives are: a difference counts for more."""
        weights = self.weights.copy()
        weights[:-1, AGAINST] *= 1.5
        return replace(self, weights=weights)

    @property
    def usual(self) -> Usual:
        weights = log_ratios(DUPLICATES, self.strangers)
        weights[:, EQUAL] = np.log(DUPLICATES[EQUAL])
        return Usual(weights.astype(np.float32), _UNIQUENESS, self.table.enough)

    def described(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return agreement.described(self.table.cells, self.usual, a, b)

    def explained(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each field and then the row: each pair's agreement, or NaN, and its part of the log-odds."""
        levels, terms = self.described(a, b)
        likeness = agreement.likenesses(terms)
        likeness[:, :-1][levels == agreement.MISSING] = np.nan
        weights = np.einsum("pft,ft->fp", terms.reshape(-1, *self.weights.shape), self.weights)
        return likeness.T.round(3), weights.round(2) + 0

    def worth(self) -> np.ndarray:
        """For each field, its part of the log-odds if two rows share a usual value, and if they differ."""
        cells, usual, weights = self.table.cells, self.usual.weights, self.weights[:-1].T
        rarity = [np.median(cells.rarity[own[own >= 0]]) for own in cells.values.T]
        agreeing = weights[FOR] * np.maximum(usual[:, EQUAL] + rarity, 0) / UNIT + weights[agreement.SAME]
        differing = weights[AGAINST] * np.minimum(usual[:, agreement.UNLIKE], 0) / UNIT
        return np.column_stack([agreeing, differing]) + np.outer(weights[agreement.LIKENESS], [1, -1])

    def likeness(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Of the whole rows, which costs a fraction of comparing their fields."""
        agreement.measure_rows(self.table.cells, self.usual, a, b, found := np.empty(len(a), np.float32))
        return found

    def weighed(self, terms: np.ndarray) -> np.ndarray:
        """The log-odds. BLAS would add them up in an order that depends on the number of pairs."""
        return np.einsum("pt,t->p", terms, self.weights.ravel())

    def scores(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return chances(self.log_odds(a, b)).round(DIGITS)

    def log_odds(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        parts = (self.described(a[some], b[some])[1] for some in arrays.slices(len(a), _AT_ONCE))
        return np.concatenate([np.empty(0), *map(self.weighed, parts)])
