"""Decompressing a file to its last byte.

A compressed file is any number of streams, one after another. The libraries' own readers take a bad second
stream (bzip2, xz), padding (xz) or a cut-off frame (zstd) for the end, so here they get one stream at a time.
"""

import io
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import Any, BinaryIO

from lshdedup.errors import Reason, UnreadableError

PIECE_SIZE = 256 << 10
_INPUT_SIZE = 8 << 10  # what follows a stream's end is copied, and streams may be tiny
# zstandard cannot cap its output, and a byte may expand 32,768 times: this keeps a piece to 64 MB.
_ZSTD_INPUT_SIZE = 2 << 10
_ZSTD_LARGEST_WINDOW = 1 << 31  # `zstd --long=31`, which large public dumps use
_ZSTD_DICTIONARY_FRAME, _ZSTD_DICTIONARY = b"\x5d\x2a\x4d\x18", b"\x37\xa4\x30\xec"
_ZSTD_LARGEST_DICTIONARY = 32 << 20  # as for the zstd command
_BGZIP_HEADER = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0"  # then the block's size, less one
_BGZIP_LARGEST_BLOCK = 1 << 16


def plain_pieces(stream: BinaryIO, compression: str) -> Iterator[bytes]:
    """Pieces that are never empty. A fault of the data is an UnreadableError; one of `stream` passes."""
    if compression == "gzip":
        return _gzip_pieces(stream)
    if compression == "bzip2":
        import bz2

        return _Streams(stream, compression, bz2.BZ2Decompressor, OSError, padding_unit=1).pieces()
    if compression == "xz":
        import lzma

        start = partial(lzma.LZMADecompressor, lzma.FORMAT_XZ)
        return _Streams(stream, compression, start, lzma.LZMAError, padding_unit=4).pieces()
    return _zstd_pieces(stream)


class _Streams:
    """bzip2 or xz. Zero bytes may follow a stream, in multiples of `padding_unit`."""

    def __init__(
        self, stored: BinaryIO, name: str, start: Callable[[], Any], fault: type[Exception], padding_unit: int
    ) -> None:
        self._read = partial(stored.read, _INPUT_SIZE)
        self._name, self._start, self._fault, self._padding_unit = name, start, fault, padding_unit

    def pieces(self) -> Iterator[bytes]:
        compressed = self._read()
        while compressed:
            compressed = self._past_padding((yield from self._one_stream(compressed)))

    def _one_stream(self, compressed: bytes) -> Generator[bytes, None, bytes]:
        """Returns what was read past the stream's end."""
        decompressor = self._start()
        while True:
            try:
                piece = decompressor.decompress(compressed, PIECE_SIZE)
            except self._fault as error:
                raise _corrupt(self._name, error) from None
            if piece:
                yield piece
            if decompressor.eof:
                return decompressor.unused_data
            # bz2 asks for input while it still holds some of a block's output.
            compressed = b"" if piece else self._read()
            if not (piece or compressed):
                raise _cut_short(self._name)

    def _past_padding(self, following: bytes) -> bytes:
        padding = 0
        while True:
            rest = following.lstrip(b"\0")
            padding += len(following) - len(rest)
            if rest or not (following := self._read()):
                break
        if padding % self._padding_unit:
            raise _corrupt(self._name, "stray zero bytes after a stream")
        return rest


def _gzip_pieces(stream: BinaryIO) -> Iterator[bytes]:
    """ISA-L is nearly three times as fast as zlib, but drops the piece in which it meets a fault."""
    from isal import igzip, isal_zlib

    start, given = stream.tell(), 0
    try:
        with igzip.open(stream, "rb") as reader:
            while piece := reader.read1(PIECE_SIZE):
                given += len(piece)
                yield piece
    except (EOFError, igzip.BadGzipFile, isal_zlib.error):  # type: ignore[misc]  # its stub is wrong
        stream.seek(start)
        yield from _past(given, _gzip_pieces_by_zlib(stream))
    if _lacks_bgzip_end(stream):
        raise _cut_short("gzip")


def _gzip_pieces_by_zlib(stream: BinaryIO) -> Iterator[bytes]:
    import gzip
    import zlib

    try:
        with gzip.open(stream, "rb") as reader:
            while piece := reader.read1(PIECE_SIZE):
                yield piece
    except EOFError:
        raise _cut_short("gzip") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise _corrupt("gzip", error) from None


def _past(count: int, pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Without the first `count` bytes."""
    for piece in pieces:
        if count < len(piece):
            yield piece[count:]
        count = max(count - len(piece), 0)


def _lacks_bgzip_end(stream: BinaryIO) -> bool:
    """bgzip writes whole streams, so one that is killed leaves valid gzip. But its last is an empty one."""
    size = stream.seek(0, io.SEEK_END)
    stream.seek(max(size - _BGZIP_LARGEST_BLOCK, 0))
    _, header, block = stream.read().rpartition(_BGZIP_HEADER)
    is_last = header and int.from_bytes(block[:2], "little") + 1 == len(header + block)
    return bool(is_last) and any(block[-4:])  # a stream ends with the length of its content


def _zstd_pieces(stream: BinaryIO) -> Iterator[bytes]:
    import zstandard

    try:
        dictionary = zstandard.ZstdCompressionDict(data) if (data := _zstd_dictionary(stream)) else None
        decompressor = zstandard.ZstdDecompressor(dictionary, _ZSTD_LARGEST_WINDOW)
    except zstandard.ZstdError as error:
        raise _corrupt("zstd", error) from None
    frame, left_over = None, b""
    while compressed := left_over or stream.read(_ZSTD_INPUT_SIZE):
        frame = frame or decompressor.decompressobj()
        try:
            piece = frame.decompress(compressed)
        except zstandard.ZstdError as error:
            raise _corrupt("zstd", error) from None
        if piece:
            yield piece
        frame, left_over = (None, frame.unused_data) if frame.eof else (frame, b"")
    if frame is not None:
        raise _cut_short("zstd")


def _zstd_dictionary(stream: BinaryIO) -> bytes:
    """A web archive may start with the dictionary of its records, in a frame that others skip."""
    import zstandard

    start, head, data = stream.tell(), stream.read(8), b""
    if head.startswith(_ZSTD_DICTIONARY_FRAME):
        data = stream.read(min(int.from_bytes(head[4:], "little"), _ZSTD_LARGEST_DICTIONARY))
        if data.startswith(zstandard.FRAME_HEADER):
            data = zstandard.ZstdDecompressor().stream_reader(data).read(_ZSTD_LARGEST_DICTIONARY)
    stream.seek(start)
    return data if data.startswith(_ZSTD_DICTIONARY) else b""


def _cut_short(compression: str) -> UnreadableError:
    return UnreadableError(Reason.DAMAGED, f"the {compression} data is cut short")


def _corrupt(compression: str, cause: object) -> UnreadableError:
    return UnreadableError(Reason.DAMAGED, f"the {compression} data is corrupt ({cause})")
