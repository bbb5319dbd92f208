"""Joining columns of text into lines, several times faster than Arrow does."""

from itertools import groupby

import numpy as np
import pyarrow as pa
from numpy import int64, uint8, uint64

from lshdedup import arrays
from lshdedup.native.instructions import address_of, array_at, eight_bytes_at
from lshdedup.native.kernel import In2, Out, kernel, routine


@routine
def _copy(source: int, target: int, size: int) -> None:
    """Eight bytes at a time, of which the last may overlap those before."""
    if size < 8:
        for done in range(size):
            array_at(target + done, 1, uint8)[0] = array_at(source + done, 1, uint8)[0]
        return
    for done in range(0, size, 8):
        at = min(done, size - 8)
        array_at(target + at, 1, uint64)[0] = eight_bytes_at(source + at)


@kernel
def _join(pieces: In2[int64], rows: int, lines: Out[uint8]) -> None:
    """A piece is the addresses of its bytes and of its offsets, then 1 for a column or 0 for a constant."""
    end = address_of(lines)
    for row in range(rows):
        for piece in range(len(pieces)):
            bounds = array_at(pieces[piece, 1] + 8 * row * pieces[piece, 2], 2, int64)
            _copy(pieces[piece, 0] + bounds[0], end, bounds[1] - bounds[0])
            end += bounds[1] - bounds[0]


def joined_lines(pieces: list[pa.Array | bytes], rows: int) -> memoryview:
    """For each row, its value of every column and every constant, in order."""
    runs = groupby(pieces, lambda piece: isinstance(piece, bytes))
    pieces = [piece for are_constant, run in runs for piece in ([b"".join(run)] if are_constant else run)]
    steps = [int(not isinstance(piece, bytes)) for piece in pieces]
    flat = [
        arrays.flat_bytes(piece if step else arrays.binaries_of([piece]))
        for piece, step in zip(pieces, steps, strict=True)
    ]
    table = [
        (data.ctypes.data, offsets.ctypes.data, step)
        for (data, offsets), step in zip(flat, steps, strict=True)
    ]
    size = sum(len(data) * (1 if step else rows) for (data, _), step in zip(flat, steps, strict=True))
    _join(np.array(table, int64), rows, lines := np.empty(size, uint8))
    return lines.data
