"""gzip, bzip2, xz and zstd streams, told apart by their content."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import Any, BinaryIO, cast

from lshdedup.errors import UnreadableError
from lshdedup.sources.decoding.unpacking import PIECE_SIZE, plain_pieces

_SIGNATURE = re.compile(
    rb"(?P<gzip>\x1f\x8b\x08)"
    rb"|(?P<bzip2>BZh[1-9](?:1AY&SY|\x17rE8P\x90))"  # a first block, or the end of an empty stream
    rb"|(?P<xz>\xfd7zXZ\x00)"
    rb"|(?P<zstd>\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)"  # pzstd starts with a skippable frame
)
SIGNATURE_SIZE = 10
ENDINGS = {"gzip": (".gz", ".gzip"), "bzip2": (".bz2", ".bzip2"), "xz": (".xz",), "zstd": (".zst", ".zstd")}
SUFFIXES = tuple(ending for endings in ENDINGS.values() for ending in endings)


def compression_of(head: bytes | memoryview) -> str | None:
    """The compression that the first ten bytes of a file announce: gzip, bzip2, xz, zstd or None."""
    match = _SIGNATURE.match(head)
    return match.lastgroup if match else None


def compression_named_by(name: str) -> str | None:
    return next((kind for kind, endings in ENDINGS.items() if name.lower().endswith(endings)), None)


def without_compression_suffix(name: str) -> str:
    return name.rpartition(".")[0] if name.lower().endswith(SUFFIXES) else name


def decompressing(stream: BinaryIO) -> BinaryIO:
    """The plain bytes of a seekable stream, which is returned as it is unless it is compressed.

    On damage, `read(size)` and `readinto` come up short, and the next call raises UnreadableError:
    read until nothing comes. A `read()` of everything, or of the line that was cut, raises at once.
    An OSError of the stream itself passes as it is.
    """
    start = stream.tell()
    compression = compression_of(stream.read(SIGNATURE_SIZE))
    stream.seek(start)
    if compression is None:
        return stream
    return cast(BinaryIO, _GoodBytesFirst(_Decompressed(plain_pieces(stream, compression)), PIECE_SIZE))


@contextmanager
def compressing(stream: BinaryIO, compression: str | None) -> Iterator[BinaryIO]:
    """Write through a fast compressor that gives the same bytes each time. `stream` stays open."""
    if compression is None:
        yield stream
        return
    # The buffer makes small writes cheap.
    with io.BufferedWriter(_compressor(stream, compression), PIECE_SIZE) as writer:
        yield cast(BinaryIO, writer)


def _compressor(stream: BinaryIO, compression: str) -> Any:
    if compression == "gzip":
        from isal import igzip

        return igzip.IGzipFile(filename="", mode="wb", compresslevel=1, fileobj=stream, mtime=0)
    if compression == "bzip2":
        import bz2

        return bz2.BZ2File(stream, "wb", compresslevel=1)
    if compression == "xz":
        import lzma

        return lzma.LZMAFile(stream, "wb", preset=1)
    import zstandard

    return zstandard.ZstdCompressor(level=3, write_checksum=True).stream_writer(stream, closefd=False)


class _Decompressed(io.RawIOBase):
    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = pieces
        self._piece = memoryview(b"")
        self._fault: Exception | None = None  # a generator that has raised would go on to say "the end"

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._piece:
            self._piece = memoryview(self._next_piece())
        size = min(len(buffer), len(self._piece))
        buffer[:size] = self._piece[:size]
        self._piece = self._piece[size:]
        return size

    def _next_piece(self) -> bytes:
        if self._fault:
            raise copy(self._fault)
        try:
            return next(self._pieces, b"")
        except Exception as error:
            self._fault = copy(error)  # without its traceback, which would keep the callers' data alive
            raise


class _GoodBytesFirst(io.BufferedReader):
    """A plain BufferedReader drops what it has gathered when a later raw read fails."""

    def read(self, size: int | None = -1) -> bytes:
        if size is None or size < 0:
            return super().read()
        pieces = []
        try:
            while size and (piece := self.read1(min(size, PIECE_SIZE))):
                pieces.append(piece)
                size -= len(piece)
        except UnreadableError:
            if not pieces:
                raise
        return b"".join(pieces)

    def readinto(self, buffer: Any) -> int:
        view, filled = memoryview(buffer).cast("B"), 0
        try:
            while filled < len(view) and (size := self.readinto1(view[filled:])):
                filled += size
        except UnreadableError:
            if not filled:
                raise
        return filled
