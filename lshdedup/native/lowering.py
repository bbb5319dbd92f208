"""The instructions in LLVM's portable form, which it turns into the best that each processor has."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from lshdedup.native import instructions

_I8, _I32, _I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)


def _on_numbers(instruction: Callable[..., Any], result: Any) -> Callable[[Callable[..., Any]], None]:
    """Register the code of an instruction that takes up to six 64-bit integers."""

    def register(generate: Callable[..., Any]) -> None:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            wide = [
                context.cast(builder, *each, types.int64) for each in zip(values, signature.args, strict=True)
            ]
            return generate(builder, *wide) or context.get_dummy_value()

        type_callable(instruction)(lambda _: lambda a, b=0, c=0, d=0, e=0, f=0: result)
        lower_builtin(instruction, types.VarArg(types.Integer))(lower)

    return register


def pointer(builder: Any, address: Any, kind: Any) -> Any:
    return builder.inttoptr(address, kind.as_pointer())


@_on_numbers(instructions.eight_bytes_at, types.uint64)
def _eight_bytes_at(builder: Any, address: Any) -> Any:
    return builder.load(pointer(builder, address, _I64), align=1)


@_on_numbers(instructions.lower_and_mark, types.uint64)
def _lower_and_mark(builder: Any, source: Any, target: Any) -> Any:
    vector = ir.VectorType(_I8, 64)

    def each(value: int) -> Any:
        return ir.Constant(vector, [value] * 64)

    def within(values: Any, first: str, count: int) -> Any:
        return builder.icmp_unsigned("<", builder.sub(values, each(ord(first))), each(count))

    block = builder.load(pointer(builder, source, vector), align=1)
    lowered = builder.or_(block, each(0x20))
    letter, digit, past_ascii = (
        within(lowered, "a", 26),
        within(block, "0", 10),
        builder.icmp_signed("<", block, each(0)),
    )
    builder.store(builder.select(letter, lowered, block), pointer(builder, target, vector), align=1)
    return builder.bitcast(builder.or_(builder.or_(letter, digit), past_ascii), _I64)


@_on_numbers(instructions.folded_product, types.uint64)
def _folded_product(builder: Any, left: Any, right: Any) -> Any:
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(left, wide), builder.zext(right, wide))
    return builder.xor(builder.trunc(product, _I64), builder.trunc(builder.lshr(product, wide(64)), _I64))


@_on_numbers(instructions.trailing_zeros, types.int64)
def _trailing_zeros(builder: Any, bits: Any) -> Any:
    return builder.cttz(bits, cgutils.false_bit)


@_on_numbers(instructions.bit_count, types.int64)
def _bit_count(builder: Any, bits: Any) -> Any:
    return builder.ctpop(bits)


@_on_numbers(instructions.prefetch, types.none)
def _prefetch(builder: Any, address: Any) -> None:
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [pointer(builder, address, _I8), _I32(0), _I32(3), _I32(1)])


@_on_numbers(instructions.call, types.int64)
def _call(builder: Any, function: Any, *arguments: Any) -> Any:
    return builder.call(pointer(builder, function, ir.FunctionType(_I64, [_I64] * len(arguments))), arguments)


def view(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    """A contiguous array of one or two dimensions, on memory that it does not own."""
    array, size = context.make_array(kind)(context, builder), _I64(kind.dtype.bitwidth // 8)
    strides = [*(builder.mul(length, size) for length in shape[1:]), size]
    data = builder.inttoptr(address, array.data.type)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()


type_callable(instructions.address_of)(lambda _: lambda array: types.int64)
type_callable(instructions.array_at)(
    lambda _: lambda address, length, item: types.Array(item.instance_type, 1, "C")
)


@lower_builtin(instructions.address_of, types.Array)
def _address_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.ptrtoint(context.make_array(signature.args[0])(context, builder, values[0]).data, _I64)


@lower_builtin(instructions.array_at, types.Integer, types.Integer, types.NumberClass)
def _array_at(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, length = (context.cast(builder, values[at], signature.args[at], types.int64) for at in (0, 1))
    return view(context, builder, signature.return_type, address, [length])
