"""What the formats that are text have in common: opening, splitting by bytes and copying lines."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.decoding.charsets import STRAY_BYTES, byte_order_mark, detect_encoding
from lshdedup.sources.decoding.compression import decompressing
from lshdedup.sources.records.detect import SAMPLE_BYTES
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.model import BLOCK_BYTES, WHOLE, Piece, Records, even_pieces
from lshdedup.sources.records.text.line_blocks import Block, LineEnds, line_blocks, skip_line, write_without
from lshdedup.sources.records.values import concatenated, runs_of
from lshdedup.storage import open_input

PARSED_AT_ONCE = 8 << 20  # with smaller blocks, threads lose time in handing the GIL to each other


@dataclass(frozen=True)
class TextFile:
    stream: BinaryIO  # decompressed, and past the byte-order mark
    mark: bytes
    encoding: str
    sample: str

    @property
    def line_ends(self) -> LineEnds:
        """As other tools count lines: CR alone ends them only in a file that has no LF."""
        return LineEnds(self.encoding, lone_cr="\r" in self.sample[:-1] and "\n" not in self.sample[:-1])

    @property
    def lossless(self) -> str:
        """The handling of errors with which decoding and encoding give the same bytes again."""
        return "surrogatepass" if self.line_ends.unit > 1 else "surrogateescape"

    def decode(self, line: bytes) -> str:
        return line.decode(self.encoding, STRAY_BYTES)

    def blocks(self, piece: Piece, block_bytes: int, longest: int) -> Iterator[Block]:
        """The lines that start in a piece. One that is too long to hold is given once, as its last part."""
        span = None
        if piece != WHOLE:
            start = len(self.mark)
            if piece.start > 0:
                before = max(piece.start - 1, 0)
                self.stream.seek(before)
                start = before + skip_line(self.stream, piece.stop - before)
            # The first line is the first piece's, even if its byte-order mark fills that piece.
            span = max(piece.stop - start, int(piece.start == 0))
        blocks = line_blocks(self.stream, self.line_ends, block_bytes, longest, span)
        return (block for block in blocks if not block.is_unfinished)


@contextmanager
def open_text(file: RecordFile) -> Iterator[TextFile]:
    with open_input(file.path) as stored:
        sample = decompressing(stored).read(SAMPLE_BYTES)
        mark, encoding = byte_order_mark(sample), _encoding_of(sample, file)
        stored.seek(0)
        stream = decompressing(stored)
        stream.read(len(mark))
        yield TextFile(stream, mark, encoding, sample[len(mark) :].decode(encoding, "replace"))


def line_batches(
    file: RecordFile,
    piece: Piece,
    batch_bytes: int,
    read: Callable[[Block, TextFile], Records],
    rows: np.ndarray | None = None,
    block_bytes: int = PARSED_AT_ONCE,
) -> Iterator[Records]:
    """The records that `read` finds in the lines of a piece, or in those with some sorted numbers."""
    with open_text(file) as text:
        blocks = text.blocks(piece, min(batch_bytes, block_bytes), file.reading.max_size)
        sized: Iterator[tuple[int, Records]]
        if rows is None:
            sized = ((len(block.data), read(block, text)) for block in blocks)
        else:
            sized = _in_rows(rows, blocks, lambda block: read(block, text))
        yield from map(concatenated, runs_of(sized, batch_bytes))


def _in_rows(
    rows: np.ndarray, blocks: Iterator[Block], read: Callable[[Block], Records]
) -> Iterator[tuple[int, Records]]:
    for block in blocks:
        if len(positions := block.positions_of(rows)):
            records = read(chosen := block.taking(positions))
            own = block.line_numbers[positions[records.rows - 1]]
            yield len(chosen.data), replace(records, rows=own, rows_seen=block.lines_after)
        if block.lines_after >= rows[-1]:
            return


def pieces(file: RecordFile, size: int, piece_bytes: int) -> list[Piece]:
    with open_text(file) as text:
        return even_pieces(size, piece_bytes) if text.line_ends == LineEnds() else [WHOLE]


def copy_without(file: RecordFile, dropped_rows: np.ndarray, out: BinaryIO) -> None:
    with open_text(file) as text:
        out.write(text.mark)
        for block in line_blocks(text.stream, text.line_ends, BLOCK_BYTES, BLOCK_BYTES):
            positions = block.positions_of(dropped_rows)
            write_without(block.data, block.offsets[positions], block.offsets[positions + 1], out)


def _encoding_of(sample: bytes, file: RecordFile) -> str:
    try:
        return detect_encoding(sample, override=file.reading.encoding, complete=len(sample) < SAMPLE_BYTES)
    except UnreadableError:
        if b"\n" in sample:  # a stretch of garbage, as a crash leaves, should cost only the lines it is in
            return "utf-8"
        if file.reading.read_as != "auto":  # which takes in every file of a folder, photos too
            raise
        raise UnreadableError(Reason.DAMAGED, "it starts with bytes that are not text") from None
