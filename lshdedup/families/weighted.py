"""Sets, compared by the share of their weight that they have in common. A rare shingle weighs more."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from lshdedup.families.items import Items, Store
from lshdedup.families.jaccard import Jaccard
from lshdedup.families.kernels.hashing import table_length
from lshdedup.families.kernels.weighted import (
    Weights,
    enter_weights,
    total_weights,
    weighted_jaccard,
    weighted_minhash,
)
from lshdedup.families.randomness import random_bits
from lshdedup.workspace import SharedArray, Workspace

_UNIT = 2.0**32  # a weight of 1, as the kernels count
_VECTOR = 32  # hashes; whole vectors are quicker

EVEN = Weights(np.zeros((2, 2), np.uint64), 63, 1.0)


def _rarity(holders: np.ndarray, documents: int) -> np.ndarray:
    return np.rint(np.log1p(max(documents, 1) / holders) ** 2 * _UNIT)


@dataclass(frozen=True)
class Rarity:
    """Each shingle's weight in a corpus. Most have one holder, so only the others are in the table."""

    slots: SharedArray
    documents: int

    @classmethod
    def of(
        cls,
        counted: Iterable[tuple[np.ndarray, np.ndarray]],
        length: int,
        documents: int,
        workspace: Workspace,
    ) -> Self:
        """From batches of shingles, `length` in all, and how many of the documents hold each."""
        rarity = cls(workspace.zeros(table_length(length), np.uint64, (2,)), documents)
        slots, shift, _ = rarity.weights
        for shingles, holders in counted:
            enter_weights(shingles, _rarity(holders, documents).astype(np.uint64), shift, slots)
        return rarity

    @property
    def weights(self) -> Weights:
        slots = self.slots.array
        return Weights(slots, 65 - len(slots).bit_length(), _rarity(np.ones(1), self.documents).item())


def weights_of(store: Store, documents: np.ndarray, weights: Weights) -> np.ndarray:
    """The weight of all the shingles of each document."""
    total_weights(store, documents, weights, totals := np.empty(len(documents)))
    return totals


@dataclass(frozen=True)
class WeightedJaccard(Jaccard):
    """Of the values -ln(u) / weight, a shingle's is the least with a chance in proportion to its weight."""

    rarity: Rarity

    is_overlap = False  # the number of a set's items says little of its weight

    def sign(self, items: Items, hashes: int) -> np.ndarray:
        seed, width = self.target.seed, -(-hashes // _VECTOR) * _VECTOR
        salt, factors, terms = (
            random_bits(seed, 9, 1),
            random_bits(seed, 10, width),
            random_bits(seed, 11, width),
        )
        functions = salt | np.uint64(1), factors.astype(np.uint32) | np.uint32(1), terms.astype(np.uint32)
        signatures = np.empty((len(items), width), np.uint32)
        weighted_minhash(items.values, items.offsets, self.rarity.weights, *functions, signatures)
        return np.ascontiguousarray(signatures[:, :hashes])

    def measure(self, left: Store, a: np.ndarray, right: Store, b: np.ndarray, floor: float) -> np.ndarray:
        longest, scores = int(left.places[a, 1].max(initial=0)), np.empty(len(a))
        table, own = np.empty(table_length(longest), np.uint32), np.empty(longest + 1)
        weighted_jaccard(left, a, right, b, self.rarity.weights, floor, table, own, scores)
        return scores

    def weight(self, shingles: np.ndarray) -> float:
        one = Items(shingles, np.array([0, len(shingles)]))
        return float(weights_of(one.store(), np.zeros(1, np.int64), self.rarity.weights)[0])

    def signing_cost(self, size: float) -> float:
        return 10 + 0.3 * size

    @property
    def hash_scheme(self) -> str:
        return f"{self.scheme.metric} seed {self.target.seed} by rarity"
