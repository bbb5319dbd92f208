"""From a kernel to machine code that stands alone: one C function, which takes the address of its slots."""

from collections.abc import Callable
from functools import cache
from itertools import count
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.extending import register_jitable

from lshdedup.native.lowering import view
from lshdedup.native.numba_settings import jit_enabled
from lshdedup.native.signature import Bundle, Parameter, globals_used, is_routine, parameters_of, result_count
from lshdedup.system.calls import c_function

# Kernels never allocate, so they can do without reference counts.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


@cache
def _register(routine: Any) -> None:
    options = _OPTIONS | {"_nrt": routine.inline == "always"}  # to be typed; its caller's options compile it
    register_jitable(inline=routine.inline, forceinline=True, **options)(routine)


def _numba_type(parameter: Parameter | Bundle) -> Any:
    if isinstance(parameter, Bundle):
        return types.BaseTuple.from_types(list(map(_numba_type, parameter.members)), parameter.kind)
    item = numba.from_dtype(parameter.dtype)
    return (
        types.Array(item, parameter.dimensions, "C", not parameter.is_written)
        if parameter.dimensions
        else item
    )


def _entry_module(compiled: Any, results: int, symbol: str) -> ir.Module:
    """A C function that calls the kernel on what the slots hold, and puts its results in the first ones."""
    context, kinds = compiled.target_context, compiled.signature.args
    module, number = context.create_module(symbol), ir.IntType(64)
    entry = ir.Function(module, ir.FunctionType(ir.VoidType(), [number.as_pointer()]), symbol)
    builder = ir.IRBuilder(entry.append_basic_block())

    def slot(position: int) -> Any:
        return builder.gep(entry.args[0], [number(position)])

    loaded = (builder.load(slot(position)) for position in count())

    def argument(kind: Any) -> Any:
        if isinstance(kind, types.NamedTuple | types.NamedUniTuple):
            return context.make_tuple(builder, kind, list(map(argument, kind.types)))
        if isinstance(kind, types.Array):
            return view(context, builder, kind, next(loaded), [next(loaded) for _ in range(kind.ndim)])
        if kind == types.float64:
            return builder.bitcast(next(loaded), context.get_value_type(kind))
        return builder.trunc(next(loaded), context.get_value_type(kind))

    arguments = list(map(argument, kinds))
    _, result = context.call_internal_no_propagate(builder, compiled.fndesc, compiled.signature, arguments)
    for position in range(results):
        builder.store(result if results == 1 else builder.extract_value(result, position), slot(position))
    builder.ret_void()
    return module


def _require_standing_alone(module: Any) -> None:
    """Code that called into Numba's runtime would work in this run, and crash the next, which lacks it."""
    text = str(module)
    for each in (*module.functions, *module.global_variables):
        is_foreign = each.is_declaration and not each.name.startswith("llvm.")
        if is_foreign and text.count(each.name) > 1 and not c_function(each.name):
            raise LookupError(f"the machine code needs {each.name}")


def machine_code(kernel: Callable[..., Any], any_order: bool, symbol: str, machine: Any) -> bytes:
    for _, value in globals_used(kernel):
        if is_routine(value):
            _register(value)
    kinds, results = tuple(map(_numba_type, parameters_of(kernel))), result_count(kernel)
    returned = {0: types.none, 1: types.int64}.get(results) or types.UniTuple(types.int64, results)
    flags = {"fastmath": {"reassoc"} if any_order else False, **_OPTIONS}
    with jit_enabled():
        compiled = numba.njit(returned(*kinds), **flags)(kernel).overloads[kinds]
    # Linked by hand, because Numba's own C wrapper would optimise the whole kernel a second time.
    module = llvm.parse_assembly(compiled.library.get_llvm_str())
    module.link_in(llvm.parse_assembly(str(_entry_module(compiled, results, symbol))))
    for each in (*module.functions, *module.global_variables):
        if each.name != symbol and not each.is_declaration:
            each.linkage = "internal"  # or it could clash with another kernel's
    _require_standing_alone(module)
    return bytes(machine.emit_object(module))
