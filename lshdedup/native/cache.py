"""Machine code on disk. A cache that is missing, damaged or full costs a compilation, and never the run."""

import os
import stat
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress

from lshdedup.storage import replacing


def _private_temporary_folder(create: bool) -> str:
    folder = os.path.join(tempfile.gettempdir(), f"lshdedup-kernels-{os.getuid()}")
    if create:
        os.makedirs(folder, mode=0o700, exist_ok=True)
    status = os.lstat(folder)
    if status.st_uid != os.getuid() or not stat.S_ISDIR(status.st_mode) or status.st_mode & 0o077:
        raise PermissionError(f"others could put code in {folder}")
    return folder


def _folders(create: bool) -> Iterator[str]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield chosen
    else:
        yield os.path.join(os.path.dirname(__file__), "__pycache__")
        home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        if os.path.isabs(home):
            yield os.path.join(home, "lshdedup")
    with suppress(OSError):
        yield _private_temporary_folder(create)


def _checksum(code: bytes) -> bytes:
    return zlib.crc32(code).to_bytes(4)


def read(name: str) -> bytes | None:
    for folder in _folders(create=False):
        with suppress(OSError), open(os.path.join(folder, name), "rb") as file:
            checksum, code = file.read(4), file.read()
            if code and checksum == _checksum(code):
                return code
        if os.access(folder, os.W_OK) and os.path.isdir(folder):  # it would have been written here
            break
    return None


def write(name: str, code: bytes) -> None:
    for folder in _folders(create=True):
        with suppress(OSError):
            os.makedirs(folder, exist_ok=True)
            with replacing(os.path.join(folder, name), durable=False) as file:
                file.write(_checksum(code) + code)
            return
