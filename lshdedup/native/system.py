"""The C library's functions, for kernels that would otherwise take the GIL again for each file."""

import ctypes
from functools import cache

import numpy as np
import pyarrow as pa

from lshdedup import arrays


@cache
def c_function(name: str) -> int:
    """Its address for `call`, or 0 if this system lacks it."""
    function = getattr(ctypes.CDLL(None), name, None)
    return (function and ctypes.cast(function, ctypes.c_void_p).value) or 0


def c_strings(strings: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The strings with a NUL after each, and their offsets."""
    return arrays.flat_bytes(arrays.concatenated(strings, b"\0"))
