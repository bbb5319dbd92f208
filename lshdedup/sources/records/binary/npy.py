"""A NumPy array of numbers, with one vector in each row. Nothing in it is ever unpickled."""

import io
import math
import os
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.lib import format as npy

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.binary.opening import open_seekable
from lshdedup.sources.records.fields import WantedFields
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.model import BLOCK_BYTES, WHOLE, Piece, Records, even_pieces

_LONGEST_HEADER = 64 << 10  # a damaged one may claim gigabytes


class _Matrix(NamedTuple):
    stream: BinaryIO
    start: int  # of the numbers in the file
    shape: tuple[int, ...]
    by_column: bool
    dtype: np.dtype
    surplus: int  # bytes after the last row; negative if the file is cut

    @property
    def height(self) -> int:
        return self.shape[0] if len(self.shape) == 2 else 1

    @property
    def width(self) -> int:
        return self.shape[-1]

    def require_whole(self) -> None:
        if self.surplus < 0:
            raise _cut_short()
        if self.surplus:  # as when np.save is called twice on one open file
            detail = f"{self.surplus:,} bytes follow its array; save one array in each file"
            raise UnreadableError(Reason.DAMAGED, detail)

    def numbers(self, first: int, count: int) -> np.ndarray:
        """Consecutive numbers as stored: fewer if the file ends."""
        self.stream.seek(self.start + first * self.dtype.itemsize)
        data = self.stream.read(count * self.dtype.itemsize)
        return np.frombuffer(data, self.dtype, len(data) // self.dtype.itemsize)

    def blocks(self, piece: Piece, step: int) -> Iterator[tuple[int, np.ndarray]]:
        """Blocks of rows, each with the number of rows before it in the piece."""
        stop = self.height if piece == WHOLE else piece.stop
        for first in range(piece.start, stop, step):
            count = min(step, stop - first)
            if self.by_column:
                columns = [self.numbers(c * self.height + first, count) for c in range(self.width)]
                block = np.stack(columns, axis=1)
            else:
                numbers = self.numbers(first * self.width, count * self.width)
                block = numbers[: len(numbers) - len(numbers) % self.width].reshape(-1, self.width)
            yield first - piece.start, block
            if len(block) < count:
                raise _cut_short()


def pieces(file: RecordFile, size: int, piece_bytes: int) -> list[Piece]:
    with open_seekable(file.path) as stream:
        matrix = _matrix(stream, file)
    if matrix.surplus:
        return [WHOLE]
    return even_pieces(matrix.height, max(1, piece_bytes // (matrix.width * matrix.dtype.itemsize)))


def batches(file: RecordFile, wanted: WantedFields, piece: Piece, batch_bytes: int) -> Iterator[Records]:
    with open_seekable(file.path) as stream:
        matrix = _matrix(stream, file)
        for before, block in matrix.blocks(piece, max(1, batch_bytes // (8 * matrix.width))):
            with np.errstate(all="ignore"):
                numbers = arrays.from_numpy(block.astype(np.float64, order="C", copy=False).ravel())
            vectors = arrays.lists(numbers, np.arange(len(block) + 1) * matrix.width)
            rows, ids = np.arange(len(block)) + before + 1, pa.nulls(len(block), pa.large_binary())
            yield Records(rows, before + len(block), ids, (vectors,), {})
        matrix.require_whole()


def copy_without(file: RecordFile, dropped_rows: np.ndarray, out: BinaryIO) -> None:
    with open_seekable(file.path) as stream:
        matrix = _matrix(stream, file)
        matrix.require_whole()
        is_kept = np.ones(matrix.height, bool)
        is_kept[dropped_rows - 1] = False
        height = int(is_kept.sum())
        shape = matrix.shape if height == matrix.height else (height, matrix.width)
        header = {
            "descr": npy.dtype_to_descr(matrix.dtype),
            "fortran_order": matrix.by_column,
            "shape": shape,
        }
        npy.write_array_header_1_0(out, header)
        # Stored by column, the file is as many matrices of one column, one after another.
        count, width = (matrix.width, 1) if matrix.by_column else (1, matrix.width)
        for position in range(count):
            start = matrix.start + position * matrix.height * matrix.dtype.itemsize
            part = matrix._replace(start=start, shape=(matrix.height, width), by_column=False)
            for before, block in part.blocks(WHOLE, max(1, BLOCK_BYTES // (8 * width))):
                out.write(block[is_kept[before : before + len(block)]].tobytes())


def _matrix(stream: BinaryIO, file: RecordFile) -> _Matrix:
    head = io.BytesIO(stream.read(_LONGEST_HEADER))
    try:
        read = npy.read_array_header_1_0 if npy.read_magic(head) == (1, 0) else npy.read_array_header_2_0
        shape, by_column, dtype = read(head)
        shape = tuple(map(int, shape))  # True passes for a size
    except Exception as error:  # the header is a Python literal, which can be wrong in any number of ways
        raise UnreadableError(Reason.DAMAGED, "the header is not that of a .npy file") from error
    if dtype.kind not in "fiub" or len(shape) not in (1, 2) or shape[0] < 0 or shape[-1] < 1:
        raise UnreadableError(
            Reason.UNSUPPORTED,
            f"an array of {dtype} with shape {shape}; save a matrix of numbers, with a vector in each row",
        )
    start = head.tell()
    surplus = stream.seek(0, os.SEEK_END) - start - math.prod(shape) * dtype.itemsize
    if surplus < 0 and by_column:  # no row is whole
        raise _cut_short()
    matrix = _Matrix(stream, start, shape, by_column, dtype, surplus)
    if matrix.width * dtype.itemsize > file.reading.max_size:
        raise WantedFields.of(file.reading).too_large()
    return matrix


def _cut_short() -> UnreadableError:
    return UnreadableError(Reason.DAMAGED, "the file ends before the last row of its array")
