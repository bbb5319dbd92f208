"""Machine operations that Numba has no words for, in LLVM's portable form. Only kernels can call them."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_I8, _I32, _I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
_instruction: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


def _load(builder: Any, address: Any, kind: Any) -> Any:
    return builder.load(builder.inttoptr(address, kind.as_pointer()), align=1)


@_instruction
def eight_bytes_at(typing: Any, address: Any) -> Any:
    return types.uint64(types.int64), lambda _, builder, __, args: _load(builder, args[0], _I64)


@_instruction
def lower_and_mark(typing: Any, address: Any) -> Any:
    """Put 64 bytes in lower case. Returns a bit for each: set for a letter, a digit, or past ASCII."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(_I8, 64)
        block = _load(builder, args[0], vector)

        def each(value: int) -> Any:
            return ir.Constant(vector, [value] * 64)

        def within(values: Any, first: str, count: int) -> Any:
            return builder.icmp_unsigned("<", builder.sub(values, each(ord(first))), each(count))

        lowered = builder.or_(block, each(0x20))
        letter = within(lowered, "a", 26)
        builder.store(
            builder.select(letter, lowered, block), builder.inttoptr(args[0], vector.as_pointer()), align=1
        )
        digit = within(block, "0", 10)
        past_ascii = builder.icmp_signed("<", block, each(0))
        return builder.bitcast(builder.or_(builder.or_(letter, digit), past_ascii), _I64)

    return types.uint64(types.int64), generate


@_instruction
def folded_product(typing: Any, left: Any, right: Any) -> Any:
    """The two halves of the 128-bit product, combined by exclusive or."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(builder.zext(args[0], wide), builder.zext(args[1], wide))
        return builder.xor(builder.trunc(product, _I64), builder.trunc(builder.lshr(product, wide(64)), _I64))

    return types.uint64(types.uint64, types.uint64), generate


@_instruction
def trailing_zeros(typing: Any, bits: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, args: builder.cttz(args[0], cgutils.false_bit)


@_instruction
def bit_count(typing: Any, bits: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, args: builder.ctpop(args[0])


@_instruction
def prefetch(typing: Any, address: Any) -> Any:
    """Start fetching memory that will be read soon. Any address is safe."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.inttoptr(args[0], cgutils.voidptr_t), _I32(0), _I32(3), _I32(1)])
        return context.get_dummy_value()

    return types.none(types.int64), generate


@_instruction
def address_of(typing: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ptrtoint(context.make_array(array)(context, builder, args[0]).data, _I64)

    return types.int64(array), generate


@_instruction
def array_at(typing: Any, address: Any, length: Any, item: Any) -> Any:
    """The memory at an address as an array: how one kernel reaches into any number of mapped files."""
    kind = types.Array(item.instance_type, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        size = _I64(item.instance_type.bitwidth // 8)
        data = builder.inttoptr(args[0], array.data.type)
        context.populate_array(array, data=data, shape=[args[1]], strides=[size], itemsize=size, meminfo=None)
        return array._getvalue()

    return kind(types.int64, types.int64, item), generate
