"""Sets, matched by the share of one's items that the other holds. Their score is still Jaccard's."""

from dataclasses import dataclass

import numpy as np

from lshdedup.families.items import Store
from lshdedup.families.jaccard import Jaccard
from lshdedup.families.kernels.overlap import jaccard_scores


@dataclass(frozen=True)
class Containment(Jaccard):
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
