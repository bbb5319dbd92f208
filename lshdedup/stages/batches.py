"""Reading the files of one task into batches of documents."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import mmh3
import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.index.parts import MOST_ROWS
from lshdedup.settings import Reading
from lshdedup.sources.compression import compression_of
from lshdedup.sources.documents import read_document
from lshdedup.sources.encoding import detect_encoding
from lshdedup.sources.formats import announced_by, too_large
from lshdedup.sources.records import WHOLE, Piece, RecordFile, Records, record_format
from lshdedup.storage import is_remote, open_input

HEAD_BYTES = 1 << 16
_NO_DIGEST = bytes(16)
_VALUE_TYPES = {
    "text": pa.large_binary(),
    "set": pa.large_list(pa.large_binary()),
    "vector": pa.large_list(pa.float64()),
}


@dataclass(frozen=True)
class Task:
    """Consecutive small files, or one piece of a large one."""

    files: np.ndarray  # positions in the catalog
    paths: list[str]
    names: list[str]
    sizes: list[int]
    named: list[int]
    reading: Reading
    piece: Piece = WHOLE
    is_last: bool = True  # of its file's pieces
    weight: int = 0  # bytes, for progress


@dataclass
class Outcome:
    """What became of each file of a task."""

    formats: list[str | None] = field(default_factory=list)
    digests: list[bytes] = field(default_factory=list)
    failed: list[int] = field(default_factory=list)  # positions in the task of files worth another try
    rows_seen: int = 0


@dataclass
class Batch:
    """Documents in order: whole files, which have row 0, and records."""

    content: str
    size: int = 0
    count: int = 0
    problems: dict[int, UnreadableError] = field(default_factory=dict)
    _runs: list[tuple[Any, Any, Any, Any]] = field(default_factory=list)  # files, rows, ids, values
    _whole: tuple[list[int], list[bytes], list[bytes]] = field(default_factory=lambda: ([], [], []))

    def add_file(self, file: int, name: str, text: bytes) -> None:
        files, names, texts = self._whole
        files.append(file)
        names.append(name.encode(errors="backslashreplace"))
        texts.append(text)
        self.size += len(text)
        self.count += 1

    def add_problem(self, file: int, name: str, problem: UnreadableError) -> None:
        self.problems[self.count] = UnreadableError(problem.reason, problem.detail)  # without its traceback
        self.add_file(file, name, b"")

    def add_records(self, file: int, records: Records, rows: slice) -> None:
        self._end_run_of_files()
        values = records.values[rows]
        self._runs.append((np.full(len(values), file), records.rows[rows], records.ids[rows], values))
        own = (item for item in records.problems.items() if rows.start <= item[0] < rows.stop)
        self.problems |= {self.count + row - rows.start: problem for row, problem in own}
        self.size += values.nbytes
        self.count += len(values)

    def _end_run_of_files(self) -> None:
        files, names, texts = self._whole
        if files:
            self._runs.append(
                (np.array(files), np.zeros(len(files), np.int64), arrays.binaries_of(names), texts)
            )
            self._whole = [], [], []

    def columns(self) -> tuple[np.ndarray, np.ndarray, pa.Array, Any]:
        """Each document's file, row, id and value. The texts of whole files are not copied."""
        self._end_run_of_files()
        files, rows, ids, values = zip(*self._runs, strict=True)
        is_one_run = len(values) == 1 and self.content == "text"
        joined = values[0] if is_one_run else arrays.joined([self._as_arrow(run) for run in values])
        return np.concatenate(files), np.concatenate(rows), arrays.joined(ids), joined

    def _as_arrow(self, values: Any) -> pa.Array:
        if not isinstance(values, list):
            return values
        if self.content == "text":
            return arrays.binaries_of(values)
        return arrays.lists(
            pa.nulls(0, _VALUE_TYPES[self.content].value_type), np.zeros(len(values) + 1, np.int64)
        )


def read_start(path: str, size: int, most: int) -> bytes:
    """Up to `most` bytes and one more of a file that was last seen to have `size`."""
    if is_remote(path):
        with open_input(path) as stream:
            return stream.read(min(size, most) + 1)
    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)  # it may have been swapped for a pipe
    try:
        data = os.read(descriptor, min(size, most) + 1)
        if len(data) != size:  # it has changed, or the system gave less than was asked for
            with open(descriptor, "rb", closefd=False) as stream:
                data += stream.read(most + 1 - len(data)) or b""
        return data
    finally:
        os.close(descriptor)


class TaskReader:
    def __init__(self, task: Task, content: str, batch_bytes: int) -> None:
        self.task, self.content, self.batch_bytes = task, content, batch_bytes
        self.outcome = Outcome()
        self._batch = Batch(content)

    def __iter__(self) -> Iterator[Batch]:
        task, outcome = self.task, self.outcome
        largest_small = min(self.batch_bytes, task.reading.max_size) if task.piece == WHOLE else -1
        for file, (path, name, size, named) in enumerate(
            zip(task.paths, task.names, task.sizes, task.named, strict=True)
        ):
            format, digest, outcome.rows_seen = None, _NO_DIGEST, 0
            try:
                is_small = size <= largest_small
                data = read_start(path, size, task.reading.max_size if is_small else HEAD_BYTES)
                if format := record_format(name, data, task.reading, bool(named)):
                    yield from self._read_records(file, RecordFile(path, name, format, task.reading))
                elif self.content != "text":
                    raise UnreadableError(
                        Reason.UNSUPPORTED, f"not a file of records, so it holds no {self.content}"
                    )
                else:
                    data = data if is_small else self._read_large(path, size, data)
                    digest = mmh3.mmh3_x64_128_digest(data)
                    self._batch.add_file(file, name, read_document(data, name, task.reading))
            except (OSError, UnreadableError) as error:
                self._note_failure(file, name, error)
            outcome.formats.append(format)
            outcome.digests.append(digest)
            if self._batch.size >= self.batch_bytes or self._batch.count >= MOST_ROWS:
                yield self._take()
        if self._batch.count:
            yield self._take()

    def _read_large(self, path: str, size: int, head: bytes) -> bytes:
        limit = self.task.reading.max_size
        if size <= limit:
            return read_start(path, size, limit)
        if not (compression_of(head) or announced_by(head)):
            detect_encoding(head, complete=False)  # a film is binary, whatever its size
        raise too_large(limit)

    def _read_records(self, file: int, records: RecordFile) -> Iterator[Batch]:
        for batch in records.batches(self.task.piece, self.batch_bytes):
            self.outcome.rows_seen = batch.rows_seen
            parts = len(batch.rows) // MOST_ROWS + 1
            for rows in arrays.slices(len(batch.rows), len(batch.rows) // parts + 1):
                if self._batch.count + rows.stop - rows.start > MOST_ROWS:
                    yield self._take()
                self._batch.add_records(file, batch, rows)
                if 2 * self._batch.size >= self.batch_bytes:
                    yield self._take()

    def _note_failure(self, file: int, name: str, error: OSError | UnreadableError) -> None:
        problem = UnreadableError.from_os_error(error) if isinstance(error, OSError) else error
        self._batch.add_problem(file, name, problem)
        # A scan or a truncated shard would only give the same again, at great cost.
        is_settled = problem.reason == Reason.SCAN or (
            self.outcome.rows_seen and not isinstance(error, OSError)
        )
        if problem.reason.is_failure and not is_settled:
            self.outcome.failed.append(file)

    def _take(self) -> Batch:
        batch, self._batch = self._batch, Batch(self.content)
        return batch
