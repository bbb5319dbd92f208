"""From a kernel to machine code that stands alone: one C function, which takes the address of its slots."""

from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types
from numba.extending import intrinsic, register_jitable

from lshdedup.native.lowering import view
from lshdedup.native.signature import Parameter, globals_used, is_routine, parameters_of, result_count

# Kernels never allocate, so they can do without reference counts.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
_intrinsic: Callable[..., Any] = intrinsic
_cfunc: Callable[..., Any] = numba.cfunc


@cache
def _register(routine: Any) -> None:
    options = _OPTIONS | {"_nrt": routine.inline == "always"}  # to be typed; its caller's options compile it
    register_jitable(inline=routine.inline, forceinline=True, **options)(routine)


def _numba_type(parameter: Parameter) -> Any:
    item = numba.from_dtype(parameter.dtype)
    return (
        types.Array(item, parameter.dimensions, "C", not parameter.is_written)
        if parameter.dimensions
        else item
    )


def _through_slots(kernel: Callable[..., Any], any_order: bool) -> Any:
    """An intrinsic that calls the kernel on what the slots hold, and puts its results in the first ones."""
    kinds = tuple(map(_numba_type, parameters_of(kernel)))
    count = result_count(kernel)
    returned = types.none if not count else types.int64 if count == 1 else types.UniTuple(types.int64, count)
    flags = {"fastmath": {"reassoc"} if any_order else False, **_OPTIONS}
    compiled = numba.njit(returned(*kinds), **flags)(kernel).overloads[kinds]

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        def slot(position: int) -> Any:
            return builder.gep(values[0], [context.get_constant(types.int64, position)])

        loaded = (builder.load(slot(position)) for position in range(3 * len(kinds)))

        def argument(kind: Any) -> Any:
            if isinstance(kind, types.Array):
                return view(context, builder, kind, next(loaded), [next(loaded) for _ in range(kind.ndim)])
            if kind == types.float64:
                return builder.bitcast(next(loaded), context.get_value_type(kind))
            return context.cast(builder, next(loaded), types.int64, kind)

        context.add_linking_libs([compiled.library])
        arguments = list(map(argument, kinds))
        _, result = context.call_internal_no_propagate(
            builder, compiled.fndesc, compiled.signature, arguments
        )
        for position in range(count):
            builder.store(result if count == 1 else builder.extract_value(result, position), slot(position))
        return context.get_dummy_value()

    return _intrinsic(lambda _, slots: (types.none(slots), generate))


def machine_code(kernel: Callable[..., Any], any_order: bool, symbol: str, machine: Any) -> bytes:
    for _, value in globals_used(kernel):
        if is_routine(value):
            _register(value)
    call = _through_slots(kernel, any_order)
    entry = _cfunc(types.void(types.CPointer(types.int64)), _nrt=False)(lambda slots: call(slots))
    module = llvm.parse_assembly(entry.inspect_llvm())
    for each in (*module.functions, *module.global_variables):
        if each.name == entry.native_name:
            each.name = symbol
        elif not each.is_declaration:
            each.linkage = "internal"  # or it could clash with another kernel's
    return bytes(machine.emit_object(module))
