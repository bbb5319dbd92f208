"""Kernels through Numba's documented interface alone: the same results, but compiled anew in each run."""

from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types

from lshdedup.native import instructions
from lshdedup.native.numba_settings import jit_enabled
from lshdedup.native.signature import Bundle, Parameter, is_routine, parameters_of, result_count

_intrinsic: Any = extending.intrinsic  # its annotations do not know that Numba gives the first argument
_LOW_HALF, _HALF, _ONE = np.uint64(0xFFFFFFFF), np.uint64(32), np.uint64(1)


@_intrinsic
def _pointer(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(types.voidptr))

    return types.voidptr(types.int64), generate


@_intrinsic
def _call_with_six(_: Any, function: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = ir.IntType(64)
        callee = builder.inttoptr(values[0], ir.FunctionType(number, [number] * 6).as_pointer())
        return builder.call(callee, [builder.extract_value(values[1], at) for at in range(6)])

    return types.int64(types.int64, types.UniTuple(types.int64, 6)), generate


# Each function below stands in for the instruction of its name.


def call(function: Any, a: Any = 0, b: Any = 0, c: Any = 0, d: Any = 0, e: Any = 0, f: Any = 0) -> Any:
    six = np.int64(a), np.int64(b), np.int64(c), np.int64(d), np.int64(e), np.int64(f)
    return _call_with_six(np.int64(function), six)  # C ignores the arguments that a function does not take


def array_at(address: Any, length: Any, item: Any) -> Any:
    return numba.carray(_pointer(np.int64(address)), np.int64(length), item)


def address_of(array: Any) -> Any:
    return np.int64(array.ctypes.data)


def eight_bytes_at(address: Any) -> Any:
    data, word = array_at(address, 8, np.uint8), np.uint64(0)
    for at in range(8):
        word |= np.uint64(data[at]) << np.uint64(8 * at)
    return word


def lower_and_mark(source: Any, target: Any) -> Any:
    given, lowered, marks = array_at(source, 64, np.uint8), array_at(target, 64, np.uint8), np.uint64(0)
    for at in range(64):
        byte = np.int64(given[at])
        is_letter = 0x61 <= byte | 0x20 <= 0x7A
        lowered[at] = byte | 0x20 if is_letter else byte
        if is_letter or 0x30 <= byte <= 0x39 or byte >= 0x80:
            marks |= _ONE << np.uint64(at)
    return marks


def folded_product(left: Any, right: Any) -> Any:
    a, b = np.uint64(left), np.uint64(right)
    a_low, a_high, b_low, b_high = a & _LOW_HALF, a >> _HALF, b & _LOW_HALF, b >> _HALF
    one_middle = a_high * b_low + (a_low * b_low >> _HALF)
    other_middle = a_low * b_high + (one_middle & _LOW_HALF)
    return (a * b) ^ (a_high * b_high + (one_middle >> _HALF) + (other_middle >> _HALF))


def bit_count(bits: Any) -> Any:
    rest, count = np.uint64(bits), 0
    while rest:
        rest, count = rest & (rest - _ONE), count + 1
    return count


def trailing_zeros(bits: Any) -> Any:
    return bit_count(~np.uint64(bits) & (np.uint64(bits) - _ONE))


def prefetch(address: Any) -> None:
    pass


def _with_callees_compiled(function: Any, jit: Callable[..., Any], made: dict[Any, Any]) -> Any:
    """A copy of a function that finds compiled routines and instructions under their usual names."""
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        if not isinstance(callee := names.get(name), FunctionType):
            continue
        if callee.__module__ in (instructions.__name__, __name__):
            callee = globals()[callee.__name__]
        elif not is_routine(callee):
            continue
        if callee not in made:
            made[callee] = jit(_with_callees_compiled(callee, jit, made))
        names[name] = made[callee]
    return FunctionType(function.__code__, names, function.__name__, function.__defaults__)


def _as_declared(parameter: Parameter | Bundle, value: Any) -> Any:
    """A value of just the type that the kernel was compiled for."""
    if isinstance(parameter, Bundle):
        return parameter.kind(*map(_as_declared, parameter.members, value))
    if not parameter.dimensions:
        return parameter.dtype.type(value)
    view = value.view(np.ndarray)
    view.flags.writeable = parameter.is_written and view.flags.writeable
    return view


def _example(parameter: Parameter | Bundle) -> Any:
    if isinstance(parameter, Bundle):
        return list(map(_example, parameter.members))
    return np.zeros((1,) * parameter.dimensions, parameter.dtype)


def compiled(kernel: Callable[..., Any], any_order: bool) -> Callable[..., Any]:
    parameters, results = parameters_of(kernel), result_count(kernel)
    options: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc"} if any_order else False}
    kinds = [numba.typeof(_as_declared(each, _example(each))) for each in parameters]
    returned = {0: types.none, 1: types.int64}.get(results) or types.UniTuple(types.int64, results)
    with jit_enabled():
        whole = _with_callees_compiled(kernel, numba.njit(**options), {})
        function = numba.njit(returned(*kinds), nogil=True, **options)(whole)
    return lambda *arguments: function(*map(_as_declared, parameters, arguments))
