"""Parquet. Pieces are runs of row groups, and only the wanted columns are read."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack

import pyarrow as pa

from lshdedup.sources.records.binary.opening import SLICE_BYTES
from lshdedup.sources.records.binary.parquet_copy import all_columns, require_copyable, rewrite
from lshdedup.sources.records.binary.parquet_file import exact_unit, int96_columns, open_parquet, slices
from lshdedup.sources.records.columns import (
    batches_from,
    dotted_names,
    paths_in,
    present_names,
    stored_name,
)
from lshdedup.sources.records.fields import WantedFields
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.model import WHOLE, Piece, Records
from lshdedup.sources.records.sidecars import is_parquet_summary
from lshdedup.sources.records.values import runs_of

__all__ = ["all_columns", "batches", "field_names", "pieces", "require_copyable", "rewrite"]


def pieces(file: RecordFile, size: int, piece_bytes: int) -> list[Piece]:
    with open_parquet(file.path) as parquet:
        # A missing column is then told once.
        columns = _columns_to_read(parquet.schema_arrow, WantedFields.of(file.reading))
        if int96_columns(parquet, columns):  # each piece would go through all of them to choose a unit
            return [WHOLE]
        groups = range(parquet.num_row_groups)
        sized = [(parquet.metadata.row_group(group).total_byte_size, group) for group in groups]
    return [Piece(run[0], run[-1] + 1) for run in runs_of(sized, piece_bytes)] or [WHOLE]


def field_names(file: RecordFile) -> Iterator[Iterable[str]]:
    with open_parquet(file.path) as parquet:
        yield dotted_names(parquet.schema_arrow)


def _columns_to_read(schema: pa.Schema, wanted: WantedFields) -> list[str]:
    paths = (path for name in present_names(schema, wanted) for path in paths_in(schema, name))
    return list(dict.fromkeys(stored_name(schema, path) for path in paths))


def batches(file: RecordFile, wanted: WantedFields, piece: Piece, batch_bytes: int) -> Iterator[Records]:
    with ExitStack() as stack:
        parquet = stack.enter_context(open_parquet(file.path))
        columns = _columns_to_read(parquet.schema_arrow, wanted)
        if is_parquet_summary(file.name):
            return
        if exact_unit(file.path, int96_columns(parquet, columns)) != "ns":  # the year matters most
            parquet = stack.enter_context(open_parquet(file.path, "us"))
        groups = range(piece.start, parquet.num_row_groups if piece == WHOLE else piece.stop)
        found = slices(parquet, groups, columns, min(batch_bytes, SLICE_BYTES))
        yield from batches_from(wanted, found, batch_bytes)
