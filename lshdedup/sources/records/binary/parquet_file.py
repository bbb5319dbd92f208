"""Opening a Parquet file and going through its rows, as reading and copying both do."""

import errno
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.binary.seekable import open_seekable

SLICE_BYTES = 2 << 20
# Stored sizes say little of a column of repeated values, so few rows are decoded at a time.
_MOST_ROWS_AT_ONCE = 4096


@contextmanager
def open_parquet(path: str, int96_unit: str = "ns") -> Iterator[pq.ParquetFile]:
    """The file, with whatever Arrow finds wrong while it is open turned into UnreadableError."""
    with open_seekable(path) as stream:
        watched = _Watched(stream)
        try:
            yield _checked(
                pq.ParquetFile(
                    watched,
                    buffer_size=1 << 20,
                    pre_buffer=False,
                    page_checksum_verification=True,
                    coerce_int96_timestamp_unit=int96_unit,
                )
            )
        except MemoryError as error:  # a damaged page may claim any size, but so may a sound one
            raise OSError(errno.ENOMEM, os.strerror(errno.ENOMEM)) from error
        except (pa.ArrowException, OSError, UnicodeError) as error:
            if watched.error:
                raise watched.error from None
            if getattr(error, "errno", None):  # from the output of a copy
                raise
            detail = str(error).strip().partition("\n")[0]
            reason = Reason.ENCRYPTED if "encrypt" in detail.lower() else Reason.DAMAGED
            raise UnreadableError(reason, f"not readable as Parquet ({detail})") from error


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


class _Watched(io.RawIOBase):
    """Notes a failure to read. Arrow raises OSError for bad content too, so its errors cannot tell."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self.error: OSError | None = None

    def read(self, size: int = -1) -> bytes:
        try:
            return self._stream.read(size)
        except OSError as error:
            self.error = error
            raise

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        try:
            return self._stream.seek(offset, whence)
        except OSError as error:
            self.error = error
            raise

    def readable(self) -> bool:
        return True
