"""Opening a Parquet file and going through its rows, as reading and copying both do."""

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.parquet as pq

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.binary.arrow_input import open_for_arrow

SLICE_BYTES = 2 << 20
# Stored sizes say little of a column of repeated values, so few rows are decoded at a time.
_MOST_ROWS_AT_ONCE = 4096


@contextmanager
def open_parquet(path: str, int96_unit: str = "ns") -> Iterator[pq.ParquetFile]:
    with open_for_arrow(path, "Parquet") as stream:
        yield _checked(
            pq.ParquetFile(
                stream,
                buffer_size=1 << 20,
                pre_buffer=False,
                page_checksum_verification=True,
                coerce_int96_timestamp_unit=int96_unit,
            )
        )


def slices(
    parquet: pq.ParquetFile, group: int, columns: list[str] | None, slice_bytes: int = SLICE_BYTES
) -> Iterator[pa.RecordBatch]:
    about = parquet.metadata.row_group(group)
    rows = min(max(1, slice_bytes * about.num_rows // max(1, about.total_byte_size)), _MOST_ROWS_AT_ONCE)
    seen = 0
    for batch in parquet.iter_batches(rows, [group], columns, use_threads=False):
        seen += batch.num_rows
        yield batch
    if seen != about.num_rows:
        raise UnreadableError(Reason.DAMAGED, f"row group {group + 1} has {seen} rows of {about.num_rows}")


def _checked(parquet: pq.ParquetFile) -> pq.ParquetFile:
    """Some writers have given a wrong total, so only one that tells of lost row groups is damage."""
    metadata = parquet.metadata
    listed = sum(metadata.row_group(group).num_rows for group in range(metadata.num_row_groups))
    if listed < metadata.num_rows:
        raise UnreadableError(Reason.DAMAGED, f"its row groups have {listed} rows of {metadata.num_rows}")
    return parquet
