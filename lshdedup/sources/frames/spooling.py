"""Putting the wanted columns of a table in a scratch file, where all cores and all workers can read them."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, time
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import UsageError
from lshdedup.request.settings import Reading
from lshdedup.sources.content import Extra
from lshdedup.sources.frames.kinds import Column, Frame, Objects
from lshdedup.sources.records.chats import MEDIA_KEYS, objects_in
from lshdedup.sources.records.fields import RECORDS_TO_SEARCH, Kind, WantedFields, key_paths, look_up
from lshdedup.workspace import Workspace

_BATCH_BYTES = 1 << 20
_FIRST_ROWS, _MOST_ROWS = 16, 1 << 16
_COLUMNS_TO_LIST = 40
_KEYWORDS = {Kind.TEXT: "text_fields", Kind.SET: "set_field", Kind.VECTOR: "vector_field"}


def spool_frame(
    frame: Frame, reading: Reading, other_fields: Iterable[str], is_reference: bool, workspace: Workspace
) -> str:
    """The path of an Arrow file or, for Python objects of mixed types, of JSON Lines."""
    wanted, path = WantedFields.of(reading), workspace.new_path()
    others = (field.removesuffix(end) for field in other_fields for end in (":min", ":max"))  # of `keep_by`
    fields = (*wanted.fields, wanted.id_field, *others)
    columns = {name: frame.column(name) for field in dict.fromkeys(fields) for name in _meant(frame, field)}
    if frame.is_column and not any(_meant(frame, field) for field in wanted.fields):  # there is no other
        columns |= dict.fromkeys(wanted.fields, _nulls) | {wanted.fields[0]: frame.column(frame.names[0])}
    for field in wanted.required:
        if not (field in columns or _meant(frame, field)):
            raise _lacking(frame, field, wanted, is_reference)
    if (media := [name for name in MEDIA_KEYS if name in frame.names]) and _holds_chats(
        columns, frame, wanted
    ):
        columns |= {name: frame.column(name) for name in media}
    if not _meant(frame, wanted.id_field):
        # An id that both sides have names neither.
        columns[wanted.id_field] = _prefixed(frame.row_names()) if is_reference else frame.row_names()
    with workspace.writing():
        try:
            _write_arrow(columns, frame.count, path)
        except (pa.ArrowException, OverflowError, UnicodeError, TypeError):
            _write_json(columns, frame.count, path)
    return path


def _holds_chats(columns: Mapping[str, Column], frame: Frame, wanted: WantedFields) -> bool:
    first = _records(columns, min(frame.count, RECORDS_TO_SEARCH))
    values = (look_up(record, field) for record in first for field in wanted.fields)
    return any(any(objects_in(list(v) if isinstance(v, np.ndarray | tuple) else v)) for v in values)


def _meant(frame: Frame, field: str) -> list[str]:
    """The columns in which a dotted name may start."""
    return [path[0] for path in key_paths(field) if path[0] in frame.names]


def _lacking(frame: Frame, field: str, wanted: WantedFields, is_reference: bool) -> UsageError:
    keyword = _KEYWORDS[wanted.kind] if field in wanted.fields else "id_field"
    side = "against_" if is_reference and keyword in ("text_fields", "id_field") else ""
    listed = ", ".join(map(repr, frame.names[:_COLUMNS_TO_LIST])) or "none"
    return UsageError(
        f"The table{' in `against`' * is_reference} has no column {field!r}; its columns are {listed}"
        f"{' and more' * (len(frame.names) > _COLUMNS_TO_LIST)}. Choose one with `{side}{keyword}`."
    )


def _nulls(rows: slice) -> pa.Array:
    return pa.nulls(rows.stop - rows.start)


def _prefixed(names: Column) -> Column:
    def prefixed(rows: slice) -> pa.Array:
        return arrays.concatenated(b"against:", names(rows).cast(pa.large_string()).cast(pa.large_binary()))

    return prefixed


def _write_arrow(columns: Mapping[str, Column], count: int, path: str) -> None:
    types = {name: _self_contained(column(slice(0, min(1, count))).type) for name, column in columns.items()}
    schema = pa.schema(types)
    with pa.OSFile(path, "wb") as file, pa.ipc.new_file(file, schema) as writer:
        start, step = 0, _FIRST_ROWS
        while start < count:
            rows = slice(start, min(start + step, count))
            table = pa.table(
                [column(rows).cast(types[name]) for name, column in columns.items()], schema=schema
            )
            writer.write_table(table)
            # How large Python's objects are shows only once they are converted.
            fitting = _BATCH_BYTES * len(table) // max(1, table.nbytes)
            start, step = rows.stop, max(1, min(fitting, 4 * step, _MOST_ROWS))


def _self_contained(kind: pa.DataType) -> pa.DataType:
    """Each slice of views, or of a dictionary's codes, would be written with all that it may point to."""
    if pa.types.is_dictionary(kind):
        values = _self_contained(kind.value_type)
        return pa.dictionary(kind.index_type, values, True) if kind.ordered else values  # `keep_by` needs it
    if pa.types.is_struct(kind):
        return pa.struct([field.with_type(_self_contained(field.type)) for field in kind])
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        inner = _self_contained(kind.value_type)
        return kind if inner == kind.value_type else pa.large_list(inner)
    if pa.types.is_string_view(kind):
        return pa.large_string()
    return pa.large_binary() if pa.types.is_binary_view(kind) else kind


def _write_json(columns: Mapping[str, Column], count: int, path: str) -> None:
    """Its reader judges each value by itself, so one odd cell costs only its own row."""
    encoder = json.JSONEncoder(default=_plain, skipkeys=True)
    with open(path, "w", encoding="ascii") as file:
        file.writelines(encoder.encode(record) + "\n" for record in _records(columns, count))


def _records(columns: Mapping[str, Column], count: int) -> Iterator[dict[str, Any]]:
    for rows in arrays.slices(count, 1 << 10):
        values = [
            column.values[rows] if isinstance(column, Objects) else column(rows).to_pylist()
            for column in columns.values()
        ]
        yield from (dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True))


def _plain(value: Any) -> Any:
    pandas = sys.modules.get("pandas")
    if pandas and (value is pandas.NA or value is pandas.NaT):
        return None
    if isinstance(value, date | time | Decimal | UUID | np.datetime64):
        return str(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, bytes):
        return value.decode("utf-8", "surrogateescape")
    if hasattr(value, "tobytes"):  # a picture
        return {"digest": Extra.digest_of([value.tobytes()])}
    # What any other object prints may be the same for things that differ. This makes it a bad value.
    return list(value) if isinstance(value, set | frozenset) else {}
