"""Arrow columns as texts, sets and vectors, by the same rules as `values` has for Python objects."""

from collections.abc import Collection
from itertools import repeat

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.decoding.charsets import STRAY_BYTES
from lshdedup.sources.records import chats
from lshdedup.sources.records.model import ITEM_BYTE, Problems
from lshdedup.sources.records.values import text_or_json, texts_column

_EMPTY, _SPACE, _ITEM_BYTE = arrays.binaries_of([b"", b" ", ITEM_BYTE])
_LARGEST_EXACT_FLOAT = arrays.from_numpy(np.array([2.0**53]))[0]


def is_utf8(texts: pa.LargeBinaryArray) -> bool:
    try:
        texts.view(pa.large_string()).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def plain(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        is_view = pa.types.is_string_view(column.type.value_type)  # as from Polars; Arrow cannot take those
        return column.dictionary.cast(pa.large_string() if is_view else column.type.value_type).take(
            column.indices
        )
    if isinstance(column.type, pa.BaseExtensionType):
        if column.type.extension_name == "arrow.uuid":
            texts = [str(value or "").encode() for value in column.to_pylist()]
            return arrays.binaries_of(texts)
        return column.storage
    return column


def is_list(kind: pa.DataType) -> bool:
    return hasattr(kind, "value_field") and not pa.types.is_map(kind)


def filled(texts: pa.LargeBinaryArray) -> pa.LargeBinaryArray:
    return pc.coalesce(texts, _EMPTY) if texts.null_count else texts


def scalar_texts(column: pa.Array) -> pa.LargeBinaryArray:
    kind = column.type
    if pa.types.is_nested(kind):
        raise TypeError(kind)
    if pa.types.is_floating(kind):
        return _float_texts(column.cast(pa.float64()))
    if pa.types.is_timestamp(kind) and kind.tz:  # in UTC, so that the text sorts as the time does
        column = column.cast(pa.timestamp(kind.unit))
    if "binary" not in str(kind) and "string" not in str(kind):
        return column.cast(pa.large_string()).view(pa.large_binary())
    texts = column.cast(pa.large_binary())
    if is_utf8(texts):
        return texts
    if pa.types.is_fixed_size_binary(kind):  # a digest or a UUID
        return arrays.binaries_of([(raw or b"").hex().encode() for raw in texts.to_pylist()])
    return arrays.binaries_of(
        [(raw or b"").decode("utf-8", STRAY_BYTES).encode() for raw in texts.to_pylist()]
    )


def _float_texts(numbers: pa.DoubleArray) -> pa.LargeBinaryArray:
    is_whole = pc.and_(pc.equal(numbers, pc.floor(numbers)), pc.less(pc.abs(numbers), _LARGEST_EXACT_FLOAT))
    whole = numbers.cast(pa.int64(), safe=False).cast(pa.large_string())
    texts = pc.if_else(is_whole, whole, numbers.cast(pa.large_string())).view(pa.large_binary())
    return pc.if_else(pc.is_nan(numbers), pa.nulls(len(texts), texts.type), texts)


def innermost(kind: pa.DataType) -> pa.DataType:
    """Of lists, and of lists in them."""
    return innermost(kind.value_type) if is_list(kind) else kind


def texts_of(column: pa.Array, field: str, is_lenient: bool) -> pa.LargeBinaryArray:
    if not (chats.names_calls(field) and pa.types.is_nested(column.type)):
        try:
            return _texts(column, field)
        except (TypeError, pa.ArrowNotImplementedError):
            if not is_lenient:
                raise
    return texts_column(list(map(text_or_json, column.to_pylist(), repeat(field))))


def _texts(column: pa.Array, field: str) -> pa.LargeBinaryArray:
    kind = column.type
    if not is_list(kind):
        is_message = pa.types.is_struct(kind) and chats.is_message([inner.name for inner in kind])
        return _inner_texts(column) if is_message else scalar_texts(column)
    items = kind.value_type if chats.names_parts(field) else innermost(kind)
    if pa.types.is_struct(items) and not any(inner.name in chats.MESSAGE_KEYS for inner in items):
        raise TypeError(items)
    return _inner_texts(column, _ITEM_BYTE)


def _by_key(column: pa.StructArray) -> dict[str, pa.Array]:
    return dict(zip((field.name for field in column.type), column.flatten(), strict=True))


def _inner_texts(column: pa.Array, between: pa.Scalar = _SPACE) -> pa.LargeBinaryArray:
    """Of paragraphs, tokens, messages or their parts. A part such as a picture gives null."""
    nothing = pa.nulls(len(column), pa.large_binary())
    if pa.types.is_struct(column.type):
        inner = _by_key(column)
        texts = (_inner_texts(plain(inner[key])) for key in chats.MESSAGE_KEYS if key in inner)
        return pc.coalesce(*texts, nothing)
    if not is_list(column.type):
        return scalar_texts(column)
    items, offsets = flattened(column)
    texts = pc.binary_join(_without_nulls(_inner_texts(items), offsets), between)
    return pc.if_else(column.is_null(), nothing, texts) if column.null_count else texts


def in_roles(column: pa.Array, roles: Collection[str]) -> pa.Array:
    """With null for each turn of another speaker."""
    if not pa.types.is_struct(innermost(column.type)) or not column.type.num_fields:
        return column
    if is_list(column.type):
        items, offsets = flattened(column)
        return pa.LargeListArray.from_arrays(
            arrays.from_numpy(offsets), in_roles(items, roles), mask=column.is_null()
        )
    inner, is_null = _by_key(column), arrays.null_mask(column)
    if chats.is_message(inner):
        names = (plain(inner[key]) for key in chats.ROLE_KEYS if key in inner)
        named = [
            name.cast(pa.large_binary())
            for name in names
            if str(name.type).startswith(("string", "large_string"))
        ]
        speakers = pc.coalesce(*named, pa.nulls(len(column), pa.large_binary())).view(pa.large_string())
        wanted = arrays.binaries_of([role.encode() for role in roles]).view(pa.large_string())
        is_null = is_null | (arrays.positions_in(pc.ascii_lower(speakers), wanted) < 0) & ~arrays.null_mask(
            speakers
        )
    children = [in_roles(child, roles) for child in inner.values()]
    return pa.StructArray.from_arrays(children, list(inner), mask=arrays.from_numpy(is_null))


def may_have_extras(column: pa.Array) -> np.ndarray:
    """Which rows have a message or a part with no text, or with a key that `chats` looks into."""
    if not pa.types.is_struct(innermost(column.type)):
        return np.zeros(len(column), bool)
    if is_list(column.type):
        items, offsets = flattened(column)
        return np.diff(arrays.offsets_from(may_have_extras(items))[offsets]) > 0
    may_have, has_text = np.zeros((2, len(column)), bool)
    for key, inner in _by_key(column).items():
        if key in chats.EXTRA_KEYS:
            may_have |= ~arrays.null_mask(inner)
        elif key in chats.MESSAGE_KEYS:
            may_have |= may_have_extras(inner)
            has_text |= _is_filled(plain(inner))
    return may_have | ~(has_text | arrays.null_mask(column))


def _is_filled(column: pa.Array) -> np.ndarray:
    if is_list(column.type):
        return np.diff(flattened(column)[1]) > 0
    has_value = ~arrays.null_mask(column)
    if pa.types.is_nested(column.type):
        return has_value
    return has_value & (np.diff(arrays.offsets_of(scalar_texts(column))) > 0)


def flattened(column: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The items and the offsets of any kind of list, with null lists as empty ones."""
    if pa.types.is_null(column.type):
        return pa.nulls(0, pa.float64()), np.zeros(len(column) + 1, np.int64)
    if not is_list(column.type):
        raise TypeError(column.type)
    lengths = pc.list_value_length(column).cast(pa.int64())
    counted = np.frombuffer(lengths.buffers()[1] or b"", np.int64, len(lengths), 8 * lengths.offset)
    return plain(column.flatten()), arrays.offsets_from(np.where(arrays.null_mask(column), 0, counted))


def sets_of(column: pa.Array) -> pa.LargeListArray:
    items, offsets = flattened(column)
    return _without_nulls(scalar_texts(items), offsets)


def _without_nulls(texts: pa.LargeBinaryArray, offsets: np.ndarray) -> pa.LargeListArray:
    if texts.null_count:
        offsets = arrays.offsets_from(~arrays.null_mask(texts))[offsets]
        texts = texts.drop_null()
    return arrays.lists(texts, offsets)


def vectors_of(column: pa.Array) -> tuple[pa.LargeListArray, Problems]:
    items, offsets = flattened(column)
    checks = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_null)
    if not any(check(items.type) for check in checks):
        raise TypeError(items.type)
    numbers = items.cast(pa.float64(), safe=False)
    if not numbers.null_count:
        return arrays.lists(numbers, offsets), {}
    lengths = np.diff(offsets)
    holed = np.diff(arrays.offsets_from(arrays.null_mask(numbers))[offsets]) > 0
    numbers = numbers.filter(arrays.from_numpy(np.repeat(~holed, lengths)))
    problem = UnreadableError(Reason.BAD_VALUE, "null where a number should be")
    vectors = arrays.lists(numbers, arrays.offsets_from(np.where(holed, 0, lengths)))
    return vectors, dict.fromkeys(np.flatnonzero(holed).tolist(), problem)
