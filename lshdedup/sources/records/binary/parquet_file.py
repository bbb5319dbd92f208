"""Opening a Parquet file and going through its rows, as reading and copying both do."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.parquet as pq

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.binary.opening import SLICE_BYTES, open_for_arrow

# Stored sizes say little of a column of repeated values, so few rows are decoded at a time.
_MOST_ROWS_AT_ONCE = 4096


@contextmanager
def open_parquet(path: str, int96_unit: str = "ns") -> Iterator[pq.ParquetFile]:
    with open_for_arrow(path, "Parquet") as stream:
        parquet = pq.ParquetFile(
            stream,
            buffer_size=1 << 20,
            pre_buffer=False,
            page_checksum_verification=True,
            coerce_int96_timestamp_unit=int96_unit,
        )
        # Some writers have given a wrong total, so only one that tells of lost row groups is damage.
        metadata = parquet.metadata
        listed = sum(metadata.row_group(group).num_rows for group in range(metadata.num_row_groups))
        if listed < metadata.num_rows:
            raise UnreadableError(Reason.DAMAGED, f"its row groups have {listed} rows of {metadata.num_rows}")
        yield parquet


def slices(
    parquet: pq.ParquetFile, groups: Iterable[int], columns: list[str] | None, size: int = SLICE_BYTES
) -> Iterator[pa.RecordBatch]:
    for group in groups:
        about, seen = parquet.metadata.row_group(group), 0
        rows = min(max(1, size * about.num_rows // max(1, about.total_byte_size)), _MOST_ROWS_AT_ONCE)
        for batch in parquet.iter_batches(rows, [group], columns, use_threads=False):
            seen += batch.num_rows
            yield batch
        if seen != about.num_rows:
            detail = f"row group {group + 1} has {seen} rows of {about.num_rows}"
            raise UnreadableError(Reason.DAMAGED, detail)
