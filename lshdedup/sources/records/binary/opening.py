"""Opening a file that cannot be read from front to back, and telling Arrow's faults from the disk's."""

import errno
import io
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, cast

import pyarrow as pa

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.decoding.compression import decompressing
from lshdedup.sources.records.binary.wide_integers import wide_columns
from lshdedup.storage import open_input

SLICE_BYTES = 2 << 20


@contextmanager
def open_seekable(path: str) -> Iterator[BinaryIO]:
    """The file itself or, if it is compressed as a whole, a temporary copy that is not."""
    with open_input(path) as stored:
        plain = decompressing(stored)
        if plain is stored:
            yield stored
            return
        with tempfile.TemporaryFile() as spooled:
            shutil.copyfileobj(plain, spooled, 1 << 20)
            spooled.seek(0)
            yield spooled


@contextmanager
def open_for_arrow(path: str, format_name: str) -> Iterator[BinaryIO]:
    """The file, with whatever Arrow finds wrong while it is open turned into UnreadableError."""
    with open_seekable(path) as stream:
        watched = _Watched(stream)
        try:
            yield cast(BinaryIO, watched)
        except MemoryError as error:  # a damaged page may claim any size, but so may a sound one
            raise OSError(errno.ENOMEM, os.strerror(errno.ENOMEM)) from error
        except (pa.ArrowException, OSError, UnicodeError) as error:
            if watched.error:
                raise watched.error from None
            if getattr(error, "errno", None):  # from the output of a copy
                raise
            detail = str(error).strip().partition("\n")[0]
            if "more than 64 bits" in detail:
                detail = f"the column {', '.join(map(repr, wide_columns(stream)))} holds 128-bit integers"
                raise UnreadableError(Reason.UNSUPPORTED, f"{detail}, which Arrow cannot read") from error
            reason = Reason.ENCRYPTED if "encrypt" in detail.lower() else Reason.DAMAGED
            raise UnreadableError(reason, f"not readable as {format_name} ({detail})") from error


class _Watched(io.RawIOBase):
    """Notes a failure to read. Arrow raises OSError for bad content too, so its errors cannot tell."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._size = stream, stream.seek(0, os.SEEK_END)
        stream.seek(0)
        self.error: OSError | None = None

    def read(self, size: int = -1) -> bytes:
        try:
            return self._stream.read(max(min(size, self._size), -1))  # damage may ask for terabytes
        except OSError as error:
            self.error = error
            raise

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        try:
            return self._stream.seek(offset, whence)
        except OSError as error:
            self.error = error
            raise

    def readable(self) -> bool:
        return True
