"""The decorators that make kernels, and the types in their annotations."""

import threading
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from lshdedup.native.foreseen import FORESEEN

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item", bound=np.generic)

# Contiguous arrays of one or two dimensions. A kernel reads an `In` and may write an `Out`.
In = Annotated[NDArray[Item], 1, "read"]
In2 = Annotated[NDArray[Item], 2, "read"]
Out = Annotated[NDArray[Item], 1, "write"]
Out2 = Annotated[NDArray[Item], 2, "write"]

# Inside a kernel `int` leaves a number unsigned, and mixing the two kinds can make a float.
signed = cast(Callable[[Any], int], np.int64)

_loading = threading.Lock()


def kernel(function: Function, any_order: bool = False) -> Function:
    """Native code that Python calls. It runs without the GIL, allocates nothing and checks no bounds.

    It takes arrays, ints, floats, bools and named tuples of them, and returns nothing, an int or some ints.
    """
    loaded: Callable[..., Any] | None = None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal loaded
        if loaded is None:
            with _loading:
                from lshdedup.native.loader import load

                loaded = loaded or load(function, any_order)
        return loaded(*arguments)

    call.__dict__["any_order"] = any_order
    return cast(Function, call)


def foreseen_kernel(function: Function) -> Function:
    """A kernel that nearly every search needs once it has read its input. It may be compiled meanwhile."""
    FORESEEN.append(function)
    return kernel(function)


def summing_kernel(function: Function) -> Function:
    """A kernel that may add floats in any order, which lets its sums be vectorised."""
    return kernel(function, any_order=True)


def routine(function: Function, inline: str = "never") -> Function:
    """A function that only kernels call."""
    function.__dict__["inline"] = inline
    return function


def array_routine(function: Function) -> Function:
    """A routine that returns an array. Numba allows that only if it is pasted into its caller."""
    return routine(function, inline="always")
