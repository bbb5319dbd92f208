"""Opening a Parquet file and going through its rows, as reading and copying both do.

Spark, Hive and Impala write the old INT96 timestamps, which hold nanoseconds of any year. Arrow holds either
nanoseconds from 1677 to 2262 or microseconds of 290,000 years each way, and silently wraps or rounds
what does not fit.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.binary.opening import SLICE_BYTES, open_for_arrow

# Stored sizes say little of a column of repeated values, so few rows are decoded at a time.
_MOST_ROWS_AT_ONCE = 4096
_WRAPPED_MICROSECONDS, _WRAPPED_NANOSECONDS = divmod(2**64, 1000)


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


def int96_columns(parquet: pq.ParquetFile, within: list[str] | None = None) -> list[str]:
    paths = [column.path for column in parquet.schema if column.physical_type == "INT96"]
    return [path for path in paths if within is None or any(_is_within(path, name) for name in within)]


def exact_unit(path: str, columns: list[str]) -> str | None:
    """The unit in which Arrow gives all values of these INT96 columns unchanged, if there is one."""
    if not columns:
        return "ns"
    fits_ns = fits_us = True
    with ExitStack() as stack:
        files = [stack.enter_context(open_parquet(path, unit)) for unit in ("ns", "us", "ms")]
        for ns, us, ms in zip(*(_ticks(file, columns) for file in files), strict=True):
            below_us = ns - us * 1000  # where `ns` has wrapped, so does the product
            # Arrow long wrote a negative time of day before 1970. Read in microseconds, that is 2**64 ns off.
            is_negative = (below_us == _WRAPPED_NANOSECONDS) & (us - _WRAPPED_MICROSECONDS == ns // 1000)
            if (us // 1000 != ms).any():
                return None
            fits_ns &= bool(((ns // 1000 == us) | is_negative).all())
            fits_us &= not below_us.any()
    return "ns" if fits_ns else "us" if fits_us else None


def _ticks(parquet: pq.ParquetFile, columns: list[str]) -> Iterator[np.ndarray]:
    # A map cannot be read in part.
    whole = [name for name in parquet.schema_arrow.names if any(_is_within(c, name) for c in columns)]
    for batch in slices(parquet, range(parquet.num_row_groups), whole):
        for column in batch.columns:
            yield from _ticks_in(column)


def _is_within(column: str, name: str) -> bool:
    return f"{column}.".startswith(f"{name}.")


def _ticks_in(column: pa.Array) -> Iterator[np.ndarray]:
    if isinstance(column, pa.ExtensionArray):
        yield from _ticks_in(column.storage)
    elif pa.types.is_timestamp(column.type):
        yield arrays.to_numpy(column.drop_null().view(pa.int64()))
    elif pa.types.is_struct(column.type):
        for inner in column.flatten():
            yield from _ticks_in(inner)
    elif pa.types.is_nested(column.type):
        yield from _ticks_in(column.values)
