"""The C library's functions, for kernels that would otherwise take the GIL again for each file."""

import ctypes
import errno
import mmap
import os
import sys
from functools import cache
from typing import NamedTuple

from lshdedup.errors import LshdedupError

WILL_NEED = getattr(os, "POSIX_FADV_WILLNEED", 0)


class _Statx(NamedTuple):
    """From Linux's statx(2), whose numbers and layout are the same on every processor."""

    here: int = -100
    no_follow: int = 0x100
    wanted: int = 0x3C0  # the times of modification and change, the inode and the size
    words: int = 32  # of 64 bits, in its answer; the rest are positions among them
    inode: int = 4
    size: int = 5
    changed: int = 12
    modified: int = 14
    device: int = 17


STATX = _Statx()


@cache
def c_function(name: str) -> int:
    """Its address for `call`, or 0 if this system lacks it."""
    function = getattr(ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None), name, None)
    return (function and ctypes.cast(function, ctypes.c_void_p).value) or 0


def system_call(name: str) -> int:
    """As `c_function`, but only where its arguments and answers are proven. Elsewhere Python does the job."""
    return c_function(name) if sys.platform == "linux" else 0


def device_number(major: int, minor: int) -> int:
    return os.makedev(major, minor) % 2**64


@cache
def require_executable_memory() -> None:
    """Where the system forbids it, LLVM does not notice, and the first call would crash the process."""
    if sys.platform == "win32":
        return
    protect = ctypes.CDLL(None, use_errno=True).mprotect
    protect.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int
    with mmap.mmap(-1, mmap.PAGESIZE, mmap.MAP_PRIVATE) as page:
        address = ctypes.addressof(ctypes.c_char.from_buffer(page))
        failed = protect(address, mmap.PAGESIZE, mmap.PROT_READ | mmap.PROT_EXEC)
    if failed and ctypes.get_errno() in (errno.EACCES, errno.EPERM):
        raise LshdedupError(
            "this process may not make memory executable, which lshdedup needs for its compiled code. "
            "Under systemd, set MemoryDenyWriteExecute=no for this service; under SELinux, allow execmem."
        )
