"""Choosing a plan by what it would cost on these documents."""

import math
from collections.abc import Callable

import numpy as np

from lshdedup import arrays
from lshdedup.families import Family
from lshdedup.families.jaccard import prefix_lengths
from lshdedup.families.randomness import uniform
from lshdedup.index.sets import ShingleSets
from lshdedup.plan import Plan, sufficient_plans, usual_plan

_FEW_DOCUMENTS = 2000  # checking every pair of these would be quick
_GLANCE, _SAMPLE = 100, 2000  # documents
_MOST_SAMPLED_ITEMS = 200_000_000
_MOST_HASHES, _MOST_BITS = 2048, 8192
_BINS = 2000

# Rough nanoseconds.
_BUCKET_ENTRY, _COLLISION, _CANDIDATE, _COMPARED_ITEM = 60, 4, 100, 2


def _drawn(total: int, seed: int, count: int) -> np.ndarray:
    drawn = (uniform(seed, 8, 2 * count) * total).astype(np.int64) if total > count else np.arange(total)
    return drawn[np.sort(np.unique(drawn, return_index=True)[1])]


def glanced_at(total: int, seed: int) -> np.ndarray:
    """The documents whose shingles `choose_plan` looks at first."""
    return _drawn(total, seed, _GLANCE)


def draw_sample(sets: ShingleSets, seed: int, count: int) -> np.ndarray:
    """Up to so many documents, fewer if they are long: all their pairs are going to be measured."""
    drawn = _drawn(len(sets), seed, count)
    drawn = drawn[sets.sizes[drawn] > 0][:count]
    work = np.arange(len(drawn)) * np.cumsum(sets.sizes[drawn]) / 2
    return np.sort(drawn[: max(20, np.searchsorted(work, _MOST_SAMPLED_ITEMS * (count / _SAMPLE)))])


def _is_distinctive(family: Family, sets: ShingleSets, sample: np.ndarray) -> np.ndarray:
    """Which documents have enough rare shingles for the prefix filter to keep them apart, at any plan."""
    if not family.is_overlap or len(sample) <= _GLANCE:  # among so few, every shingle looks rare
        return np.zeros(len(sample), bool)
    sizes = sets.sizes[sample]
    shingles = np.concatenate([sets.items_of(document).values for document in sample])
    _, kinds, counts = np.unique(shingles, return_inverse=True, return_counts=True)
    rare = np.add.reduceat(counts[kinds] == 1, arrays.offsets_from(sizes)[:-1], dtype=np.int64)
    return rare >= prefix_lengths(sizes, family.floor)[1]


def _chance_pairs(family: Family, sets: ShingleSets, sample: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Levels of agreement, and the share of all pairs that are at each without being close enough."""
    counts, sums = np.zeros(_BINS + 1), np.zeros(_BINS + 1)
    is_distinctive = _is_distinctive(family, sets, sample)
    for position, document in enumerate(sample[:-1]):
        later = sample[position + 1 :][~(is_distinctive[position] & is_distinctive[position + 1 :])]
        scores = family.measure(sets.store, np.full(len(later), document), sets.store, later, -math.inf)
        agreement = family.agreement(scores[scores < family.floor])
        bins = (np.clip(agreement, 0, 1) * _BINS).astype(np.int64)
        counts += np.bincount(bins, minlength=_BINS + 1)
        sums += np.bincount(bins, agreement, _BINS + 1)
    return sums[counts > 0] / counts[counts > 0], counts[counts > 0] / max(math.comb(len(sample), 2), 1)


class _Costs:
    def __init__(self, family: Family, sets: ShingleSets, documents: int, sample_size: int) -> None:
        sample = draw_sample(sets, family.target.seed, sample_size)
        self.family, self.documents = family, documents
        self.size = float(sets.sizes[sample].mean()) if len(sample) else 0.0
        self.agreement, self.shares = _chance_pairs(family, sets, sample)

    def hashing(self, plan: Plan) -> float:
        return self.documents * (
            plan.hashes * self.family.signing_cost(self.size) + plan.bands * _BUCKET_ENTRY
        )

    def checking(self, plan: Plan) -> float:
        candidates = plan.chance(self.agreement) * (_CANDIDATE + _COMPARED_ITEM * self.size)
        collisions = plan.bands * self.agreement**plan.rows * _COLLISION
        return math.comb(self.documents, 2) * float(self.shares @ (candidates + collisions))

    def total(self, plan: Plan) -> float:
        return self.hashing(plan) + self.checking(plan)


def choose_plan(
    family: Family, documents: int, total: int, sets_with: Callable[[np.ndarray], ShingleSets]
) -> Plan:
    """The usual plan, unless another that reaches the recall would do less than half its work.

    Of `total`, so many `documents` have shingles. `sets_with` gives sets that hold those of a sample.
    """

    def costs_in(size: int) -> _Costs:
        return _Costs(family, sets_with(_drawn(total, target.seed, size)), documents, size)

    target = family.target
    usual = usual_plan(family.floor_agreement, target)
    if not target.is_planned or target.hashes or documents < _FEW_DOCUMENTS or family.floor_agreement >= 1:
        return usual
    glance = costs_in(_GLANCE)
    if glance.checking(usual) < max(glance.hashing(usual), 1e9):
        return usual
    costs = costs_in(min(_SAMPLE, documents // 20))
    most_hashes = max(_MOST_BITS if family.signs_bits else _MOST_HASHES, usual.hashes)
    plans = sufficient_plans(family.floor_agreement, target.recall, most_hashes)
    best = min((plan for plan in plans if plan.rows > usual.rows), key=costs.total, default=usual)
    return best if 2 * costs.total(best) < costs.total(usual) else usual
