"""Vectors and shingle counts, compared by their angle and signed by random hyperplanes (SimHash)."""

import numpy as np

from lshdedup.families.base import Family, packed_bits, whole_words
from lshdedup.families.items import Items, Store, Values
from lshdedup.families.kernels.counts import count_cosines, simhash_signatures, sort_each
from lshdedup.families.kernels.geometry import vector_cosines
from lshdedup.families.kernels.shingling import hashed_items
from lshdedup.families.vectors import encode_vectors, random_directions, vector_blocks
from lshdedup.workspace import Workspace


class Cosine(Family):
    signs_bits = True

    def agreement(self, scores: np.ndarray) -> np.ndarray:
        return 1 - np.arccos(np.clip(scores, -1, 1)) / np.pi

    def estimate(self, agreement: np.ndarray) -> np.ndarray:
        return np.cos(np.pi * (1 - agreement))


def _rounded(cosines: np.ndarray) -> np.ndarray:
    """Without the last digits, which are noise: vectors that point the same way must be at exactly 1."""
    return np.round(cosines, 13)


class VectorCosine(Cosine):
    def encode(self, values: Values, workspace: Workspace) -> Items:
        return encode_vectors(values, self.scheme.length, refuse_zero=True)

    def sign(self, items: Items, hashes: int) -> np.ndarray:
        bits = whole_words(hashes)
        normals = random_directions(self.target.seed, bits, self.scheme.length, np.float32)
        signatures = np.zeros((len(items), bits // 32), np.uint32)
        for rows, vectors in vector_blocks(items, self.scheme.length, bits):
            scaled = (vectors / np.abs(vectors).max(axis=1, keepdims=True)).astype(np.float32)
            signatures[rows] = packed_bits(scaled @ normals > 0)
        return signatures

    def measure(self, left: Store, a: np.ndarray, right: Store, b: np.ndarray, floor: float) -> np.ndarray:
        vector_cosines(left, a, right, b, scores := np.empty(len(a)))
        return _rounded(scores)

    def signing_cost(self, size: float) -> float:
        return 3 + 0.06 * size


class ShingleCosine(Cosine):
    """A document is its sorted shingles, each as often as it occurs."""

    is_ordered = False

    def encode(self, values: Values, workspace: Workspace) -> Items:
        items = hashed_items(values, self.scheme, workspace, distinct=self.scheme.content == "set")
        sort_each(items.values, items.offsets)
        return items

    def sign(self, items: Items, hashes: int) -> np.ndarray:
        return simhash_signatures(items, whole_words(hashes), self.target.seed)

    def measure(self, left: Store, a: np.ndarray, right: Store, b: np.ndarray, floor: float) -> np.ndarray:
        count_cosines(left, a, right, b, scores := np.empty(len(a)))
        return _rounded(scores)

    def signing_cost(self, size: float) -> float:
        return 3 + 0.25 * size
