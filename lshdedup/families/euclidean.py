"""Vectors, compared by distance and signed by random lines that are cut into buckets."""

import math

import numpy as np

from lshdedup.families.base import DistanceFamily
from lshdedup.families.items import Items, Store, Values
from lshdedup.families.kernels.geometry import vector_distances
from lshdedup.families.randomness import uniform
from lshdedup.families.vectors import encode_vectors, random_directions, vector_blocks
from lshdedup.workspace import Workspace

_WIDTH_IN_DISTANCES = 4  # near the best for telling pairs at D from pairs a few times as far
_erf = np.vectorize(math.erf, otypes=[float])


def same_bucket_chance(distance_over_width: np.ndarray) -> np.ndarray:
    """For two points projected on a line of standard normal components."""
    ratio = 1 / np.clip(distance_over_width, 1e-100, 1e100)
    return _erf(ratio / math.sqrt(2)) + math.sqrt(2 / math.pi) / ratio * np.expm1(-(ratio**2) / 2)


class Euclidean(DistanceFamily):
    @property
    def width(self) -> float:
        """Of a bucket. At distance 0 any will do, and a narrow one keeps other vectors out."""
        return _WIDTH_IN_DISTANCES * -self.floor if self.floor < -1e-11 else 1e-3

    @property
    def hash_scheme(self) -> str:
        return f"{super().hash_scheme} width {self.width!r}"

    def encode(self, values: Values, workspace: Workspace) -> Items:
        return encode_vectors(values, self.scheme.length, refuse_zero=False)

    def sign(self, items: Items, hashes: int) -> np.ndarray:
        lines = random_directions(self.target.seed, hashes, self.scheme.length, np.float64)
        shifts = uniform(self.target.seed, 4, hashes)
        signatures = np.zeros((len(items), hashes), np.uint32)
        for rows, vectors in vector_blocks(items, self.scheme.length, hashes):
            buckets = np.floor(vectors @ lines / self.width + shifts)
            signatures[rows] = np.clip(buckets, -(2.0**62), 2.0**62).astype(np.int64)
        return signatures

    def measure(self, left: Store, a: np.ndarray, right: Store, b: np.ndarray, floor: float) -> np.ndarray:
        vector_distances(left, a, right, b, distances := np.empty(len(a)))
        # 0.1 and 0.4 are 0.3 apart, though their nearest floats are not quite.
        return np.where(np.isclose(distances, -floor, rtol=1e-13, atol=0), floor, -distances)

    def agreement(self, scores: np.ndarray) -> np.ndarray:
        return same_bucket_chance(-scores / self.width)

    def estimate(self, agreement: np.ndarray) -> np.ndarray:
        ratios = np.append(np.geomspace(1e3, 1e-4, 2000), 0)
        return -self.width * np.interp(agreement, same_bucket_chance(ratios), ratios)

    def similarity(self, scores: np.ndarray) -> np.ndarray:
        return 1 / (1 - scores)

    def score(self, similarities: np.ndarray) -> np.ndarray:
        return 1 - 1 / np.maximum(similarities, 1e-100)

    def signing_cost(self, size: float) -> float:
        return 35 + 0.12 * size
