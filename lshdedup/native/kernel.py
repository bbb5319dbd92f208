"""The `kernel` decorator: compiled on first use for the types in its annotations, and cached on disk."""

import inspect
import os
import stat
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numpy.typing import NDArray

from lshdedup.observer import announce_compilation

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item", bound=np.generic)

# Contiguous arrays of one or two dimensions. A kernel reads an `In` and may write an `Out`.
In = Annotated[NDArray[Item], 1, "read"]
In2 = Annotated[NDArray[Item], 2, "read"]
Out = Annotated[NDArray[Item], 1, "write"]
Out2 = Annotated[NDArray[Item], 2, "write"]

# Inside a kernel `int` leaves a number unsigned, and mixing the two kinds can make a float.
signed: Callable[[Any], int] = np.int64

_njit: Callable[..., Any] = numba.njit
_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean, np.uint64: numba.uint64}
# Kernels never allocate, so they can do without reference counts, which cost more than a short loop.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_compiling = threading.Lock()


class _ForgivingCache(FunctionCache):
    """A cache that is damaged, or on a full disk, costs a compilation and never the run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            # The public method first imports all that compiling needs, which takes a third of a second.
            if (compiled := self._load_overload(sig, target_context)) is not None:
                return compiled
        announce_compilation()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            self.flush()  # a kernel has one signature, and a damaged list of them would block the save
            super().save_overload(sig, data)


def _private_temporary_folder() -> str:
    folder = os.path.join(tempfile.gettempdir(), f"lshdedup-kernels-{os.getuid()}")
    os.makedirs(folder, mode=0o700, exist_ok=True)
    status = os.lstat(folder)
    if status.st_uid != os.getuid() or not stat.S_ISDIR(status.st_mode) or status.st_mode & 0o077:
        raise PermissionError(f"others could put code in {folder}")
    return folder


def _attach_cache(dispatcher: Any) -> None:
    try:
        dispatcher._cache = _ForgivingCache(dispatcher.py_func)
    except RuntimeError:  # neither the package's folder nor the home folder can be written
        try:
            setattr(numba.config, "CACHE_DIR", _private_temporary_folder())  # noqa: B010
            dispatcher._cache = _ForgivingCache(dispatcher.py_func)
        except (OSError, RuntimeError):
            announce_compilation()


def _numba_type(annotation: Any) -> Any:
    if get_origin(annotation) is not Annotated:
        return _SCALARS[annotation]
    array, dimensions, access = get_args(annotation)
    item = get_args(array)[-1]
    item = get_args(item)[0] if get_args(item) else item
    return numba.types.Array(numba.from_dtype(np.dtype(item)), dimensions, "C", readonly=access == "read")


def _compiled(function: Callable[..., Any], any_order: bool) -> Any:
    dispatcher = _njit(fastmath={"reassoc"} if any_order else False, **_OPTIONS)(function)
    _attach_cache(dispatcher)
    parameters = inspect.signature(function).parameters.values()
    dispatcher.compile(tuple(_numba_type(parameter.annotation) for parameter in parameters))
    dispatcher.disable_compile()
    return dispatcher


def kernel(function: Function, any_order: bool = False) -> Function:
    """Native code that Python calls, and that runs without the GIL."""
    dispatcher = None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal dispatcher
        if dispatcher is None:
            with _compiling:
                dispatcher = dispatcher or _compiled(function, any_order)
        return dispatcher(*arguments)

    return cast(Function, call)


def summing_kernel(function: Function) -> Function:
    """A kernel that may add floats in any order, which lets its sums be vectorised."""
    return kernel(function, any_order=True)


def routine(function: Function) -> Function:
    """Native code that only kernels call."""
    return cast(Function, _njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def array_routine(function: Function) -> Function:
    """A routine that returns an array. Numba allows that only if it is pasted into its caller."""
    return cast(Function, _njit(inline="always", **_OPTIONS)(function))
