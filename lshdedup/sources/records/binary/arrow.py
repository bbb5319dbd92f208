"""Arrow IPC, as a file (Feather) or as a stream (Hugging Face's `save_to_disk`).

A file's pieces are runs of record batches. A stream has no list of those, so its pieces are runs of bytes.
"""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.binary.opening import SLICE_BYTES, open_for_arrow
from lshdedup.sources.records.columns import (
    Change,
    batches_from,
    dotted_names,
    paths_in,
    present_names,
)
from lshdedup.sources.records.detect import ARROW_FILE, SAMPLE_BYTES
from lshdedup.sources.records.fields import WantedFields
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.model import WHOLE, Piece, Records, even_pieces
from lshdedup.storage import place_at

_MOST_ROWS_AT_ONCE = 1 << 16
# PyArrow does not say how a file was compressed. Each buffer then has its length, and a codec's signature.
_COMPRESSED_BUFFER = re.compile(rb"\0\0\0(?:(?P<lz4>\x04\x22\x4d\x18)|(?P<zstd>\x28\xb5\x2f\xfd))")


class Container:
    """An open file or stream. Reading and copying both get their rows here."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        head = stream.read(SAMPLE_BYTES)
        if head.startswith(b"FEA1"):
            raise UnreadableError(Reason.UNSUPPORTED, "Feather of version 1; save it again as version 2")
        self.is_file = head.startswith(ARROW_FILE)
        self._codec = found.lastgroup if (found := _COMPRESSED_BUFFER.search(head)) else None
        self._reader = self._open([])
        self.schema: pa.Schema = self._reader.schema

    def keep_only(self, columns: list[int]) -> None:
        self._reader = self._open(columns)

    def batches(self, piece: Piece = WHOLE) -> Iterator[tuple[pa.RecordBatch, Any]]:
        """Each with its own metadata."""
        for batch, metadata in self._of_file(piece) if self.is_file else self._of_stream(piece):
            batch.validate(full=True)  # nothing else checks offsets, and a wrong one would crash the process
            yield batch, metadata

    def pieces(self, size: int, piece_bytes: int) -> list[Piece]:
        if self.is_file:
            count = self._reader.num_record_batches
            return even_pieces(count, max(1, count * piece_bytes // size))
        starts = [0]
        for message in pa.ipc.MessageReader.open_stream(self._stream):
            if message.type != "record batch":  # a dictionary, which later batches cannot do without
                return [WHOLE]
            if self._stream.tell() - starts[-1] >= piece_bytes:
                starts.append(self._stream.tell())
        return list(map(Piece, starts, [*starts[1:], size + 1]))

    def writer(self, out: BinaryIO, schema: pa.Schema) -> Any:
        """For the same kind of container, with the same codec."""
        options = pa.ipc.IpcWriteOptions(compression=self._codec, emit_dictionary_deltas=True)
        if not self.is_file:
            return pa.ipc.new_stream(out, schema, options=options)
        footer = getattr(self._reader, "metadata", None)  # which older PyArrow neither reads nor writes
        return pa.ipc.new_file(out, schema, options=options, **({"metadata": footer} if footer else {}))

    def _open(self, columns: list[int]) -> Any:
        self._stream.seek(0)
        options = pa.ipc.IpcReadOptions(use_threads=False, included_fields=columns)  # none means all
        return (pa.ipc.open_file if self.is_file else pa.ipc.open_stream)(self._stream, options=options)

    def _of_file(self, piece: Piece) -> Iterator[tuple[pa.RecordBatch, Any]]:
        stop = self._reader.num_record_batches if piece == WHOLE else piece.stop
        return map(self._reader.get_batch_with_custom_metadata, range(piece.start, stop))

    def _of_stream(self, piece: Piece) -> Iterator[tuple[pa.RecordBatch, Any]]:
        if piece.start:
            self._stream.seek(piece.start)
        while (position := self._stream.tell()) < piece.stop or piece == WHOLE:
            try:
                yield self._reader.read_next_batch_with_custom_metadata()
            except StopIteration:
                return self._require_end(position)
        return None

    def _require_end(self, last_batch_end: int) -> None:
        """Arrow stops as quietly where a killed writer did, or where a second stream starts."""
        position = self._stream.tell()
        if position == last_batch_end:
            raise UnreadableError(Reason.DAMAGED, "the Arrow stream is cut short: it has no end mark")
        if surplus := self._stream.seek(0, os.SEEK_END) - position:
            raise UnreadableError(Reason.DAMAGED, f"{surplus:,} bytes follow the end of its Arrow stream")


@contextmanager
def open_container(file: RecordFile) -> Iterator[Container]:
    with open_for_arrow(file.path, "Arrow") as stream:
        yield Container(stream)


def pieces(file: RecordFile, size: int, piece_bytes: int) -> list[Piece]:
    with open_container(file) as container:
        present_names(container.schema, WantedFields.of(file.reading))  # a missing field is then told once
        if place_at(file.path).access_cost and not container.is_file:  # finding pieces reads all of it
            return [WHOLE]
        return container.pieces(size, piece_bytes)


def field_names(file: RecordFile) -> Iterator[Iterable[str]]:
    with open_container(file) as container:
        yield dotted_names(container.schema)


def rewrite(file: RecordFile, change: Change, out: BinaryIO) -> None:
    with open_container(file) as container, container.writer(out, change.schema(container.schema)) as writer:
        before = 0
        for batch, metadata in container.batches():
            writer.write_batch(change.batch(batch, before), custom_metadata=metadata)
            before += batch.num_rows


@contextmanager
def all_columns(file: RecordFile) -> Iterator[tuple[pa.Schema, Iterator[pa.RecordBatch]]]:
    with open_container(file) as container:
        yield container.schema, (batch for batch, _ in container.batches())


def batches(file: RecordFile, wanted: WantedFields, piece: Piece, batch_bytes: int) -> Iterator[Records]:
    return batches_from(wanted, _slices(file, wanted, piece, min(batch_bytes, SLICE_BYTES)), batch_bytes)


def _slices(
    file: RecordFile, wanted: WantedFields, piece: Piece, slice_bytes: int
) -> Iterator[pa.RecordBatch]:
    with open_container(file) as container:
        schema = container.schema
        names = present_names(schema, wanted)
        container.keep_only(sorted({path[0] for name in names for path in paths_in(schema, name)}))
        for batch, _ in container.batches(piece):
            fitting = slice_bytes * batch.num_rows // max(1, batch.get_total_buffer_size())
            step = min(max(1, fitting), _MOST_ROWS_AT_ONCE)
            yield from (batch[some] for some in arrays.slices(batch.num_rows, step))
