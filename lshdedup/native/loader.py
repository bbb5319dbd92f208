"""Making a kernel callable: from stored machine code, or else through plain Numba."""

import ctypes
import errno
import mmap
from collections.abc import Callable
from functools import cache as once
from typing import Any

from lshdedup.errors import LshdedupError
from lshdedup.observer import announce_compilation, logger


def load(kernel: Callable[..., Any], any_order: bool) -> Callable[..., Any]:
    _require_executable_memory()
    try:
        from lshdedup.native.linking import linked

        return linked(kernel, any_order)
    except MemoryError:
        raise
    except Exception:  # a new Numba or llvmlite may fail in any way
        logger.debug("cannot link the kernel %s", kernel.__name__, exc_info=True)
    announce_compilation()
    try:
        from lshdedup.native.plain import compiled

        function = compiled(kernel, any_order)
    except MemoryError:
        raise
    except Exception as error:
        cause = str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
        raise LshdedupError(
            f"Numba cannot compile {kernel.__name__}: {cause}. Install lshdedup again, or an earlier Numba."
        ) from error
    _warn_of_slow_starts()
    return function


@once
def _warn_of_slow_starts() -> None:
    logger.warning(
        "lshdedup cannot keep the machine code of this Numba, so every run compiles anew. The results are "
        "the same. For a quick start, upgrade lshdedup or install an earlier Numba."
    )


@once
def _require_executable_memory() -> None:
    """Where the system forbids it, LLVM does not notice, and the first call would crash the process."""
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
