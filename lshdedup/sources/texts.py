"""A batch of UTF-8 texts, from files or from a column, not yet copied anywhere."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa


def flat_bytes(strings: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The bytes of a large binary or string array, and offsets into them that start at 0."""
    if not len(strings):
        return np.empty(0, np.uint8), np.zeros(1, np.int64)
    _, offset_buffer, data = strings.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, len(strings) + 1, 8 * strings.offset)
    return np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]], offsets - offsets[0]


def binary_array(data: np.ndarray, offsets: np.ndarray) -> pa.Array:
    """The reverse of `flat_bytes`."""
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_binary(), len(offsets) - 1, buffers)


@dataclass(frozen=True)
class Texts:
    chunks: Sequence[bytes | memoryview]
    offsets: np.ndarray  # of each text, were the chunks joined

    @classmethod
    def of(cls, texts: Sequence[bytes] | pa.Array) -> "Texts":
        if isinstance(texts, pa.Array):
            data, offsets = flat_bytes(texts)
            return cls([data.data], offsets)
        return cls(texts, np.cumsum([0, *map(len, texts)], dtype=np.int64))

    def copy_to(self, buffer: np.ndarray) -> None:
        target, end = buffer.data, 0
        for chunk in self.chunks:
            start, end = end, end + len(chunk)
            target[start:end] = chunk
