"""A batch of UTF-8 texts, from files or from a column, not yet copied anywhere."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from lshdedup import arrays


@dataclass(frozen=True)
class Texts:
    chunks: Sequence[bytes | memoryview]
    offsets: np.ndarray  # of each text, were the chunks joined

    @classmethod
    def of(cls, texts: Sequence[bytes] | pa.Array) -> "Texts":
        if isinstance(texts, pa.Array):
            data, offsets = arrays.flat_bytes(texts)
            return cls([data.data], offsets)
        return cls(texts, arrays.offsets_for(texts))

    def copy_to(self, buffer: np.ndarray) -> None:
        target, end = buffer.data, 0
        for chunk in self.chunks:
            start, end = end, end + len(chunk)
            target[start:end] = chunk
