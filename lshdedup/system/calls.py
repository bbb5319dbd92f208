"""The C library's functions, for kernels that would otherwise take the GIL again for each file."""

import ctypes
import os
from functools import cache

WILL_NEED = getattr(os, "POSIX_FADV_WILLNEED", 0)


@cache
def c_function(name: str) -> int:
    """Its address for `call`, or 0 if this system lacks it."""
    function = getattr(ctypes.CDLL(None), name, None)
    return (function and ctypes.cast(function, ctypes.c_void_p).value) or 0
