"""gzip, bzip2, xz and zstd streams, told apart by their content."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, cast

from lshdedup.errors import Reason, UnreadableError

_SIGNATURE = re.compile(
    rb"(?P<gzip>\x1f\x8b\x08)"
    rb"|(?P<bzip2>BZh[1-9](?:1AY&SY|\x17rE8P\x90))"  # a first block, or the end of an empty stream
    rb"|(?P<xz>\xfd7zXZ\x00)"
    rb"|(?P<zstd>\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)"  # pzstd starts with a skippable frame
)
_SIGNATURE_SIZE = 10
ENDINGS = {"gzip": (".gz", ".gzip"), "bzip2": (".bz2", ".bzip2"), "xz": (".xz",), "zstd": (".zst", ".zstd")}
SUFFIXES = tuple(ending for endings in ENDINGS.values() for ending in endings)
_PIECE_SIZE = 256 << 10
# zstandard cannot cap its output, and a byte may expand 32,768 times: this keeps a piece to 64 MB.
_ZSTD_INPUT_SIZE = 2 << 10
_ZSTD_LARGEST_WINDOW = 1 << 31  # `zstd --long=31`, which large public dumps use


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
    """
    start = stream.tell()
    compression = compression_of(stream.read(_SIGNATURE_SIZE))
    stream.seek(start)
    if compression is None:
        return stream
    return cast(BinaryIO, _GoodBytesFirst(_Decompressed(stream, compression), _PIECE_SIZE))


@contextmanager
def compressing(stream: BinaryIO, compression: str | None) -> Iterator[BinaryIO]:
    """Write through a fast compressor that gives the same bytes each time. `stream` stays open."""
    if compression is None:
        yield stream
        return
    # The buffer makes small writes cheap.
    with io.BufferedWriter(_compressor(stream, compression), _PIECE_SIZE) as writer:
        yield cast(BinaryIO, writer)


def _compressor(stream: BinaryIO, compression: str) -> Any:
    if compression == "gzip":
        import gzip

        return gzip.GzipFile(filename="", mode="wb", compresslevel=1, fileobj=stream, mtime=0)
    if compression == "bzip2":
        import bz2

        return bz2.BZ2File(stream, "wb", compresslevel=1)
    if compression == "xz":
        import lzma

        return lzma.LZMAFile(stream, "wb", preset=1)
    import zstandard

    return zstandard.ZstdCompressor(level=3, write_checksum=True).stream_writer(stream, closefd=False)


def _pieces(stream: BinaryIO, compression: str) -> Iterator[bytes]:
    if compression == "zstd":
        yield from _zstd_pieces(stream)
        return
    from importlib import import_module

    module = import_module({"gzip": "gzip", "bzip2": "bz2", "xz": "lzma"}[compression])
    with module.open(stream, "rb") as reader:
        while piece := reader.read1(_PIECE_SIZE):
            yield piece


def _zstd_pieces(stream: BinaryIO) -> Iterator[bytes]:
    """Frame by frame, because zstandard's own stream reader takes a cut-off frame for the end."""
    import zstandard

    decompressor = zstandard.ZstdDecompressor(max_window_size=_ZSTD_LARGEST_WINDOW)
    frame, left_over = None, b""
    while compressed := left_over or stream.read(_ZSTD_INPUT_SIZE):
        frame = frame or decompressor.decompressobj()
        if piece := frame.decompress(compressed):
            yield piece
        frame, left_over = (None, frame.unused_data) if frame.eof else (frame, b"")
    if frame is not None:
        raise EOFError


class _Decompressed(io.RawIOBase):
    def __init__(self, stream: BinaryIO, compression: str) -> None:
        self._compression = compression
        self._pieces = _pieces(stream, compression)
        self._piece = memoryview(b"")
        self._damage = ""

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
        if not self._damage:
            try:
                return next(self._pieces, b"")
            except EOFError:
                self._damage = f"the {self._compression} data is cut short"
            except Exception as error:  # each decompressor has error types of its own
                if isinstance(error, MemoryError) or getattr(error, "errno", None):
                    raise  # the machine's fault, not the file's
                self._damage = f"the {self._compression} data is corrupt ({error})"
        raise UnreadableError(Reason.DAMAGED, self._damage)


class _GoodBytesFirst(io.BufferedReader):
    """A plain BufferedReader drops what it has gathered when a later raw read fails."""

    def read(self, size: int | None = -1) -> bytes:
        if size is None or size < 0:
            return super().read()
        pieces = []
        try:
            while size and (piece := self.read1(min(size, _PIECE_SIZE))):
                pieces.append(piece)
                size -= len(piece)
        except UnreadableError:
            if not pieces:
                raise
        return b"".join(pieces)

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        data = self.read(len(view))
        view[: len(data)] = data
        return len(data)
