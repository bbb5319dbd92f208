"""Cutting an archive between its records, so that all cores can read its pages.

That takes a pass over the whole file, which costs little beside the reading of pages, and finds any damage.
"""

import io
from collections import deque
from collections.abc import Iterator
from typing import Any, BinaryIO, cast

from isal import isal_zlib

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.model import Piece
from lshdedup.sources.records.web.framing import records_of

_INPUT_BYTES = 16 << 10


def pieces_of(stored: BinaryIO, is_gzip: bool, size: int, piece_bytes: int) -> list[Piece]:
    """Runs of stored bytes. Raises UnreadableError unless each is a sound archive by itself."""
    starts = [0]
    for end in _member_ends(stored, size) if is_gzip else _record_ends(stored):
        if end - starts[-1] >= piece_bytes and end < size:
            starts.append(end)
    return list(map(Piece, starts, [*starts[1:], size]))


def _record_ends(stored: BinaryIO) -> Iterator[int]:
    for record in records_of(stored):
        deque(record.block, maxlen=0)
        yield stored.tell()


def _member_ends(stored: BinaryIO, size: int) -> Iterator[int]:
    while stored.tell() < size:
        deque(records_of(cast(BinaryIO, io.BufferedReader(_Member(stored)))), maxlen=0)
        yield stored.tell()


class _Member(io.RawIOBase):
    """The content of one gzip stream. It leaves the file at the start of the next."""

    def __init__(self, stored: BinaryIO) -> None:
        self._stored, self._inflater = stored, isal_zlib.decompressobj(31)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        inflater, plain = self._inflater, b""
        while not (plain or inflater.eof):
            packed = inflater.unconsumed_tail or self._stored.read(_INPUT_BYTES)
            try:
                plain = inflater.decompress(packed, len(buffer))
            except isal_zlib.error as error:  # type: ignore[misc]  # its stub is wrong
                raise UnreadableError(Reason.DAMAGED, str(error)) from None
            if inflater.eof:
                self._stored.seek(-len(inflater.unused_data), io.SEEK_CUR)
            elif not (plain or packed):
                raise UnreadableError(Reason.DAMAGED, "the gzip data is cut short")
        buffer[: len(plain)] = plain
        return len(plain)


class Window(io.RawIOBase):
    """One piece of a file, as if there were no more."""

    def __init__(self, stored: BinaryIO, piece: Piece) -> None:
        self._stored, self._piece = stored, piece
        stored.seek(piece.start)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origin = (self._piece.start, self._stored.tell(), self._piece.stop)[whence]
        return self._stored.seek(origin + offset) - self._piece.start

    def readinto(self, buffer: Any) -> int:
        data = self._stored.read(max(min(len(buffer), self._piece.stop - self._stored.tell()), 0))
        buffer[: len(data)] = data
        return len(data)
