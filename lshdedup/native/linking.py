"""Putting a kernel's machine code into this process, and calling it."""

import ctypes
import os
import struct
import sys
from collections.abc import Callable
from functools import cache as once
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import mmh3
import numpy as np

from lshdedup.native import cache
from lshdedup.native.numba_settings import version_and_settings
from lshdedup.native.signature import Bundle, globals_used, is_routine, parameters_of, result_count
from lshdedup.observer import announce_compilation

Compile = Callable[[Callable[..., Any], bool], bytes]
_Entry = ctypes.CFUNCTYPE(None, ctypes.c_void_p)  # ctypes releases the GIL around it


@once
def _processor() -> tuple[str, str]:
    """Numba's two variables can name a plainer processor than this one."""
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        try:
            features = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot ask every system
            features = ""
    return name or llvm.get_host_cpu_name(), features


def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_default_triple().create_target_machine(*_processor(), opt=3, jit=True)


@once
def _linker() -> Any:
    machine = _machine()  # first, because it sets LLVM up
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)


@once
def _toolchain() -> bytes:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    return ascii((sources, _processor(), llvmlite.__version__, version_and_settings(), sys.version)).encode()


def _description(value: Any) -> Any:
    if is_routine(value):
        return value.__code__.co_code, value.__code__.co_consts, value.__code__.co_names
    return value.tobytes() if isinstance(value, np.ndarray) else getattr(value, "__name__", value)


def _symbol(kernel: Callable[..., Any], any_order: bool) -> str:
    """A name that changes whenever the machine code could."""
    code, used = kernel.__code__, {name: _description(value) for name, value in globals_used(kernel)}
    described = code.co_code, code.co_consts, code.co_names, used, parameters_of(kernel), any_order
    digest = mmh3.mmh3_x64_128_digest(_toolchain() + ascii(described).encode())
    return f"{kernel.__name__.strip('_')}_{digest.hex()}"


def is_cached(kernel: Callable[..., Any]) -> bool:
    return cache.read(f"{_symbol(kernel, False)}.kernel") is not None


def machine_code_of(kernel: Callable[..., Any], any_order: bool) -> bytes:
    symbol = _symbol(kernel, any_order)
    if (code := cache.read(f"{symbol}.kernel")) is None:
        from lshdedup.native.compiler import machine_code

        cache.write(f"{symbol}.kernel", code := machine_code(kernel, any_order, symbol, _machine()))
    return code


def _entry(kernel: Callable[..., Any], any_order: bool, compile: Compile) -> Callable[[Any], None]:
    symbol = _symbol(kernel, any_order)
    if (code := cache.read(f"{symbol}.kernel")) is None:
        announce_compilation()
        code = compile(kernel, any_order)
    linker = _linker()
    linker.add_object_file(llvm.ObjectFileRef.from_data(code))
    linker.finalize_object()
    if not (address := linker.get_function_address(symbol)):
        raise LookupError(symbol)
    return _Entry(address)


def linked(
    kernel: Callable[..., Any], any_order: bool, compile: Compile = machine_code_of
) -> Callable[..., Any]:
    """The kernel as a Python function, which refuses an array that the machine code would misread."""
    entry, declared, results = _entry(kernel, any_order, compile), parameters_of(kernel), result_count(kernel)
    parameters = [one for each in declared for one in (each.members if isinstance(each, Bundle) else [each])]
    codes = (
        "d" if each.dtype == float and not each.dimensions else "q" * (1 + each.dimensions)
        for each in parameters
    )
    layout = struct.Struct("".join(codes) + "8x" * results)
    slots_type = ctypes.c_int64 * (layout.size // 8)

    def call(*arguments: Any) -> Any:
        flat = (one for each in arguments for one in (each if isinstance(each, tuple) else [each]))
        values = []
        for (name, dtype, dimensions, is_written), value in zip(parameters, flat, strict=True):
            if not dimensions:
                values.append(value)
                continue
            flags = value.flags
            if (
                value.dtype != dtype
                or value.ndim != dimensions
                or not flags.c_contiguous
                or is_written > flags.writeable
            ):
                raise TypeError(f"{kernel.__name__}: {name} is not a contiguous {dtype} array as annotated")
            values += (value.ctypes.data, *value.shape)
        layout.pack_into(slots := slots_type(), 0, *values)
        entry(slots)
        return None if not results else slots[0] if results == 1 else tuple(slots[:results])

    return call
