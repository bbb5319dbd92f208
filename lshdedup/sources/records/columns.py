"""Finding the wanted fields among Arrow columns, and building batches from them."""

from collections.abc import Callable, Iterable, Iterator
from itertools import repeat
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.content import Extra
from lshdedup.sources.records.arrow_values import (
    filled,
    flattened,
    in_roles,
    innermost,
    is_list,
    may_have_extras,
    plain,
    scalar_texts,
    sets_of,
    texts_of,
    vectors_of,
)
from lshdedup.sources.records.chats import MEDIA_KEYS, extras_of
from lshdedup.sources.records.fields import Kind, WantedFields, key_paths
from lshdedup.sources.records.model import Problems, Records
from lshdedup.sources.records.values import concatenated, runs_of, within_limit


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
            inner = inner.value_type if is_list(inner) else inner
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
    return plain(pc.coalesce(*alike) if len(alike) > 1 else found[0])


def stored_name(schema: pa.Schema, positions: list[int]) -> str:
    """The dotted name of what must be read to follow a path: a list is read whole."""
    field = schema.field(positions[0])
    names = [field.name]
    for position in positions[1:]:
        if is_list(field.type):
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


def present_names(schema: pa.Schema, wanted: WantedFields) -> list[str]:
    """The names to read: those wanted, and a chat's pictures. A required one must be there."""
    present = [
        name for name in dict.fromkeys([*wanted.fields, wanted.id_field]) if any(paths_in(schema, name))
    ]
    wanted.require(present.__contains__, dotted_names(schema))
    paths = (path for name in wanted.fields for path in paths_in(schema, name))
    if any(_leads_to_objects(pa.struct(schema), path) for path in paths):
        present += [name for name in MEDIA_KEYS if name in schema.names]
    return present


def _leads_to_objects(kind: pa.DataType, positions: list[int]) -> bool:
    for position in positions:
        kind = innermost(kind.field(position).type)
    return pa.types.is_struct(kind)


def _reached(column: pa.Array, positions: list[int]) -> pa.Array:
    if not positions:
        return column
    if not is_list(column.type):
        return _reached(pc.struct_field(column, positions[:1]), positions[1:])
    items, offsets = flattened(column)
    return pa.LargeListArray.from_arrays(
        arrays.from_numpy(offsets), _reached(items, positions), mask=column.is_null()
    )


def records_from(wanted: WantedFields, batch: pa.RecordBatch, rows: np.ndarray, rows_seen: int) -> Records:
    """Raises UnreadableError if a column's type cannot give what is wanted."""
    ids = column_of(batch, wanted.id_field)
    if wanted.roles:
        batch = pa.RecordBatch.from_arrays(
            [in_roles(each, wanted.roles) for each in batch.columns], batch.schema.names
        )
    ids = scalar_texts(pa.nulls(len(ids)) if pa.types.is_nested(ids.type) else ids)
    columns = [column_of(batch, name) for name in wanted.fields]
    problems: Problems = {}
    try:
        if wanted.kind is Kind.TEXT:
            values = tuple(map(texts_of, columns, wanted.fields, repeat(wanted.is_lenient)))
        elif wanted.kind is Kind.SET:
            values = (sets_of(columns[0]),)
        else:
            vectors, problems = vectors_of(columns[0])
            values = (vectors,)
    except (TypeError, pa.ArrowNotImplementedError) as error:
        held = ", ".join(f"{n!r} holds {c.type}" for n, c in zip(wanted.fields, columns, strict=True))
        detail = f"{held}, which makes no {wanted.kind}. Choose another field with --{wanted.kind}-field"
        raise UnreadableError(Reason.BAD_VALUE, detail) from error
    records = Records(rows, rows_seen, arrays.null_where_empty(filled(ids)), values, problems)
    if wanted.kind is Kind.TEXT and any(pa.types.is_nested(column.type) for column in columns):
        records.extras, records.has_item_marks = _extras(wanted, columns, batch), True
    return records


def batches_from(
    wanted: WantedFields, slices: Iterable[pa.RecordBatch], batch_bytes: int
) -> Iterator[Records]:
    """Numbered from 1."""

    def sized(seen: int = 0) -> Iterator[tuple[int, Records]]:
        for each in slices:
            before, seen = seen, seen + len(each)
            part = within_limit(records_from(wanted, each, np.arange(before, seen) + 1, seen), wanted)
            yield part.nbytes, part

    return map(concatenated, runs_of(sized(), batch_bytes))


def _extras(
    wanted: WantedFields, columns: list[pa.Array], batch: pa.RecordBatch
) -> dict[int, tuple[Extra, ...]]:
    """Only the rows that may have some become Python objects."""
    chats = {
        n: c for n, c in zip(wanted.fields, columns, strict=True) if pa.types.is_struct(innermost(c.type))
    }
    media = {name: column_of(batch, name) for name in MEDIA_KEYS if chats and name in batch.schema.names}
    may_have = [*map(may_have_extras, chats.values()), *(~arrays.null_mask(c) for c in media.values())]
    found = {}
    for row in np.flatnonzero(np.any(may_have, axis=0)).tolist():
        beside = {name: column[row].as_py() for name, column in media.items()}
        if extras := extras_of(chats, [column[row].as_py() for column in chats.values()], beside):
            found[row] = extras
    return found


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
