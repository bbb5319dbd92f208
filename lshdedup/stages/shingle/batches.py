"""Reading the files of one task into batches of documents."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import mmh3
import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.families.texts import Texts
from lshdedup.index.catalog import FORMATS
from lshdedup.index.parts import MOST_ROWS
from lshdedup.request.settings import Reading
from lshdedup.sources.bulk import Bulk
from lshdedup.sources.commands import command_for, have_commands
from lshdedup.sources.content import Content, Extra, ExtraKind
from lshdedup.sources.decoding.charsets import detect_encoding
from lshdedup.sources.decoding.compression import SUFFIXES, compression_of
from lshdedup.sources.documents import read_file
from lshdedup.sources.formats import announced_by, too_large
from lshdedup.sources.records import WHOLE, Piece, RecordFile, Records, record_format
from lshdedup.sources.records.detect import SAMPLE_BYTES
from lshdedup.sources.versions import READERS
from lshdedup.stages.shingle.digests import spaces_count_in
from lshdedup.storage import access_costs, place_at
from lshdedup.storage.archive import is_packed
from lshdedup.workspace import Workspace

_QUICK_READERS = ("text", "jsonl", "parquet", "lines")
_VALUE_TYPES = {
    "set": pa.large_list(pa.large_binary()),
    "vector": pa.large_list(pa.float64()),
}


@dataclass(frozen=True)
class Task:
    """Consecutive small files, or one piece of a large one."""

    files: np.ndarray  # positions in the catalog
    paths: pa.Array
    names: pa.Array
    sizes: np.ndarray
    named: np.ndarray
    reading: Reading
    piece: Piece = WHOLE
    is_last: bool = True  # of its file's pieces
    weight: int = 0  # bytes, for progress
    has_streams: bool = False
    opens_archives: bool = False
    fields_line_up: bool = True  # whether all sources compare as many fields
    rows: dict[int, np.ndarray] = field(default_factory=dict)  # by file of the task, if only some are needed

    def path(self, file: int) -> str:
        return os.fsdecode(self.paths[file].as_py())

    def name(self, file: int) -> str:
        return os.fsdecode(self.names[file].as_py())


@dataclass
class FileOutcomes:
    """What became of each file of a task."""

    formats: np.ndarray  # positions in FORMATS
    readers: np.ndarray  # positions in READERS
    digests: np.ndarray  # two halves each
    failed: list[int] = field(default_factory=list)  # positions in the task of files worth another try
    remarks: list[str] = field(default_factory=list)
    rows_seen: int = 0

    def only(self, chosen: np.ndarray) -> "FileOutcomes":
        """For some files that did not fail."""
        return FileOutcomes(self.formats[chosen], self.readers[chosen], self.digests[chosen])


@dataclass
class Batch:
    """Documents in order: whole files, which have row 0, and records."""

    content: str
    names: pa.Array  # of the task's files
    stored: Texts  # their bytes, as far as they have been read
    size: int = 0
    count: int = 0
    problems: dict[int, UnreadableError] = field(default_factory=dict)
    extras: dict[int, tuple[Extra, ...]] = field(default_factory=dict)
    gaps: dict[int, str] = field(
        default_factory=dict
    )  # what could not be read of a document that is compared
    _runs: list[tuple[Any, Any, Any, Any]] = field(default_factory=list)  # files, rows, ids, values
    _marked: dict[int, pa.Array] = field(default_factory=dict)  # by run, where that is another text
    _files: list[int] = field(default_factory=list)  # the whole files since the last run
    _texts: dict[int, bytes] = field(default_factory=dict)  # by position in those, unless stored as text

    def add_stored(self, first: int, stop: int) -> None:
        """Files whose bytes are their text."""
        self._files += range(first, stop)
        self.size += int(self.stored.sizes[first:stop].sum())
        self.count += stop - first

    def _add_extras(self, row: int, extras: tuple[Extra, ...], gap: str = "") -> None:
        self.extras[row] = extras
        if any(extra.kind == ExtraKind.UNREAD for extra in extras):
            self.gaps[row] = gap or "a part of it cannot be read"

    def add_file(self, file: int, content: Content) -> None:
        if content.extras:
            self._add_extras(self.count, content.extras, content.warning)
        self._texts[len(self._files)] = content.text
        self._files.append(file)
        self.size += len(content.text)
        self.count += 1

    def add_problem(self, file: int, problem: UnreadableError) -> None:
        self.problems[self.count] = UnreadableError(problem.reason, problem.detail)  # without its traceback
        self.add_file(file, Content(b""))

    def add_records(self, file: int, records: Records, rows: slice) -> None:
        self._end_run_of_files()
        values = records.values[rows]
        if records.marked_values is not records.values:
            self._marked[len(self._runs)] = records.marked_values[rows]
        self._runs.append((np.full(len(values), file), records.rows[rows], records.ids[rows], values))
        own = (item for item in records.problems.items() if rows.start <= item[0] < rows.stop)
        self.problems |= {self.count + row - rows.start: problem for row, problem in own}
        for row in records.extras.keys() & range(rows.start, rows.stop) if records.extras else ():
            self._add_extras(self.count + row - rows.start, records.extras[row])
        self.size += values.nbytes
        self.count += len(values)

    def _end_run_of_files(self) -> None:
        if not self._files:
            return
        files = np.array(self._files)
        if self.content == "text":
            values = self.stored.take(files).replaced(list(self._texts), Texts.of([*self._texts.values()]))
        else:
            nothing = pa.nulls(0, _VALUE_TYPES[self.content].value_type)
            values = arrays.lists(nothing, np.zeros(len(files) + 1, np.int64))
        self._runs.append((files, np.zeros(len(files), np.int64), arrays.take(self.names, files), values))
        self._files, self._texts = [], {}

    @cached_property
    def columns(self) -> tuple[np.ndarray, np.ndarray, pa.Array, Any]:
        """Each document's file, row, id and value, once the batch is complete."""
        self._end_run_of_files()
        files, rows, ids, values = zip(*self._runs, strict=True)
        joined = (
            Texts.joined(list(map(Texts.of, values))) if self.content == "text" else arrays.joined(values)
        )
        return np.concatenate(files), np.concatenate(rows), arrays.joined(ids), joined

    def marked_texts(self) -> Texts:
        """The texts, with a mark wherever a record's fields or the items of a list meet."""
        texts: Texts = self.columns[3]
        if not self._marked:
            return texts
        return Texts.joined([Texts.of(self._marked.get(at, run[3])) for at, run in enumerate(self._runs)])


def file_digests(contents: Iterable[bytes | memoryview]) -> np.ndarray:
    return np.frombuffer(b"".join(map(mmh3.mmh3_x64_128_digest, contents)), "<u8").reshape(-1, 2)


class TaskReader:
    """A batch lasts until this thread starts on another task."""

    def __init__(
        self, task: Task, content: str, batch_bytes: int, workspace: Workspace, digests: bool = True
    ) -> None:
        self.task, self.content, self.batch_bytes = task, content, batch_bytes
        self._largest_small = min(batch_bytes, task.reading.max_size) if task.piece == WHOLE else -1
        self._bulk = bulk = Bulk.read(task.paths, task.sizes, self._largest_small, workspace)
        self._is_own_text = bulk.own_texts(task.names, task.named, task.reading) & (content == "text")
        self._is_own_text &= ~have_commands(task.names, task.reading)
        self._scratch = workspace.folder
        addresses = bulk.data.ctypes.data + bulk.offsets[:-1]
        stored = Texts(addresses, np.diff(bulk.offsets), self._is_own_text, (bulk,))
        self._batch = Batch(content, task.names, stored)
        count, readers = len(task.files), self._is_own_text * READERS.index("text")
        self.outcome = FileOutcomes(np.zeros(count, int), readers, np.zeros((count, 2), "<u8"))
        if digests:
            self.digest(np.arange(count))

    def digest(self, files: np.ndarray) -> None:
        """Those that are their own text. The others get their digests as they are read."""
        files = files[self._is_own_text[files]]
        self.outcome.digests[files] = file_digests(self._bulk.views(files))

    def __iter__(self) -> Iterator[Batch]:
        count, first = len(self.task.files), 0
        for file in [*np.flatnonzero(~self._is_own_text).tolist(), count]:
            # No task has as many files as a part has room for.
            if self._batch.count + file - first >= MOST_ROWS:
                yield self._take()
            self._batch.add_stored(first, file)
            if file < count:
                yield from self._read_file(file)
            if self._batch.size >= self.batch_bytes or (file == count and self._batch.count):
                yield self._take()
            first = file + 1

    def _read_file(self, file: int) -> Iterator[Batch]:
        task, outcome = self.task, self.outcome
        path, name, size = task.path(file), task.name(file), int(task.sizes[file])
        is_small, outcome.rows_seen = size <= self._largest_small, 0
        try:
            if task.opens_archives and is_packed(path):
                raise UnreadableError(Reason.OPENED)
            most = task.reading.max_size if is_small else SAMPLE_BYTES
            data = self._bulk.content(file) or place_at(path).read_start(size, most)
            if format := record_format(name, data, task.reading, bool(task.named[file]), path):
                outcome.formats[file], outcome.readers[file] = FORMATS.index(format), READERS.index(format)
                yield from self._read_records(file, RecordFile(path, name, format, task.reading))
            elif self.content != "text":
                detail = f"not a file of records, so it holds no {self.content}"
                raise UnreadableError(Reason.UNSUPPORTED, detail) if data else UnreadableError(Reason.EMPTY)
            else:
                data = data if is_small else self._read_large(path, name, size, data)
                outcome.digests[file] = file_digests([data])
                content = read_file(data, name, path, task.reading, self._scratch)
                outcome.readers[file] = READERS.index(content.format)
                self._batch.add_file(file, content)
        except (OSError, UnreadableError) as error:
            self._note_failure(file, error)

    def _read_large(self, path: str, name: str, size: int, head: bytes) -> bytes:
        limit = self.task.reading.max_size
        if size <= limit:
            return place_at(path).read_start(size, limit)
        if not (compression_of(head) or announced_by(head) or command_for(name, self.task.reading)):
            detect_encoding(head, complete=False)  # a film is binary, whatever its size
        raise too_large(limit)

    def _read_records(self, file: int, records: RecordFile) -> Iterator[Batch]:
        needed, size = self.task.rows.get(file), self.batch_bytes
        found = records.batches(self.task.piece, size) if needed is None else records.batches_at(needed, size)
        for batch in found:
            self.outcome.rows_seen = batch.rows_seen
            self.outcome.remarks += filter(None, [batch.remark])
            parts = len(batch.rows) // MOST_ROWS + 1
            for rows in arrays.slices(len(batch.rows), len(batch.rows) // parts + 1):
                if self._batch.count + rows.stop - rows.start > MOST_ROWS:
                    yield self._take()
                self._batch.add_records(file, batch, rows)
                if 2 * self._batch.size >= self.batch_bytes:
                    yield self._take()

    def _note_failure(self, file: int, error: OSError | UnreadableError) -> None:
        problem = UnreadableError.from_os_error(error) if isinstance(error, OSError) else error
        self._batch.add_problem(file, problem)
        # A scan or a truncated shard would only give the same again, at great cost.
        is_settled = problem.reason == Reason.SCAN or (self.outcome.rows_seen and not problem.reason.may_pass)
        if problem.reason.is_failure and not is_settled:
            self.outcome.failed.append(file)

    def spaces_count(self, files: np.ndarray) -> np.ndarray:
        return np.array([spaces_count_in(name or "") for name in READERS])[self.outcome.readers[files]]

    def is_dear(self, files: np.ndarray) -> np.ndarray:
        """Which files would cost more to read again than to digest now."""
        paths = self.task.paths
        is_dear = arrays.ends_with(paths, SUFFIXES) | (access_costs(paths) > 0)
        is_dear |= ~np.isin(self.outcome.readers, [READERS.index(name) for name in _QUICK_READERS])
        return is_dear[files]

    def _take(self) -> Batch:
        batch, self._batch = self._batch, Batch(self.content, self._batch.names, self._batch.stored)
        return batch
