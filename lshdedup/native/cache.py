"""Machine code on disk. A cache that is missing, damaged or full costs a compilation, and never the run.

What is read here is run, so a folder or a file that anyone else could have written counts as missing.
"""

import os
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress

from lshdedup.storage.local import replacing
from lshdedup.system.files import HAS_OWNERS, trusted, user


def _folders() -> Iterator[str]:
    """platformdirs knows one of these four, so it would save no more than two lines."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield chosen
    else:
        yield os.path.join(os.path.dirname(__file__), "__pycache__")
        home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        if os.path.isabs(home):
            yield os.path.join(home, "lshdedup")
    with suppress(OSError):
        temporary = os.path.join(tempfile.gettempdir(), f"lshdedup-kernels-{user()}")
        if HAS_OWNERS and not os.path.islink(temporary):  # anyone may have put it there
            yield temporary


def _checksum(code: bytes) -> bytes:
    return zlib.crc32(code).to_bytes(4)


def read(name: str) -> bytes | None:
    for path in _folders():
        with suppress(OSError), trusted(path) as folder:
            with suppress(OSError), trusted(name, folder) as descriptor:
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
            with trusted(path), replacing(os.path.join(path, name), False, 0o644) as file:
                file.write(_checksum(code) + code)
            return
