"""Machine operations that Numba has no words for. Only kernels can call them.

`lowering` has their code, and `plain` a slower stand-in for each.
"""

from typing import Any

import numpy as np


def eight_bytes_at(address: int) -> np.uint64:
    raise NotImplementedError


def lower_and_mark(source: int, target: int) -> np.uint64:
    """Copy 64 bytes in lower case. Returns a bit for each: set for a letter, a digit, or past ASCII."""
    raise NotImplementedError


def folded_product(left: np.uint64, right: np.uint64) -> np.uint64:
    """The two halves of the 128-bit product, combined by exclusive or."""
    raise NotImplementedError


def trailing_zeros(bits: np.uint64) -> int:
    raise NotImplementedError


def bit_count(bits: np.uint64) -> int:
    raise NotImplementedError


def prefetch(address: int) -> None:
    """Start fetching memory that will be read soon. Any address is safe."""
    raise NotImplementedError


def call(function: Any, *arguments: Any) -> int:
    """Call the C function at an address with integers and addresses. An `int` result is the lower half."""
    raise NotImplementedError


def address_of(array: np.ndarray) -> int:
    raise NotImplementedError


def array_at(address: int, length: Any, item: type) -> np.ndarray:
    """The memory at an address as an array: how one kernel reaches into any number of mapped files."""
    raise NotImplementedError
