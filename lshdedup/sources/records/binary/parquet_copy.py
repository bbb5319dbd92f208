"""Writing a Parquet file again with a change, or refusing to if a type or a value would change."""

import inspect
import io
import json
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import takewhile, zip_longest
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.binary.opening import open_seekable
from lshdedup.sources.records.binary.parquet_file import exact_unit, int96_columns, open_parquet, slices
from lshdedup.sources.records.columns import Change
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.labels import NAMES
from lshdedup.sources.records.values import runs_of

_LARGEST_WRITTEN_GROUP = 64 << 20
_WRITER_CODECS = {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4", "LZ4_HADOOP": "LZ4", "UNKNOWN": "LZ4"}
# Only the printed schema shows the type of a group of columns. Lists and maps have several spellings.
_TYPED_GROUP = re.compile(
    r"^ +\w+ group field_id=\S+ (.*) \(((?!List|Map)\w+)(?:\(\w*\))?\) \{$", re.MULTILINE
)
# A page's header starts with three numbers, and has a fourth if it has a checksum.
_CHECKED_PAGE = re.compile(rb"(?:\x15[\x80-\xff]*[\0-\x7f]){4}")


def require_copyable(file: RecordFile) -> None:
    _faithful_unit(file)


@contextmanager
def all_columns(file: RecordFile) -> Iterator[tuple[pa.Schema, Iterator[pa.RecordBatch]]]:
    with open_parquet(file.path, _faithful_unit(file)) as parquet:
        yield parquet.schema_arrow, slices(parquet, range(parquet.num_row_groups), None)


def rewrite(file: RecordFile, change: Change, out: BinaryIO) -> None:
    with open_parquet(file.path, _faithful_unit(file)) as parquet:
        schema, options = parquet.schema_arrow, _writer_options(parquet) | _aids(parquet, file)
        with pq.ParquetWriter(out, change.schema(schema), **options) as writer:
            tables = _changed_groups(parquet, change)
            with ThreadPoolExecutor(1) as reader:  # decodes the next group while one is encoded
                coming = reader.submit(next, tables, None)
                while table := coming.result():
                    coming = reader.submit(next, tables, None)
                    writer.write_table(table, row_group_size=len(table))
            # What was added to the footer after the schema was stored is not part of the schema.
            footer = parquet.metadata.metadata or {}
            known = {b"ARROW:schema", *(schema.metadata or {})}
            if extra := {key: value for key, value in footer.items() if key not in known}:
                writer.add_key_value_metadata(extra)


def _faithful_unit(file: RecordFile) -> str:
    """The unit in which to read INT96 timestamps. Raises UnreadableError unless the copy would be true."""
    with open_parquet(file.path) as parquet:
        _require_same_types(parquet.schema, _schema_of_copy(parquet))
        timestamps = int96_columns(parquet)
    if unit := exact_unit(file.path, timestamps):
        return unit
    raise _refusal(
        f"the INT96 timestamps in {', '.join(map(repr, timestamps))} have both nanoseconds and years "
        "outside 1677 to 2262"
    )


def _schema_of_copy(parquet: pq.ParquetFile) -> pq.ParquetSchema:
    """Found by trial, since each version of Arrow keeps other types."""
    options, trial = _writer_options(parquet), io.BytesIO()
    try:
        pq.ParquetWriter(trial, parquet.schema_arrow, **options).close()
    except pa.ArrowException as error:
        raise _refusal(f"a column cannot be written ({error})") from error
    return pq.read_metadata(trial).schema


def _require_same_types(schema: pq.ParquetSchema, copy: pq.ParquetSchema) -> None:
    for column, copied in zip_longest(schema, copy):
        if column is None or copied is None or _type_of(column) != _type_of(copied):
            lost = column or copied
            kind = str(lost.logical_type).partition("(")[0].upper().replace("NONE", lost.physical_type)
            raise _refusal(f"the column {lost.path!r} would lose its type, {kind}")
    groups, copied_groups = (set(_TYPED_GROUP.findall(str(each))) for each in (schema, copy))
    for name, kind in sorted(groups - copied_groups):
        raise _refusal(f"the column {name!r} would lose its type, {kind.upper()}")


def _type_of(column: pq.ColumnSchema) -> object:
    """What a column's values mean, however that is spelled."""
    logical = column.logical_type
    if logical.type == "NONE":
        return column.physical_type, column.length if column.physical_type.startswith("FIXED") else 0
    if logical.type not in ("INT", "TIMESTAMP"):
        return str(logical)
    about = json.loads(logical.to_json())
    if logical.type == "TIMESTAMP":
        return about["timeUnit"], about["isAdjustedToUTC"]
    return (column.physical_type, 0) if about["isSigned"] and about["bitWidth"] >= 32 else str(logical)


def _refusal(why: str) -> UnreadableError:
    return UnreadableError(Reason.UNSUPPORTED, why)


def _changed_groups(parquet: pq.ParquetFile, change: Change) -> Iterator[pa.Table]:
    """The row groups to write. Empty ones are left out, and large ones are split."""
    before = 0
    for group in range(parquet.num_row_groups):
        for run in runs_of(_changed(parquet, group, change, before), _LARGEST_WRITTEN_GROUP):
            if table := pa.Table.from_batches(run):
                yield table
        before += parquet.metadata.row_group(group).num_rows


def _changed(
    parquet: pq.ParquetFile, group: int, change: Change, before: int
) -> Iterator[tuple[int, pa.RecordBatch]]:
    for batch in slices(parquet, [group], None):
        yield batch.get_total_buffer_size(), change.batch(batch, before)
        before += batch.num_rows


def _aids(parquet: pq.ParquetFile, file: RecordFile) -> dict[str, Any]:
    """What lets readers skip rows, and notice damage."""
    groups = [parquet.metadata.row_group(group) for group in range(parquet.num_row_groups)]
    if not (groups and groups[0].num_columns):
        return {}
    chunks = [groups[0].column(position) for position in range(groups[0].num_columns)]
    with open_seekable(file.path) as stream:
        stream.seek(max(chunks[0].data_page_offset, 0))
        is_checked = bool(_CHECKED_PAGE.match(stream.read(32)))
    order = groups[0].sorting_columns if len({group.sorting_columns for group in groups}) == 1 else ()
    others = {at for at, chunk in enumerate(chunks) if chunk.path_in_schema not in NAMES}  # labels may change
    sizes = {"ndv": max(1, *(group.num_rows for group in groups))}
    filters = {c.path_in_schema: sizes for c in chunks if getattr(c, "bloom_filter_offset", None)}
    return {
        "write_page_checksum": is_checked,
        "write_page_index": any(chunk.has_offset_index for chunk in chunks),
        "sorting_columns": list(takewhile(lambda key: key.column_index in others, order)) or None,
        # Older PyArrow neither sees nor writes these.
        **({"bloom_filter_options": filters} if filters else {}),
    }


def _writer_options(parquet: pq.ParquetFile) -> dict[str, Any]:
    """How the first row group was written."""
    if not parquet.num_row_groups:
        return {}
    # On a damaged description of a column, reading raises an error where asking for it aborts the process.
    next(parquet.iter_batches(1, [0], use_threads=False), None)
    group = parquet.metadata.row_group(0)
    chunks = [group.column(position) for position in range(group.num_columns)]
    codecs = {c.path_in_schema: _WRITER_CODECS.get(c.compression, c.compression) for c in chunks}
    # Writers name the inner levels of a list in different ways, so codecs go by path only where they must.
    alike = set(codecs.values())
    columns = [(column.physical_type, column.logical_type) for column in parquet.schema]
    options = {
        "compression": alike.pop() if len(alike) == 1 else codecs,
        "use_dictionary": [chunk.path_in_schema for chunk in chunks if chunk.has_dictionary_page],
        "use_deprecated_int96_timestamps": any(chunk.physical_type == "INT96" for chunk in chunks),
        "use_compliant_nested_type": not any(".list.item" in path for path in codecs),
        "store_decimal_as_integer": any(
            stored.startswith("INT") and logical.type == "DECIMAL" for stored, logical in columns
        ),
    }
    if "write_time_adjusted_to_utc" in inspect.signature(pq.ParquetWriter).parameters:  # not in older PyArrow
        times = [json.loads(logical.to_json()) for _, logical in columns if logical.type == "TIME"]
        options["write_time_adjusted_to_utc"] = any(time["isAdjustedToUTC"] for time in times)
    return options
