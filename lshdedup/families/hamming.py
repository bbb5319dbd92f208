"""Strings of one length, compared by the positions at which they differ and signed by sampling positions.

A string is stored as its code points, two to an item. With `--hex` it is stored as bits, 64 to an item.
"""

import math

import numpy as np

from lshdedup.arrays import offsets_from
from lshdedup.errors import Reason, UnreadableError
from lshdedup.families.base import DistanceFamily, packed_bits, whole_words
from lshdedup.families.items import Items, Store, Values
from lshdedup.families.kernels.geometry import hamming_distances
from lshdedup.families.randomness import uniform
from lshdedup.families.texts import Texts
from lshdedup.workspace import Workspace

_HEX_DIGITS = np.full(128, 16, np.uint8)
_HEX_DIGITS[[*b"0123456789abcdef", *b"ABCDEF"]] = [*range(16), *range(10, 16)]


class Hamming(DistanceFamily):
    @property
    def signs_bits(self) -> bool:  # type: ignore[override]
        return self.scheme.hex

    @property
    def floor(self) -> float:
        return float(math.ceil(super().floor - 1e-9))

    @property
    def _length(self) -> int:
        return self.scheme.length or 1 << 20  # before any string is seen, one for which every plan works

    def _characters(self, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """The code points of all strings without the space around each, and how many each string has."""
        texts = [text.decode(errors="replace").strip() for text in Texts.of(values).to_list()]
        if self.scheme.hex:
            texts = [text[2:] if text[:2] in ("0x", "0X") else text for text in texts]
        return np.frombuffer("".join(texts).encode("utf-32-le"), "<u4"), np.fromiter(
            map(len, texts), np.int64
        )

    def length_of(self, values: Values) -> np.ndarray:
        return self._characters(values)[1] * (4 if self.scheme.hex else 1)

    def encode(self, values: Values, workspace: Workspace) -> Items:
        points, lengths = self._characters(values)
        wanted = self.scheme.length // (4 if self.scheme.hex else 1)
        fits = (lengths == wanted) & (lengths > 0)
        faults = {
            row: f"{lengths[row]} characters where the others have {wanted}"
            for row in np.flatnonzero(~fits & (lengths > 0))
        }
        symbols = points[np.repeat(fits, lengths)].reshape(-1, max(wanted, 1))
        is_bad = np.zeros(len(lengths), bool)
        if self.scheme.hex:
            digits = _HEX_DIGITS[np.minimum(symbols, 127)]
            is_bad[fits] = (digits == 16).any(axis=1)
            faults |= dict.fromkeys(np.flatnonzero(is_bad), "not hexadecimal")
            digits = np.pad(digits, ((0, 0), (0, -wanted % 16)))
            packed = digits[:, 0::2] | digits[:, 1::2] << 4
        else:
            packed = np.pad(symbols, ((0, 0), (0, wanted % 2)))
        problems = {int(row): UnreadableError(Reason.BAD_VALUE, detail) for row, detail in faults.items()}
        width = packed.shape[1] * packed.itemsize // 8
        return Items(packed.reshape(-1).view(np.uint64), offsets_from(fits * width), None, problems).emptied(
            is_bad
        )

    def sign(self, items: Items, hashes: int) -> np.ndarray:
        count = whole_words(hashes) if self.scheme.hex else hashes
        positions = (uniform(self.target.seed, 5, count) * self._length).astype(np.int64)
        rows = np.flatnonzero(items.sizes)
        signatures = np.zeros((len(items), count // 32 if self.scheme.hex else count), np.uint32)
        if len(rows) and self.scheme.hex:
            bits = np.unpackbits(
                items.values.view(np.uint8).reshape(len(rows), -1), axis=1, bitorder="little"
            )
            signatures[rows] = packed_bits(bits.take(positions, axis=1))
        elif len(rows):
            signatures[rows] = items.values.view("<u4").reshape(len(rows), -1).take(positions, axis=1)
        return signatures

    def measure(self, left: Store, a: np.ndarray, right: Store, b: np.ndarray, floor: float) -> np.ndarray:
        hamming_distances(left, a, right, b, self.scheme.hex, distances := np.empty(len(a)))
        return -distances

    def agreement(self, scores: np.ndarray) -> np.ndarray:
        return np.maximum(self.similarity(scores), 0)

    def estimate(self, agreement: np.ndarray) -> np.ndarray:
        return self.score(agreement)

    def similarity(self, scores: np.ndarray) -> np.ndarray:
        return (self._length + scores) / self._length

    def score(self, similarities: np.ndarray) -> np.ndarray:
        return (similarities - 1) * self._length

    def distance(self, scores: np.ndarray) -> np.ndarray:
        return np.rint(-scores).astype(np.int64)

    def signing_cost(self, size: float) -> float:
        return 4 if self.scheme.hex else 28
