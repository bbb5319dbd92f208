"""A batch of UTF-8 texts, each left where it was read."""

import ctypes
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import starmap
from typing import Any

import numpy as np
import pyarrow as pa

from lshdedup import arrays


@dataclass(frozen=True)
class Texts:
    addresses: np.ndarray
    sizes: np.ndarray
    known_ascii: np.ndarray
    owners: tuple[Any, ...]  # what keeps that memory alive

    @classmethod
    def of(cls, texts: "Texts | Sequence[bytes] | pa.Array") -> "Texts":
        if isinstance(texts, Texts):
            return texts
        data, offsets = arrays.flat_bytes(texts if isinstance(texts, pa.Array) else arrays.binaries_of(texts))
        return cls(data.ctypes.data + offsets[:-1], np.diff(offsets), np.zeros(len(texts), bool), (data,))

    @classmethod
    def joined(cls, batches: Sequence["Texts"]) -> "Texts":
        columns = zip(*((each.addresses, each.sizes, each.known_ascii) for each in batches), strict=True)
        addresses, sizes, known_ascii = map(np.concatenate, columns)
        return cls(addresses, sizes, known_ascii, tuple(batches))

    def take(self, rows: np.ndarray) -> "Texts":
        return Texts(self.addresses[rows], self.sizes[rows], self.known_ascii[rows], self.owners)

    def replaced(self, rows: Sequence[int] | np.ndarray, others: "Texts") -> "Texts":
        order = np.arange(len(self))
        order[rows] = len(self) + np.arange(len(others))
        return Texts.joined([self, others]).take(order)

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, row: int) -> np.ndarray:
        return np.frombuffer(pa.foreign_buffer(self.addresses[row], self.sizes[row], self.owners), np.uint8)

    def to_list(self) -> list[bytes]:
        return list(starmap(ctypes.string_at, zip(self.addresses.tolist(), self.sizes.tolist(), strict=True)))
