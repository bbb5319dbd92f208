"""What a kernel finds: where each record is stored, and the strings in its wanted fields."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy import int64, uint8, uint64

from lshdedup import arrays
from lshdedup.native.instructions import address_of, array_at, eight_bytes_at, trailing_zeros
from lshdedup.native.kernel import In, Out2, routine
from lshdedup.sources.records.columns import records_from
from lshdedup.sources.records.fields import WantedFields
from lshdedup.sources.records.model import Records
from lshdedup.sources.records.text.line_blocks import Block, spare_bytes

MOST_RECORDS = 1 << 16  # in a stretch of a stream
MOST_FIELDS = 8  # each gets room for all the data, so more are left to the library
_ONES, _HIGH_BITS = uint64(0x0101010101010101), uint64(0x8080808080808080)


class Found(NamedTuple):
    """Each field has a row of `text` and of `offsets`. What is not wanted is copied past the first's end."""

    bounds: Out2[int64]  # each record's start and stop
    has_string: Out2[uint8]  # by record and field
    text: Out2[uint8]
    offsets: Out2[int64]
    spans: Out2[int64]  # by record: for each field of JSON, the addresses between which its value is spelled

    @classmethod
    def room_for(cls, data: np.ndarray, records: int, fields: int) -> "Found":
        rows = max(fields, 1)
        offsets = np.empty((rows, records + 1), int64)
        offsets[:, 0] = 0
        room = len(data) + 8  # `copy_plain` writes eight bytes at a time
        text = spare_bytes(rows * room).reshape(rows, room)
        return cls(
            np.empty((records, 2), int64),
            np.empty((records, fields), uint8),
            text,
            offsets,
            np.empty((records, 2 * fields), int64),
        )


@dataclass(frozen=True)
class Stretch:
    """Consecutive records, from the start of `data` to its end."""

    data: np.ndarray
    bounds: np.ndarray
    has_string: np.ndarray
    strings: list[pa.LargeBinaryArray]  # by field; empty where a record has none
    spans: np.ndarray

    @classmethod
    def of(cls, data: np.ndarray, found: Found, count: int) -> "Stretch":
        def strings(text: np.ndarray, offsets: np.ndarray) -> pa.LargeBinaryArray:
            if 2 * offsets[count] < len(text):  # it would hold on to mostly empty room
                text = text[: offsets[count]].copy()
            return arrays.binaries(text, offsets[: count + 1].copy())

        size = found.bounds[count - 1, 1] if count else 0
        columns = list(map(strings, found.text, found.offsets))
        return cls(data[:size], found.bounds[:count], found.has_string[:count], columns, found.spans[:count])

    def __len__(self) -> int:
        return len(self.bounds)

    def records(self, wanted: WantedFields, fields: Mapping[str, int], positions: np.ndarray) -> Records:
        """Those at `positions`, with rows that count from the stretch's start."""
        columns = {wanted.id_field: pa.nulls(len(positions))}
        for name, field in fields.items():
            strings = self.strings[field]
            columns[name] = strings if len(positions) == len(self) else arrays.take(strings, positions)
        batch = pa.RecordBatch.from_arrays(list(columns.values()), list(columns))
        return records_from(wanted, batch, positions + 1, len(self))

    def as_lines(self) -> Block:
        """The records as stored, without what stands between them."""
        return Block(self.data, self.bounds.ravel(), 0).taking(2 * np.arange(len(self)))


@routine
def clear(found: Found, record: int) -> None:
    """Give a record no strings."""
    for field in range(found.has_string.shape[1]):
        found.has_string[record, field] = False
    for field in range(len(found.offsets)):
        found.offsets[field, record + 1] = found.offsets[field, record]


@routine
def _bytes_below(word: uint64, limit: int) -> uint64:
    """The lowest bit of the result is in the first byte that is below `limit`."""
    return (word - _ONES * uint64(limit)) & ~word & _HIGH_BITS


@routine
def copy_plain(data: In[uint8], at: int, target: int, one: int, other: int, limit: int) -> int:
    """Copy to an address until a byte is `one`, `other` or below `limit`. Returns how many came before."""
    source, size, count = address_of(data) + at, len(data) - at, 0
    while count + 8 <= size:
        word, copy = eight_bytes_at(source + count), array_at(target + count, 8, uint8)
        for byte in range(8):
            copy[byte] = word >> uint64(8 * byte)
        stops = _bytes_below(word ^ _ONES * uint64(one), 1) | _bytes_below(word ^ _ONES * uint64(other), 1)
        stops |= _bytes_below(word, limit)
        if stops:
            return count + (trailing_zeros(stops) >> 3)
        count += 8
    while count < size and data[at + count] != one and data[at + count] != other:
        if data[at + count] < limit:
            break
        array_at(target + count, 1, uint8)[0] = data[at + count]
        count += 1
    return count
