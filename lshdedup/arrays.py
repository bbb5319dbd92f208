"""Small tools for NumPy and Arrow arrays, and for going between them.

`pa.array`, `pa.scalar` and `to_numpy` import pandas wherever it is installed, which takes longer than a
small run does. These do not.
"""

import re
from collections.abc import Iterable, Iterator, Sequence, Sized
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


def null_where_nan(values: np.ndarray) -> pa.Array:
    buffers = [_bitmap(~np.isnan(values)), pa.py_buffer(np.ascontiguousarray(values, float))]
    return pa.Array.from_buffers(pa.float64(), len(values), buffers)


def lists(items: pa.Array, offsets: np.ndarray) -> pa.LargeListArray:
    return pa.LargeListArray.from_arrays(from_numpy(offsets), items)


def joined(arrays: Sequence[pa.Array]) -> pa.Array:
    return arrays[0] if len(arrays) == 1 else pa.concat_arrays(arrays)


def to_numpy(numbers: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """Numbers without nulls, and without a copy if they are in one piece."""
    dtype = np.dtype(str(numbers.type).replace("double", "float64"))
    if isinstance(numbers, pa.ChunkedArray):
        chunks = [to_numpy(chunk) for chunk in numbers.chunks]
        return chunks[0] if len(chunks) == 1 else np.concatenate([np.empty(0, dtype), *chunks])
    if not len(numbers):
        return np.empty(0, dtype)
    return np.frombuffer(numbers.buffers()[1], dtype, len(numbers), numbers.offset * dtype.itemsize)


def c_strings(strings: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The strings with a NUL after each, and their offsets."""
    return flat_bytes(concatenated(strings, b"\0"))


def flat_bytes(strings: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The bytes of a large binary or string array, and offsets into them that start at 0."""
    offsets = offsets_of(strings)
    data = np.frombuffer(strings.buffers()[2] or b"", np.uint8)
    return data[offsets[0] : offsets[-1]], offsets - offsets[0]


def whole(column: pa.ChunkedArray) -> pa.Array:
    return joined(column.chunks) if column.num_chunks else pa.nulls(0, column.type)


def take(array: pa.Array, positions: np.ndarray) -> pa.Array:
    return array.take(from_numpy(positions))


def concatenated(*pieces: pa.Array | bytes) -> pa.Array:
    """Row by row, the large binary arrays and the constants, one after another."""
    import pyarrow.compute as pc

    columns = [binaries_of([piece])[0] if isinstance(piece, bytes) else piece for piece in (*pieces, b"")]
    return pc.binary_join_element_wise(*columns)


def matches(texts: pa.Array, pattern: str) -> np.ndarray:
    """In which the pattern is found. A null has none."""
    import pyarrow.compute as pc

    return to_mask(pc.match_substring_regex(texts, pattern)) & ~null_mask(texts)


def ends_with(names: pa.Array, *choices: Iterable[str]) -> np.ndarray:
    """Which names end with one of the first choices, then one of the next, and so on, in any case."""
    pattern = "".join(f"(?:{'|'.join(map(re.escape, each))})" for each in choices)
    return matches(names, f"(?i){pattern}$")


def as_text(numbers: np.ndarray) -> pa.Array:
    return from_numpy(numbers).cast(pa.large_string()).view(pa.large_binary())


def as_strings(texts: pa.Array) -> pa.Array:
    """With escapes for what is not UTF-8, as a file's name need not be."""
    try:
        return texts.cast(pa.large_string())
    except pa.ArrowInvalid:
        mended = [(text or b"").decode(errors="backslashreplace").encode() for text in texts.to_pylist()]
        return null_where_empty(binaries_of(mended)).cast(pa.large_string())


def positions_in(values: pa.Array, known: pa.Array) -> np.ndarray:
    """Where each value first stands among the known ones, or -1."""
    import pyarrow.compute as pc

    if not (len(values) and len(known)):  # Arrow would still build its table
        return np.full(len(values), -1)
    found = pc.index_in(values, value_set=known)
    return np.where(null_mask(found), -1, to_numpy(found))


def contains(ordered: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Which values are among the sorted ones."""
    if not len(ordered):
        return np.zeros(len(values), bool)
    return ordered.take(np.searchsorted(ordered, values), mode="clip") == values


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """So many consecutive numbers from each start, all in one array."""
    offsets = offsets_from(counts)
    return np.repeat(starts - offsets[:-1], counts) + np.arange(offsets[-1])


def slices(total: int, step: int = 1 << 20) -> Iterator[slice]:
    """For working through a long array with short temporaries."""
    return (slice(start, min(start + step, total)) for start in range(0, total, step))


def _bitmap(flags: np.ndarray) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def _unpacked(bitmap: pa.Buffer | None, array: pa.Array) -> np.ndarray:
    bits = np.unpackbits(np.frombuffer(bitmap or b"", np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)].view(bool)


def classes_of(*keys: np.ndarray) -> np.ndarray:
    """For each row, the first row that has the same keys."""
    order, starts = np.lexsort(keys), np.zeros(len(keys[0]), bool)
    starts[:1] = True
    for column in keys:
        ordered = column[order]
        starts[1:] |= ordered[1:] != ordered[:-1]
    classes = np.empty_like(order)
    classes[order] = order[starts][np.cumsum(starts) - 1]
    return classes


def has_a_twin(*keys: np.ndarray) -> np.ndarray:
    classes = classes_of(*keys)
    return np.bincount(classes, minlength=len(classes))[classes] > 1
