"""The whole job: learn from a sample of rows, score every row's nearest, and match or group them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from lshdedup import arrays
from lshdedup.fields import learning
from lshdedup.fields.merging import merge, one_to_one, single_rows
from lshdedup.fields.model import DIGITS, Model
from lshdedup.fields.relatives import chances_of_duplicates
from lshdedup.fields.table import FEWEST_ROWS, Table
from lshdedup.joins.nearest import NEAREST, NearestJoin
from lshdedup.stages.band.participants import KeptPairs
from lshdedup.stages.context import Context
from lshdedup.stages.pairs import BATCH, Pairs

_SAMPLE_TERMS, _SAMPLE_ROWS = 8_000_000, 5000  # the most of each that learning takes
_BLOCK = 2048  # rows


@dataclass(frozen=True)
class Question:
    """Rows that ask and rows that are listed: the same, or two sides with none in common."""

    asking: np.ndarray
    listed: np.ndarray
    keys: np.ndarray  # two rows must have the same to be a pair
    decided: Pairs  # with the score 1 for duplicates, and 0 for rows that were kept apart
    threshold: float = 0.5
    best: bool = False
    kept: KeptPairs | None = None  # all those that were kept apart, of which `decided` has samples

    @property
    def has_sides(self) -> bool:
        return not np.array_equal(self.asking, self.listed)

    def are_kept(self, pairs: Pairs) -> np.ndarray:
        return self.kept.holds(pairs.a, pairs.b) if self.kept else np.zeros(len(pairs), bool)

    def labels(self, found: Pairs) -> Pairs:
        """Whoever keeps most of what is found has set a baseline, and has not said that those are wrong."""
        is_baseline = 2 * self.are_kept(found).sum() > len(found)
        return self.decided[self.decided.scores >= is_baseline]

    @property
    def cut(self) -> float:
        least = min(max(self.threshold - 0.5 / 10**DIGITS, 1e-9), 1 - 1e-9)
        return float(np.log(least / (1 - least)))


def _numbers(pairs: Pairs) -> np.ndarray:
    return np.minimum(pairs.a, pairs.b) << 32 | np.maximum(pairs.a, pairs.b)


def _once_each(pairs: Pairs) -> Pairs:
    return pairs[np.unique(_numbers(pairs), return_index=True)[1]]


def _floor(model: Model, sample: Pairs, log_odds: np.ndarray, cut: float) -> float:
    """The likeness of rows that next to all of the sample's most promising pairs reach."""
    likely = sample[np.argsort(-log_odds)[: max(np.count_nonzero(log_odds > cut - 2), FEWEST_ROWS)]]
    return float(np.quantile(model.likeness(likely.a, likely.b), 0.005)) if len(likely) else 0.0


def _reaching(shared: tuple[NearestJoin, Model, float, float], askers: np.ndarray) -> Pairs:
    join, model, floor, cut = shared
    near = join.nearest(askers)
    near = near[model.likeness(near.a, near.b) >= floor] if floor else near
    scored = Pairs(near.a, near.b, model.log_odds(near.a, near.b))
    return scored[scored.scores >= cut]


@dataclass(frozen=True)
class Linker:
    question: Question
    model: Model
    join: NearestJoin
    context: Context
    floor: float  # rows that are less alike are not compared field by field
    is_learnt: bool

    @classmethod
    def of(cls, table: Table, is_incidental: np.ndarray, question: Question, context: Context) -> Self:
        context.observer.begin("Learning what each field is worth", 0, "")
        asking, listed, rows = question.asking, question.listed, len(question.keys)
        join = NearestJoin.of(
            table.ranked_rows,
            table.slots,
            np.bincount(listed, minlength=rows) > 0,
            question.keys,
            context.workspace,
        )
        model = Model.fixed(table, asking, listed, is_incidental)
        size = min(_SAMPLE_TERMS // (NEAREST * model.weights.size), _SAMPLE_ROWS, len(asking))
        sample = _once_each(join.nearest(np.random.RandomState(0).permutation(asking)[:size]))
        levels, terms = model.described(sample.a, sample.b)
        is_learnt = len(sample) > 0 and (question.best or len(np.union1d(asking, listed)) >= FEWEST_ROWS)
        if is_learnt and question.best:
            model = learning.from_rivals(model, sample, terms, size, len(listed))
        elif is_learnt:
            possible = size * (len(listed) - (0 if question.has_sides else size / 2))
            model = learning.imitating(
                model, terms, chances_of_duplicates(model, levels, terms, possible, is_incidental)
            )
        else:
            model = model.wary()
        if len(labels := question.labels(sample[model.weighed(terms) > 0])):
            model = learning.corrected(model, terms, labels)
        floor = _floor(model, sample, model.weighed(terms), question.cut) if len(asking) > 2 * size else 0.0
        return cls(question, model, join, context, floor, is_learnt)

    def _candidates(self, askers: np.ndarray) -> Pairs:
        """Those that reach the cut, the best first, after those that were decided to be duplicates."""
        engine, observer, decided = self.context.engine, self.context.observer, self.question.decided
        observer.begin("Comparing fields", len(askers), "rows")
        shared = engine.share((self.join, self.model, self.floor, self.question.cut))
        blocks, found = [askers[some] for some in arrays.slices(len(askers), _BLOCK)], []
        for block, pairs in zip(blocks, engine.map(_reaching, shared, blocks), strict=True):
            found.append(pairs[~np.isin(_numbers(pairs), _numbers(decided)) & ~self.question.are_kept(pairs)])
            observer.advance(len(block))
        pairs = _once_each(Pairs.joined(found))
        return Pairs.joined([decided[decided.scores > 0], pairs[np.argsort(-pairs.scores, kind="stable")]])

    def scored(self, a: np.ndarray, b: np.ndarray) -> Pairs:
        """With scores from 0 to 1. A decision stands above the model."""
        pairs, decided = Pairs(a, b, self.model.scores(a, b)), self.question.decided
        pairs.scores[np.isin(_numbers(pairs), _numbers(decided[decided.scores > 0]))] = 1
        pairs.scores[self.question.are_kept(pairs)] = 0
        return pairs

    def across(self, best: bool, is_present: np.ndarray | None = None) -> Pairs:
        """Of two sides, the best first. With `best`, each row has one match at most."""
        pairs = self._candidates(self.question.asking)
        pairs = pairs if is_present is None else pairs[is_present[pairs.a] & is_present[pairs.b]]
        pairs = one_to_one(pairs, len(self.question.keys)) if best else pairs
        return self.scored(pairs.a, pairs.b)

    def groups(self, connected: bool = False) -> np.ndarray:
        """Of one side: for each row, one member of its group."""
        decided, askers, forest = (
            self.question.decided,
            self.question.asking,
            single_rows(len(self.question.keys)),
        )
        while len(askers):
            pairs, sizes = self._candidates(askers), forest.sizes.copy()
            sure = len(pairs) if connected else int(np.count_nonzero(decided.scores))
            merge(forest, pairs, sure, decided[decided.scores == 0], self.model, self.question.cut)
            self.join.groups.array[:] = forest.parents
            self.context.engine.publish(self.join.groups)
            # A large group fills its members' nearest, and so hides the rest of itself: it asks again.
            has_grown = (forest.sizes > np.maximum(sizes, NEAREST // 2)) & (
                forest.parents == np.arange(len(sizes))
            )
            askers = np.flatnonzero(has_grown)
        return forest.parents

    def within(self, groups: np.ndarray) -> Iterator[Pairs]:
        """The pairs of each group that reach the threshold, in order."""
        order = np.argsort(groups, kind="stable")
        places = np.argsort(order)
        later = np.searchsorted(groups[order], groups, "right") - places - 1
        for rows in np.split(np.arange(len(groups)), np.flatnonzero(np.diff(np.cumsum(later) // BATCH)) + 1):
            pairs = self.scored(rows.repeat(later[rows]), order[arrays.ranges(places[rows] + 1, later[rows])])
            yield pairs[pairs.scores >= self.question.threshold]
