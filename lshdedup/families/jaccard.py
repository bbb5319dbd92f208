"""Sets, compared by the share of their items that they have in common."""

from dataclasses import dataclass

import numpy as np

from lshdedup.families.base import Family
from lshdedup.families.items import Items, Store, Values
from lshdedup.families.kernels.overlap import jaccard_scores
from lshdedup.families.kernels.shingling import hashed_items
from lshdedup.families.minhash import BLOCK, minhash_signatures
from lshdedup.workspace import Workspace


class Jaccard(Family):
    is_ordered = False
    is_overlap = True

    def encode(self, values: Values, workspace: Workspace) -> Items:
        return hashed_items(values, self.scheme, workspace, distinct=True)

    def sign(self, items: Items, hashes: int) -> np.ndarray:
        return minhash_signatures(items.values, items.offsets, hashes, self.target.seed, self.target.sketch)

    def measure(self, left: Store, a: np.ndarray, right: Store, b: np.ndarray, floor: float) -> np.ndarray:
        return jaccard_scores(left, a, right, b, floor)

    def weight(self, shingles: np.ndarray) -> float:
        """What these count for together."""
        return len(shingles)

    def agreement(self, scores: np.ndarray) -> np.ndarray:
        return scores

    def estimate(self, agreement: np.ndarray) -> np.ndarray:
        return agreement

    def signing_cost(self, size: float) -> float:
        return 25 + 0.2 * (size if self.target.sketch == "classic" else min(size, 150))

    @property
    def hash_scheme(self) -> str:
        return f"{super().hash_scheme} {self.target.sketch}"


def union_size(signature: np.ndarray, sketch: str) -> int:
    """About how many items the set with this signature has: more items give lower hashes."""
    if (signature == 2**32 - 1).all():
        return 0
    below = (signature + 0.5) / 2**32  # the chance that one item hashes lower
    if sketch == "one-permutation":
        below = np.interp(below, [0, 0.5, 1], [0, 1 / BLOCK, 1])
    return round(max(len(signature) - 1, 1) / -np.log1p(-below).sum())


def prefix_lengths(sizes: np.ndarray, threshold: float) -> list[np.ndarray]:
    """The long ones and the short ones, with all shingles in one order.

    Two sets at or above threshold t must share a shingle among the first n - ceil(t n) + 1 of the larger (its
    long prefix) and the first n - ceil(2t / (1 + t) n) + 1 of the smaller (its short prefix).
    """
    shares = threshold, 2 * threshold / (1 + threshold)
    return [np.minimum(sizes - np.ceil(share * sizes - 1e-6).astype(np.int64) + 1, sizes) for share in shares]


@dataclass(frozen=True)
class Containment(Jaccard):
    """Matched by the share of one's items that the other holds. Their score is still Jaccard's."""

    b_in_a_only: bool = False  # if not, either share may reach the threshold

    def shares(self, scores: np.ndarray, a_sizes: np.ndarray, b_sizes: np.ndarray) -> dict[str, np.ndarray]:
        shared = np.rint(scores * (a_sizes + b_sizes) / (1 + scores))  # a count, so rounding makes it exact
        return {"a_in_b": shared / np.maximum(a_sizes, 1), "b_in_a": shared / np.maximum(b_sizes, 1)}

    def reaching(
        self, left: Store, a: np.ndarray, right: Store, b: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        scores = np.maximum(jaccard_scores(left, a, right, b, self.floor, of_smaller=True), 0)
        a_in_b, b_in_a = self.shares(scores, left.places[a, 1], right.places[b, 1]).values()
        return (b_in_a if self.b_in_a_only else np.maximum(a_in_b, b_in_a)) >= self.floor, scores
