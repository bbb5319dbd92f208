"""Machine code on disk. A cache that is missing, damaged or full costs a compilation, and never the run.

What is read here is run, so a folder or a file that anyone else could have written counts as missing.
"""

import os
import stat
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from lshdedup.storage import replacing


def _folders() -> Iterator[str]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield chosen
    else:
        yield os.path.join(os.path.dirname(__file__), "__pycache__")
        home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        if os.path.isabs(home):
            yield os.path.join(home, "lshdedup")
    with suppress(OSError):
        temporary = os.path.join(tempfile.gettempdir(), f"lshdedup-kernels-{os.geteuid()}")
        if not os.path.islink(temporary):  # anyone may have put it there
            yield temporary


@contextmanager
def _trusted(path: str, flags: int, folder: int | None = None) -> Iterator[int]:
    """A descriptor, so that what is checked is what is read."""
    descriptor = os.open(path, os.O_RDONLY | flags, dir_fd=folder)
    try:
        status = os.fstat(descriptor)
        if status.st_uid not in (0, os.geteuid()) or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
            raise PermissionError(f"others could put code in {path}")
        yield descriptor
    finally:
        os.close(descriptor)


def _checksum(code: bytes) -> bytes:
    return zlib.crc32(code).to_bytes(4)


def read(name: str) -> bytes | None:
    for path in _folders():
        with suppress(OSError), _trusted(path, os.O_DIRECTORY) as folder:
            with suppress(OSError), _trusted(name, os.O_NOFOLLOW | os.O_NONBLOCK, folder) as descriptor:
                data = os.read(descriptor, os.fstat(descriptor).st_size)
                if (code := data[4:]) and data[:4] == _checksum(code):
                    return code
            if os.access(path, os.W_OK):  # it would have been written here
                break
    return None


def write(name: str, code: bytes) -> None:
    for path in _folders():
        with suppress(OSError):
            os.makedirs(path, 0o755, exist_ok=True)
            with _trusted(path, os.O_DIRECTORY), replacing(os.path.join(path, name), False, 0o644) as file:
                file.write(_checksum(code) + code)
            return
