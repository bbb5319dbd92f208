"""Parquet. Pieces are runs of row groups, and only the wanted columns are read."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.binary.seekable import open_seekable
from lshdedup.sources.records.columns import paths_in, records_from
from lshdedup.sources.records.fields import Kind, Wanted
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.model import WHOLE, Piece, Records
from lshdedup.sources.records.values import concatenated, failed, records_of, runs_of

# Stored sizes say little of a column of repeated values, so few rows are decoded at a time.
_MOST_ROWS_AT_ONCE = 4096
_SLICE_BYTES = 2 << 20
_LARGEST_WRITTEN_GROUP = 64 << 20
_WRITER_CODECS = {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4", "LZ4_HADOOP": "LZ4", "UNKNOWN": "LZ4"}


def pieces(file: RecordFile, size: int, piece_bytes: int) -> list[Piece]:
    with _opened(file) as parquet:
        _columns_to_read(parquet.schema_arrow, Wanted.of(file.reading))  # a missing field is then told once
        groups = range(parquet.num_row_groups)
        sized = [(parquet.metadata.row_group(group).total_byte_size, group) for group in groups]
    return [Piece(run[0], run[-1] + 1) for run in runs_of(sized, piece_bytes)] or [WHOLE]


def batches(file: RecordFile, wanted: Wanted, piece: Piece, batch_bytes: int) -> Iterator[Records]:
    parts = _parts(file, wanted, piece, min(batch_bytes, _SLICE_BYTES))
    sized = ((part.values.nbytes + part.ids.nbytes, part) for part in parts)
    return map(concatenated, runs_of(sized, batch_bytes))


def copy_without(file: RecordFile, dropped_rows: np.ndarray, out: BinaryIO) -> None:
    with _opened(file) as parquet:
        schema, options = parquet.schema_arrow, _writer_options(parquet)
        with pq.ParquetWriter(out, schema, **options) as writer:
            tables = _kept_groups(parquet, dropped_rows)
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


@contextmanager
def _opened(file: RecordFile) -> Iterator[pq.ParquetFile]:
    """The file, with whatever Arrow finds wrong while it is open turned into UnreadableError."""
    with open_seekable(file.path) as stream:
        try:
            yield pq.ParquetFile(
                stream, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True
            )
        except (pa.ArrowException, OSError, UnicodeError) as error:
            if getattr(error, "errno", None):  # Arrow raises OSError for bad content too, but with no number
                raise
            detail = str(error).strip().partition("\n")[0]
            reason = Reason.ENCRYPTED if "encrypt" in detail.lower() else Reason.DAMAGED
            raise UnreadableError(reason, f"not readable as Parquet ({detail})") from error


def _slices(
    parquet: pq.ParquetFile, group: int, columns: list[str] | None, slice_bytes: int
) -> Iterator[pa.RecordBatch]:
    about = parquet.metadata.row_group(group)
    rows = min(max(1, slice_bytes * about.num_rows // max(1, about.total_byte_size)), _MOST_ROWS_AT_ONCE)
    seen = 0
    for batch in parquet.iter_batches(rows, [group], columns, use_threads=False):
        seen += batch.num_rows
        yield batch
    if seen != about.num_rows:
        raise UnreadableError(Reason.DAMAGED, f"row group {group + 1} has {seen} rows of {about.num_rows}")


def _columns_to_read(schema: pa.Schema, wanted: Wanted) -> list[str]:
    present = [
        name for name in dict.fromkeys([*wanted.fields, wanted.id_field]) if any(paths_in(schema, name))
    ]
    wanted.require(present.__contains__, _dotted_names(schema))
    return present


def _parts(file: RecordFile, wanted: Wanted, piece: Piece, slice_bytes: int) -> Iterator[Records]:
    with _opened(file) as parquet:
        columns = _columns_to_read(parquet.schema_arrow, wanted)
        seen = 0
        for group in range(piece.start, parquet.num_row_groups if piece == WHOLE else piece.stop):
            for batch in _slices(parquet, group, columns, slice_bytes):
                rows = np.arange(batch.num_rows) + seen + 1
                seen += batch.num_rows
                yield _within_limit(records_from(wanted, batch, rows, seen), wanted)


def _within_limit(records: Records, wanted: Wanted) -> Records:
    values = records.values
    if values.nbytes <= wanted.max_size:
        return records
    offsets = arrays.offsets_of(values)
    if wanted.kind is not Kind.TEXT:
        offsets = arrays.offsets_of(values.values)[offsets] if wanted.kind is Kind.SET else 8 * offsets
    too_large = np.flatnonzero(np.diff(offsets) > wanted.max_size)
    empty = records_of(wanted, [0], [failed(wanted, wanted.too_large())], 0).values
    sources = np.arange(len(values))
    sources[too_large] = len(values)
    records.values = arrays.joined([values, empty]).take(arrays.from_numpy(sources))
    records.problems.update(dict.fromkeys(too_large.tolist(), wanted.too_large()))
    return records


def _dotted_names(fields: Iterable[pa.Field]) -> Iterator[str]:
    for field in fields:
        if pa.types.is_struct(field.type):
            yield from (f"{field.name}.{inner}" for inner in _dotted_names(field.type))
        else:
            yield field.name


def _kept_groups(parquet: pq.ParquetFile, dropped_rows: np.ndarray) -> Iterator[pa.Table]:
    """The row groups to write. Empty ones are left out, and large ones are split."""
    before = 0
    for group in range(parquet.num_row_groups):
        for run in runs_of(_kept(parquet, group, dropped_rows, before), _LARGEST_WRITTEN_GROUP):
            if table := pa.Table.from_batches(run, parquet.schema_arrow):
                yield table
        before += parquet.metadata.row_group(group).num_rows


def _kept(
    parquet: pq.ParquetFile, group: int, dropped_rows: np.ndarray, before: int
) -> Iterator[tuple[int, pa.RecordBatch]]:
    for batch in _slices(parquet, group, None, _SLICE_BYTES):
        low, high = np.searchsorted(dropped_rows, [before + 1, before + batch.num_rows + 1])
        yield batch.get_total_buffer_size(), _without(batch, dropped_rows[low:high] - before - 1)
        before += batch.num_rows


def _without(batch: pa.RecordBatch, positions: np.ndarray) -> pa.RecordBatch:
    if not len(positions):
        return batch
    is_kept = np.ones(batch.num_rows, bool)
    is_kept[positions] = False
    try:
        return batch.filter(arrays.from_numpy(is_kept))
    except pa.ArrowNotImplementedError:  # string views, which Polars writes
        edges = np.flatnonzero(np.diff(is_kept, prepend=False, append=False)).reshape(-1, 2).tolist()
        runs = [batch[:0], *(batch[start:stop] for start, stop in edges)]
        columns = [pa.concat_arrays([run.column(c) for run in runs]) for c in range(batch.num_columns)]
        return pa.RecordBatch.from_arrays(columns, schema=batch.schema)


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
    return {
        "compression": alike.pop() if len(alike) == 1 else codecs,
        "use_dictionary": [chunk.path_in_schema for chunk in chunks if chunk.has_dictionary_page],
        "use_deprecated_int96_timestamps": any(chunk.physical_type == "INT96" for chunk in chunks),
        "use_compliant_nested_type": not any(".list.item" in path for path in codecs),
    }
