"""Batches built from Arrow columns, by the same rules as `values` has for Python objects."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.decoding.charsets import STRAY_BYTES
from lshdedup.sources.records.fields import MESSAGE_KEYS, Kind, Wanted, key_paths
from lshdedup.sources.records.model import Problems, Records
from lshdedup.sources.records.values import text_or_json, texts_column

_EMPTY, _SPACE = arrays.binaries_of([b"", b" "])
_LARGEST_EXACT_FLOAT = arrays.from_numpy(np.array([2.0**53]))[0]


def paths_in(schema: pa.Schema, name: str) -> Iterator[list[int]]:
    """Where the schema has what a dotted name may mean, as positions: names need not be unique."""
    for path in key_paths(name):
        fields, positions = list(schema), []
        for key in path:
            names = [field.name for field in fields]
            if key not in names:
                break
            positions.append(names.index(key))
            inner = fields[positions[-1]].type
            inner = inner.value_type if _is_list_type(inner) else inner
            fields = list(inner) if pa.types.is_struct(inner) else []
        else:
            yield positions


def column_of(batch: pa.RecordBatch, name: str) -> pa.Array:
    found = []
    for top, *inner in paths_in(batch.schema, name):
        found.append(_reached(batch.column(top), inner))
    if not found:
        return pa.nulls(batch.num_rows)
    alike = [column for column in found if column.type == found[0].type]
    return _plain(pc.coalesce(*alike) if len(alike) > 1 else found[0])


def stored_name(schema: pa.Schema, positions: list[int]) -> str:
    """The dotted name of what must be read to follow a path: a list is read whole."""
    field = schema.field(positions[0])
    names = [field.name]
    for position in positions[1:]:
        if _is_list_type(field.type):
            break
        field = field.type.field(position)
        names.append(field.name)
    return ".".join(names)


def dotted_names(fields: Iterable[pa.Field]) -> Iterator[str]:
    for field in fields:
        if pa.types.is_struct(field.type):
            yield from (f"{field.name}.{inner}" for inner in dotted_names(field.type))
        else:
            yield field.name


def present_names(schema: pa.Schema, wanted: Wanted) -> list[str]:
    """The wanted names that a schema has. Raises UnreadableError if it lacks one that is required."""
    present = [
        name for name in dict.fromkeys([*wanted.fields, wanted.id_field]) if any(paths_in(schema, name))
    ]
    wanted.require(present.__contains__, dotted_names(schema))
    return present


def _reached(column: pa.Array, positions: list[int]) -> pa.Array:
    if not positions:
        return column
    if not _is_list(column):
        return _reached(pc.struct_field(column, positions[:1]), positions[1:])
    items, offsets = _flattened(column)
    return pa.LargeListArray.from_arrays(
        arrays.from_numpy(offsets), _reached(items, positions), mask=column.is_null()
    )


def records_from(wanted: Wanted, batch: pa.RecordBatch, rows: np.ndarray, rows_seen: int) -> Records:
    """Raises UnreadableError if a column's type cannot give what is wanted."""
    ids = column_of(batch, wanted.id_field)
    ids = _scalar_texts(pa.nulls(len(ids)) if pa.types.is_nested(ids.type) else ids)
    columns = [column_of(batch, name) for name in wanted.fields]
    problems: Problems = {}
    try:
        if wanted.kind is Kind.TEXT:
            values = tuple(map(_texts_or_json if wanted.is_lenient else _texts, columns))
        elif wanted.kind is Kind.SET:
            values = (_sets(columns[0]),)
        else:
            vectors, problems = _vectors(columns[0])
            values = (vectors,)
    except (TypeError, pa.ArrowNotImplementedError) as error:
        held = ", ".join(f"{n!r} holds {c.type}" for n, c in zip(wanted.fields, columns, strict=True))
        detail = f"{held}, which makes no {wanted.kind}. Choose another field with --{wanted.kind}-field"
        raise UnreadableError(Reason.BAD_VALUE, detail) from error
    return Records(rows, rows_seen, arrays.null_where_empty(_filled(ids)), values, problems)


class Change(NamedTuple):
    """What a copy does to a file of columns."""

    schema: Callable[[pa.Schema], pa.Schema]
    batch: Callable[[pa.RecordBatch, int], pa.RecordBatch]  # given how many rows come before it


def dropping(dropped_rows: np.ndarray) -> Change:
    return Change(lambda schema: schema, lambda batch, before: without_rows(batch, dropped_rows, before))


def without_rows(batch: pa.RecordBatch, dropped_rows: np.ndarray, before: int) -> pa.RecordBatch:
    """`dropped_rows` are sorted, and count from 1 in a file that has so many rows `before` this batch."""
    low, high = np.searchsorted(dropped_rows, [before + 1, before + batch.num_rows + 1])
    if low == high:
        return batch
    is_kept = np.ones(batch.num_rows, bool)
    is_kept[dropped_rows[low:high] - before - 1] = False
    try:
        return batch.filter(arrays.from_numpy(is_kept))
    except pa.ArrowNotImplementedError:  # string views, which Polars writes
        edges = np.flatnonzero(np.diff(is_kept, prepend=False, append=False)).reshape(-1, 2).tolist()
        runs = [batch[:0], *(batch[start:stop] for start, stop in edges)]
        columns = [pa.concat_arrays([run.column(c) for run in runs]) for c in range(batch.num_columns)]
        return pa.RecordBatch.from_arrays(columns, schema=batch.schema)


def is_utf8(texts: pa.LargeBinaryArray) -> bool:
    try:
        texts.view(pa.large_string()).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _plain(column: pa.Array) -> pa.Array:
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


def _is_list(column: pa.Array) -> bool:
    return _is_list_type(column.type)


def _is_list_type(kind: pa.DataType) -> bool:
    return hasattr(kind, "value_field") and not pa.types.is_map(kind)


def _filled(texts: pa.LargeBinaryArray) -> pa.LargeBinaryArray:
    return pc.coalesce(texts, _EMPTY) if texts.null_count else texts


def _scalar_texts(column: pa.Array) -> pa.LargeBinaryArray:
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


def _texts(column: pa.Array) -> pa.LargeBinaryArray:
    if not _is_list(column):
        return _scalar_texts(column)
    items = column.type.value_type
    if pa.types.is_struct(items) and not any(field.name in MESSAGE_KEYS for field in items):
        raise TypeError(items)
    return _inner_texts(column)


def _inner_texts(column: pa.Array) -> pa.LargeBinaryArray:
    """Of paragraphs, tokens, messages or their parts. A part such as a picture gives null."""
    nothing = pa.nulls(len(column), pa.large_binary())
    if pa.types.is_struct(column.type):
        inner = dict(zip((field.name for field in column.type), column.flatten(), strict=True))
        return pc.coalesce(
            *(_inner_texts(_plain(inner[key])) for key in MESSAGE_KEYS if key in inner), nothing
        )
    if not _is_list(column):
        return _scalar_texts(column)
    items, offsets = _flattened(column)
    texts = pc.binary_join(_without_nulls(_inner_texts(items), offsets), _SPACE)
    return pc.if_else(column.is_null(), nothing, texts) if column.null_count else texts


def has_message_without_text(column: pa.Array) -> np.ndarray:
    if not (_is_list(column) and pa.types.is_struct(column.type.value_type)):
        return np.zeros(len(column), bool)
    items, offsets = _flattened(column)
    return np.diff(arrays.offsets_from(arrays.null_mask(_inner_texts(items)))[offsets]) > 0


def _texts_or_json(column: pa.Array) -> pa.LargeBinaryArray:
    try:
        return _texts(column)
    except (TypeError, pa.ArrowNotImplementedError):
        return texts_column(list(map(text_or_json, column.to_pylist())))


def joined_texts(columns: Sequence[pa.LargeBinaryArray]) -> pa.LargeBinaryArray:
    result = columns[0]
    for more in columns[1:]:  # Arrow's own way of skipping nulls loses the rows where all are null
        result = pc.coalesce(pc.binary_join_element_wise(result, more, _SPACE), result, more)
    return _filled(result)


def _flattened(column: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The items and the offsets of any kind of list, with null lists as empty ones."""
    if pa.types.is_null(column.type):
        return pa.nulls(0, pa.float64()), np.zeros(len(column) + 1, np.int64)
    if not _is_list(column):
        raise TypeError(column.type)
    lengths = pc.list_value_length(column).cast(pa.int64())
    counted = np.frombuffer(lengths.buffers()[1] or b"", np.int64, len(lengths), 8 * lengths.offset)
    return _plain(column.flatten()), arrays.offsets_from(np.where(arrays.null_mask(column), 0, counted))


def _sets(column: pa.Array) -> pa.LargeListArray:
    items, offsets = _flattened(column)
    return _without_nulls(_scalar_texts(items), offsets)


def _without_nulls(texts: pa.LargeBinaryArray, offsets: np.ndarray) -> pa.LargeListArray:
    if texts.null_count:
        offsets = arrays.offsets_from(~arrays.null_mask(texts))[offsets]
        texts = texts.drop_null()
    return arrays.lists(texts, offsets)


def _vectors(column: pa.Array) -> tuple[pa.LargeListArray, Problems]:
    items, offsets = _flattened(column)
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
