"""What a family must know."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from lshdedup import arrays
from lshdedup.errors import UsageError
from lshdedup.families.items import Items, Values
from lshdedup.families.scorer import Scorer
from lshdedup.workspace import Workspace


class Family(Scorer):
    """A scorer with a sketch to find candidates: how to encode and sign, and how often a hash agrees."""

    signs_bits: ClassVar[bool] = False  # 32 hashes to each value of a signature
    is_ordered: ClassVar[bool] = True  # whether the order of a document's items counts
    is_overlap: ClassVar[bool] = False  # whether set sizes and rare items can rule a pair out
    needs_marks: ClassVar[bool] = False  # where a record's fields, and the items of a list, meet

    @abstractmethod
    def encode(self, values: Values, workspace: Workspace) -> Items:
        """What the index stores of each document. One that cannot be compared has no items."""

    @abstractmethod
    def sign(self, items: Items, hashes: int) -> np.ndarray:
        """A row of 32-bit values for each document. A longer signature begins with the shorter one."""

    @abstractmethod
    def agreement(self, scores: np.ndarray) -> np.ndarray:
        """The chance that one hash agrees."""

    @abstractmethod
    def estimate(self, agreement: np.ndarray) -> np.ndarray:
        """The reverse of `agreement`."""

    @abstractmethod
    def signing_cost(self, size: float) -> float:
        """Rough nanoseconds to make and store one hash of a document with so many items."""

    def length_of(self, values: Values) -> np.ndarray:
        """For a family that needs documents of one length: each one's. Most such take lists."""
        return np.diff(arrays.offsets_of(values))

    @property
    def hash_scheme(self) -> str:
        """Signatures can be compared only if this is the same."""
        return f"{self.scheme.metric} seed {self.target.seed}"

    @property
    def floor_agreement(self) -> float:
        return float(self.agreement(np.array([self.floor]))[0])

    def agreeing(self, left: np.ndarray, right: np.ndarray, hashes: int) -> np.ndarray:
        """Which hashes agree, for each row of two signature matrices."""
        if not self.signs_bits:
            return left[:, :hashes] == right[:, :hashes]
        return np.unpackbits((~(left ^ right)).view(np.uint8), axis=1, count=hashes, bitorder="little").view(
            bool
        )


class DistanceFamily(Family):
    @property
    def floor(self) -> float:
        if self.target.max_distance is not None:
            return -self.target.max_distance
        if self.target.threshold is None:
            raise UsageError(f"--metric {self.scheme.metric} needs --max-distance D.")
        return float(self.score(np.array([self.target.threshold]))[0]) - 1e-12

    def distance(self, scores: np.ndarray) -> np.ndarray:
        return np.abs(scores)


def whole_words(hashes: int) -> int:
    """So many one-bit hashes, rounded up to fill their last value."""
    return (hashes + 31) & ~31


def packed_bits(bits: np.ndarray) -> np.ndarray:
    return np.packbits(bits, axis=1, bitorder="little").view("<u4")
