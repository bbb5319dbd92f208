"""Small files of records, and plain Python views of what is read from them."""

import io
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from hypothesis import HealthCheck, settings

from lshdedup.request.settings import Reading
from lshdedup.sources.records import WHOLE, RecordFile, record_format


def seeded(examples):
    return settings(
        max_examples=examples, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
    )


def record_file(folder: Path, name, data, **options):
    path, reading = folder / name, Reading(**options)
    data = data.encode() if isinstance(data, str) else data
    path.unlink(missing_ok=True)  # ext4 waits for the disk when a file is overwritten
    path.write_bytes(data)
    return RecordFile(str(path), name, record_format(name, data, reading, True), reading)


def each_record(file, piece_bytes=None, batch_bytes=1 << 20):
    """(row, id, value) for each record, with the reason in place of the value if there is a problem."""
    pieces = file.pieces(Path(file.path).stat().st_size, piece_bytes) if piece_bytes else [WHOLE]
    before = 0
    for piece in pieces:
        seen = 0
        for batch in file.batches(piece, batch_bytes):
            batch.values.validate(full=True)
            assert batch.ids.type == pa.large_binary()
            assert batch.values.null_count == 0
            found = zip(batch.rows.tolist(), batch.ids.to_pylist(), batch.values.to_pylist(), strict=True)
            for position, (row, record_id, value) in enumerate(found):
                if position in batch.problems:
                    assert not value
                    value = batch.problems[position].reason
                yield before + row, _decoded(record_id), _decoded(value)
            seen = batch.rows_seen
        before += seen


def read(file, **sizes):
    return list(each_record(file, **sizes))


def values(file):
    return [value for _, _, value in each_record(file)]


def columns(file, names):
    batches = list(file.texts(names))
    return {
        name: [_decoded(text) for batch in batches for text in batch.columns[at].to_pylist()]
        for at, name in enumerate(names)
    }


def field(file, name):
    return {
        row: _decoded(value)
        for rows, texts in file.field_values(name)
        for row, value in zip(rows.tolist(), texts.to_pylist(), strict=True)
    }


class Pipe(io.RawIOBase):
    """Takes bytes, and can neither seek nor tell."""

    def __init__(self):
        self.data = bytearray()

    def writable(self):
        return True

    def write(self, data):
        self.data += data
        return len(data)


def copied(file, dropped=()):
    out = Pipe()
    file.copy_without(np.array(sorted(dropped), np.int64), out)
    assert not out.closed
    return bytes(out.data)


def parquet_bytes(columns, **options):
    sink = io.BytesIO()
    pq.write_table(pa.table(columns), sink, **options)
    return sink.getvalue()


def arrow_bytes(columns, as_file=False, rows=None, **options):
    table, sink = pa.table(columns), io.BytesIO()
    new = pa.ipc.new_file if as_file else pa.ipc.new_stream
    with new(sink, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table, rows)
    return sink.getvalue()


def npy_bytes(array):
    sink = io.BytesIO()
    np.save(sink, array)
    return sink.getvalue()


def mail(number, body):
    return (
        f"From sender@example.org Mon Jan  {number} 10:00:00 2024\nSubject: note{number}\n"
        f"Date: {number} Jan 2024 10:00:00 +0200\n\n{body}\n\n"
    ).encode()


def warc_record(block, kind="conversion", uri="http://example.test/", content_type="text/plain", **headers):
    block = block.encode() if isinstance(block, str) else block
    fields = {"WARC-Type": kind, "WARC-Target-URI": uri, "Content-Type": content_type}
    fields |= {"WARC-" + name.replace("_", "-"): value for name, value in headers.items()}
    head = "".join(f"{name}: {value}\r\n" for name, value in {**fields, "Content-Length": len(block)}.items())
    return b"WARC/1.0\r\n%s\r\n%s\r\n\r\n" % (head.encode(), block)


def _decoded(value):
    if isinstance(value, list):
        return [_decoded(item) for item in value]
    return value.decode() if isinstance(value, bytes) else value
