"""Who takes part in a join, and on what terms."""

from dataclasses import dataclass

import numpy as np

from lshdedup.stages.pairs import Pairs


@dataclass(frozen=True)
class Participants:
    """Each array has a value for every document."""

    roles: np.ndarray
    order: np.ndarray | None = None  # document `order[n]` is number n in the join
    keys: np.ndarray | None = None  # two documents must have the same to be a pair
    variants: np.ndarray | None = None  # two that differ in this are not collapsed, even with equal shingles

    def in_order(self, values: np.ndarray) -> np.ndarray:
        return values if self.order is None else values[self.order]

    def renumbered(self, pairs: Pairs) -> Pairs:
        """From their numbers in the join back to the documents' own."""
        return pairs if self.order is None else Pairs(self.order[pairs.a], self.order[pairs.b], pairs.scores)
