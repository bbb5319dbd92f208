"""What says how close two documents are, whichever join proposed them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from lshdedup.errors import UsageError
from lshdedup.families.items import Store
from lshdedup.request.settings import Scheme, Target

DEFAULT_THRESHOLD = 0.8


@dataclass(frozen=True)
class Scorer(ABC):
    """A pair's score is its similarity, or minus its distance: higher is always closer."""

    scheme: Scheme
    target: Target

    needs_items: ClassVar[bool] = True  # whether a document that has none is left out

    @abstractmethod
    def measure(self, left: Store, a: np.ndarray, right: Store, b: np.ndarray, floor: float) -> np.ndarray:
        """The exact score of each pair; where that is below `floor`, any score below it."""

    def reaching(
        self, left: Store, a: np.ndarray, right: Store, b: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Which pairs are close enough to report, and scores that are exact for those."""
        scores = self.measure(left, a, right, b, self.floor)
        return scores >= self.floor, scores

    def shares(self, scores: np.ndarray, a_sizes: np.ndarray, b_sizes: np.ndarray) -> dict[str, np.ndarray]:
        """For a family that goes by them: `a_in_b` and `b_in_a` of pairs with so many items."""
        return {}

    @property
    def explains(self) -> bool:
        """Whether results are to have `fields`."""
        return False

    def fields(self, a: np.ndarray, b: np.ndarray) -> Any:
        """For a scorer that goes field by field: an Arrow struct with each one's `agreement` and `weight`."""
        return None

    @property
    def floor(self) -> float:
        """The lowest score that is reported."""
        if self.target.max_distance is not None:
            raise UsageError("--max-distance goes with --metric hamming or euclidean. Use --threshold.")
        return self.target.threshold or DEFAULT_THRESHOLD

    @property
    def perfect(self) -> float:
        """The score of two equal documents."""
        return float(self.score(np.ones(1))[0])

    def similarity(self, scores: np.ndarray) -> np.ndarray:
        return scores

    def score(self, similarities: np.ndarray) -> np.ndarray:
        """The reverse of `similarity`."""
        return similarities

    def distance(self, scores: np.ndarray) -> np.ndarray | None:
        return None


@dataclass(frozen=True)
class Equality(Scorer):
    """For a join that proposes only equal documents."""

    best_score: float

    needs_items = False

    def measure(self, left: Store, a: np.ndarray, right: Store, b: np.ndarray, floor: float) -> np.ndarray:
        return np.full(len(a), self.best_score)

    @property
    def floor(self) -> float:
        return self.best_score

    @property
    def perfect(self) -> float:
        return self.best_score
