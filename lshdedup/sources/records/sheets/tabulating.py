"""A file of records, whatever its format, laid out as the rows of a sheet."""

import json
from collections.abc import Iterator
from itertools import chain, repeat
from typing import Any

import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.fields import WantedFields
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.model import BLOCK_BYTES
from lshdedup.sources.records.sheets.grid import Grid, Rows
from lshdedup.sources.records.sheets.workbook import Sheet
from lshdedup.sources.records.text.delimited import Table
from lshdedup.sources.records.text.json_array import elements_of
from lshdedup.sources.records.text.json_blocks import BLANK, parse_json
from lshdedup.sources.records.text.line_blocks import line_blocks
from lshdedup.sources.records.text.text_file import open_text

_ROWS_AT_ONCE = 4096


def grid_of_sheet(sheet: Sheet) -> Grid:
    empty: Rows = ((False, []) for _ in range(sheet.top))
    return Grid(chain(empty, sheet.rows()), sheet.top + sheet.table.rows_above, sheet.name, sheet.width)


def grid_of(file: RecordFile) -> Grid:
    if file.format == "csv":
        with open_text(file) as text:
            return Grid(_delimited_rows(file), Table(file, text).dialect.rows_above)
    return Grid(_object_rows(file) if file.format in ("jsonl", "json") else _columnar_rows(file))


def _delimited_rows(file: RecordFile) -> Rows:
    with open_text(file) as text:
        for row in Table(file, text).rows():
            yield row.is_record, row.cells


def _object_rows(file: RecordFile) -> Rows:
    """A record that is no object is kept as it was written, in the first column."""
    names: dict[str, None] = {}
    for _, record in _objects(file):
        names |= dict.fromkeys(record if isinstance(record, dict) else ())
    yield False, list(names)
    for source, record in _objects(file):
        yield True, list(map(_flat, map(record.get, names))) if isinstance(record, dict) else [source]


def _objects(file: RecordFile) -> Iterator[tuple[str, Any]]:
    if file.format == "json":
        yield from ((source, value) for _, source, value in elements_of(file))
        return
    with open_text(file) as text:
        for block in line_blocks(text.stream, text.line_ends, BLOCK_BYTES, file.reading.max_size):
            if block.is_part:
                raise WantedFields.of(file.reading).too_large()
            for line in map(text.decode, block.lines()):
                if (record := parse_json(line)) is not BLANK:
                    yield line.strip(), record


def _columnar_rows(file: RecordFile) -> Rows:
    with file.module.all_columns(file) as (schema, batches):
        yield False, schema.names
        for batch in batches:
            for some in arrays.slices(len(batch), _ROWS_AT_ONCE):
                columns = (map(_flat, _values(column)) for column in batch[some].columns)
                yield from zip(repeat(True), map(list, zip(*columns, strict=True)), strict=False)


def _values(column: pa.Array) -> list[Any]:
    """Times that Python cannot hold are given as text."""
    try:
        return list(column.to_pylist())
    except (ValueError, OverflowError):
        if pa.types.is_nested(column.type):
            raise UnreadableError(Reason.UNSUPPORTED, f"a sheet cannot hold {column.type}") from None
        return list(column.cast(pa.string()).to_pylist())


def _flat(value: Any) -> Any:
    if isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False, default=lambda inner: str(_flat(inner)))
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, float) and value != value:  # data frames write NaN for null
        return None
    return value
