"""CSV and TSV. A row number counts the rows under the header that are not empty."""

import csv
from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO, NamedTuple

import numpy as np

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.compression import without_compression_suffix
from lshdedup.sources.records.detect import SAMPLE_BYTES
from lshdedup.sources.records.dialect import dialect_of, width_of
from lshdedup.sources.records.fields import ABSENT, Wanted
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.line_blocks import LineEnds, line_blocks
from lshdedup.sources.records.model import BLOCK_BYTES, Piece, Records
from lshdedup.sources.records.text_file import TextFile, open_text
from lshdedup.sources.records.values import Entry, batched, entry_of, failed


class _Row(NamedTuple):
    lines: list[bytes]  # as stored
    size: int
    cells: list[str]
    is_record: bool
    fault: str


def batches(file: RecordFile, wanted: Wanted, piece: Piece, batch_bytes: int) -> Iterator[Records]:
    with open_text(file) as text:
        table = _Table(file, text)
        if table.dialect.header:
            wanted.require(lambda name: table.dialect.column(name) is not None, table.dialect.header)
        yield from batched(wanted, _entries(table, wanted), batch_bytes)


def copy_without(file: RecordFile, dropped_rows: np.ndarray, out: BinaryIO) -> None:
    with open_text(file) as text:
        out.write(text.mark)
        dropped = iter(np.unique(dropped_rows))
        number, next_dropped = 0, int(next(dropped, 0))
        for row in _Table(file, text).rows():
            number += row.is_record
            if row.is_record and number == next_dropped:
                next_dropped = int(next(dropped, 0))
            else:
                out.write(b"".join(row.lines))


def _entries(table: "_Table", wanted: Wanted) -> Iterator[Entry]:
    dialect = table.dialect
    id_column = dialect.column(wanted.id_field)
    columns = [column for name in wanted.fields if (column := dialect.column(name)) is not None]
    for _, size, cells, is_record, fault in table.rows():
        if not is_record:
            continue
        record_id = cells[id_column].strip() if id_column is not None and id_column < len(cells) else None
        if size > wanted.max_size:
            yield failed(wanted, wanted.too_large())
        elif fault:
            yield failed(wanted, UnreadableError(Reason.MALFORMED, fault))
        else:
            values = [cells[column] if column < len(cells) else ABSENT for column in columns]
            yield entry_of(wanted, record_id, values, cells=True)


class _Table:
    """The one pass over a file that both reading and copying make, so that they count rows alike."""

    def __init__(self, file: RecordFile, text: TextFile) -> None:
        self._wanted = Wanted.of(file.reading)
        self._longest = self._wanted.most_held
        self._lines = self._stored_lines(text)
        self._decode = text.decode
        sample, size = [], 0
        try:
            while size < SAMPLE_BYTES and (line := next(self._lines, b"")):
                sample.append(line)
                size += len(line)
        except UnreadableError as error:
            self._lines = _raising(error)
        self._lines = chain(sample, self._lines)
        is_tsv = without_compression_suffix(file.name).lower().endswith(".tsv")
        self.dialect = dialect_of(list(map(text.decode, sample)), self._wanted.required, is_tsv)
        self._held: list[bytes] = []
        self._size = self._line_number = 0
        self._ran_out = False

    def rows(self) -> Iterator[_Row]:
        delimiter, rows_above, width = self.dialect.delimiter, self.dialect.rows_above, 0
        for position, (cells, fault) in enumerate(self._parsed()):
            is_record = position > rows_above and width_of(cells) > 0
            if position == rows_above:
                width = len(cells)
            elif width == 1:
                cells = [delimiter.join(cells)]
            elif len(cells) > width and width_of(cells) > width:
                # Most likely a separator that should have been quoted, and the text would be cut at it.
                fault = (
                    f"{width_of(cells)} cells under a header of {width}; quote cells that hold {delimiter!r}"
                )
            yield _Row(self._held, self._size, cells, is_record, fault)
            self._line_number += len(self._held)
            self._held, self._size = [], 0

    def _parsed(self) -> Iterator[tuple[list[str], str]]:
        """The cells of each row, and what is wrong with its quoting."""
        feed = self._feed()
        while True:
            try:
                for cells in self.dialect.rows(feed, strict=True):
                    yield cells, ""
                return
            except csv.Error:
                # A spreadsheet forgives a stray quote. So do we, unless it may have swallowed other rows.
                again = [self._decode(line) for line in self._held]
                try:
                    cells = next(self.dialect.rows(chain(again, feed)), [])
                except csv.Error as error:
                    raise self._damage(str(error)) from None
                if self._ran_out:
                    raise self._damage("a quote is never closed") from None
                lines = f"lines {self._line_number + 1} to {self._line_number + len(self._held)}"
                yield cells, f"a stray quote joins {lines}; write it twice" if len(self._held) > 1 else ""

    def _feed(self) -> Iterator[str]:
        for line in self._lines:
            self._held.append(line)
            self._size += len(line)
            if self._size > self._longest:
                raise self._wanted.too_large()
            yield self._decode(line)
        self._ran_out = True

    def _stored_lines(self, text: TextFile) -> Iterator[bytes]:
        for block in line_blocks(
            text.stream, LineEnds(text.encoding, lone_cr=True), BLOCK_BYTES, self._longest
        ):
            if block.is_part:
                raise self._wanted.too_large()
            yield from block.lines()

    def _damage(self, what: str) -> UnreadableError:
        return UnreadableError(
            Reason.DAMAGED, f"in the row that starts on line {self._line_number + 1}, {what}"
        )


def _raising(error: UnreadableError) -> Iterator[bytes]:
    yield from ()
    raise error
