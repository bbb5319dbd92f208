"""Parquet's old timestamps, which Spark, Hive and Impala write.

INT96 holds nanoseconds of any year. Arrow holds either nanoseconds from 1677 to 2262 or microseconds of
290,000 years each way, and silently wraps or rounds what does not fit.
"""

from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lshdedup import arrays
from lshdedup.sources.records.binary.parquet_file import open_parquet, slices

_WRAPPED_MICROSECONDS, _WRAPPED_NANOSECONDS = divmod(2**64, 1000)


def int96_columns(parquet: pq.ParquetFile) -> list[str]:
    return [column.path for column in parquet.schema if column.physical_type == "INT96"]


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
    whole = [name for name in parquet.schema_arrow.names if any(is_within(c, name) for c in columns)]
    for batch in slices(parquet, range(parquet.num_row_groups), whole):
        for column in batch.columns:
            yield from _ticks_in(column)


def is_within(column: str, name: str) -> bool:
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
