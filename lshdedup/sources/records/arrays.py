"""Arrow arrays to and from buffers.

`pa.array`, `pa.scalar` and `to_numpy` import pandas wherever it is installed, which takes longer than a
small run does. These do not.
"""

from collections.abc import Sequence, Sized
from typing import Any

import numpy as np
import pyarrow as pa


def from_numpy(values: np.ndarray) -> pa.Array:
    if values.dtype == bool:
        return pa.Array.from_buffers(pa.bool_(), len(values), [None, _bitmap(values)])
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def to_mask(flags: pa.BooleanArray) -> np.ndarray:
    """Flags without nulls as a NumPy array."""
    return _unpacked(flags.buffers()[1], flags)


def null_mask(array: pa.Array) -> np.ndarray:
    if array.null_count in (0, len(array)):
        return np.full(len(array), bool(array.null_count))
    return ~_unpacked(array.buffers()[0], array)


def offsets_of(array: pa.Array) -> np.ndarray:
    """The offsets of a large binary or large list array."""
    if not len(array):
        return np.zeros(1, np.int64)
    return np.frombuffer(array.buffers()[1], np.int64, len(array) + 1, 8 * array.offset)


def offsets_from(lengths: Any) -> np.ndarray:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def offsets_for(items: Sequence[Sized]) -> np.ndarray:
    return offsets_from(np.fromiter(map(len, items), np.int64, len(items)))


def binaries(data: Any, offsets: np.ndarray, valid: np.ndarray | None = None) -> pa.LargeBinaryArray:
    buffers = [None if valid is None else _bitmap(valid), pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_binary(), len(offsets) - 1, buffers)


def binaries_of(items: Sequence[bytes]) -> pa.LargeBinaryArray:
    return binaries(b"".join(items), offsets_for(items))


def null_where_empty(texts: pa.LargeBinaryArray) -> pa.LargeBinaryArray:
    offsets = offsets_of(texts)
    return binaries(texts.buffers()[2] or b"", offsets, np.diff(offsets) > 0)


def lists(items: pa.Array, offsets: np.ndarray) -> pa.LargeListArray:
    return pa.LargeListArray.from_arrays(from_numpy(offsets), items)


def joined(arrays: Sequence[pa.Array]) -> pa.Array:
    return arrays[0] if len(arrays) == 1 else pa.concat_arrays(arrays)


def _bitmap(flags: np.ndarray) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def _unpacked(bitmap: pa.Buffer | None, array: pa.Array) -> np.ndarray:
    bits = np.unpackbits(np.frombuffer(bitmap or b"", np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)].view(bool)
