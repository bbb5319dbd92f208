"""CSV and TSV. A row number counts the rows under the header that are not empty."""

import csv
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import accumulate, chain, islice, repeat, tee
from typing import BinaryIO, NamedTuple

import numpy as np

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.decoding.charsets import STRAY_BYTES
from lshdedup.sources.decoding.compression import without_compression_suffix
from lshdedup.sources.records.detect import SAMPLE_BYTES
from lshdedup.sources.records.fields import ABSENT, Wanted
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.model import BLOCK_BYTES, Piece, Records
from lshdedup.sources.records.text.dialect import dialect_of, width_of
from lshdedup.sources.records.text.line_blocks import LineEnds, line_blocks
from lshdedup.sources.records.text.text_file import TextFile, open_text
from lshdedup.sources.records.values import Entry, batched, entry_of, failed


class Row(NamedTuple):
    lines: list[bytes]  # as stored
    size: int
    cells: list[str]
    is_record: bool
    fault: str


def batches(file: RecordFile, wanted: Wanted, piece: Piece, batch_bytes: int) -> Iterator[Records]:
    with open_text(file) as text:
        table = Table(file, text)
        if table.dialect.header:
            wanted.require(lambda name: table.dialect.column(name) is not None, table.dialect.header)
        yield from batched(wanted, _entries(table, wanted), batch_bytes)


def copy_without(file: RecordFile, dropped_rows: np.ndarray, out: BinaryIO) -> None:
    with open_text(file) as text:
        out.write(text.mark)
        dropped = iter(np.unique(dropped_rows))
        number, next_dropped = 0, int(next(dropped, 0))
        for row in Table(file, text).rows():
            number += row.is_record
            if row.is_record and number == next_dropped:
                next_dropped = int(next(dropped, 0))
            else:
                out.write(b"".join(row.lines))


def _entries(table: "Table", wanted: Wanted) -> Iterator[Entry]:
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


class Table:
    """The one pass over a file that both reading and copying make, so that they count rows alike."""

    def __init__(self, file: RecordFile, text: TextFile) -> None:
        self._wanted, self._encoding = Wanted.of(file.reading), text.encoding
        self._held: list[bytes] = []  # the lines of the row being parsed
        self._lines_done = self._bytes_done = 0
        self._ran_out = False
        self._fault: UnreadableError | None = None
        blocks = self._blocks(text)
        first = next(blocks, [])
        while sum(map(len, first)) < SAMPLE_BYTES and (more := next(blocks, None)):
            first += more
        sample = first[: bisect_left(list(accumulate(map(len, first))), SAMPLE_BYTES) + 1]
        is_tsv = without_compression_suffix(file.name).lower().endswith(".tsv")
        self.dialect = dialect_of(list(self._decoded(sample)), self._wanted.required, is_tsv)
        # One copy of the lines goes to the parser. The other trails it, and gives each row as stored.
        self._stored, leading = tee(chain(first, chain.from_iterable(blocks), iter(self._end, None)))
        self._feed = self._decoded(leading)

    def rows(self) -> Iterator[Row]:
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
            size = sum(map(len, self._held))
            yield Row(self._held, size, cells, is_record, fault)
            self._lines_done += len(self._held)
            self._bytes_done += size

    def _parsed(self) -> Iterator[tuple[list[str], str]]:
        """The cells of each row, and what is wrong with its quoting."""
        while True:
            reader, taken = self.dialect.rows(self._feed, strict=True), 0
            try:
                for cells in reader:
                    self._held, taken = list(islice(self._stored, reader.line_num - taken)), reader.line_num
                    yield cells, ""
                return
            except csv.Error:
                self._held = list(islice(self._stored, reader.line_num - taken))
            yield self._forgiven()

    def _forgiven(self) -> tuple[list[str], str]:
        """A spreadsheet forgives a stray quote. So do we, unless it may have swallowed other rows."""
        reader = self.dialect.rows(chain(self._decoded(self._held), self._feed))
        try:
            cells: list[str] = next(reader, [])
        except csv.Error as error:
            raise self._damage(str(error)) from None
        if self._ran_out:
            raise self._damage("a quote is never closed")
        self._held += list(islice(self._stored, reader.line_num - len(self._held)))
        lines = f"lines {self._lines_done + 1} to {self._lines_done + len(self._held)}"
        return cells, f"a stray quote joins {lines}; write it twice" if len(self._held) > 1 else ""

    def _blocks(self, text: TextFile) -> Iterator[list[bytes]]:
        """Lines as stored. A fault is kept until the parser has had the lines before it."""
        given, longest = 0, self._wanted.most_held
        try:
            for block in line_blocks(
                text.stream, LineEnds(text.encoding, lone_cr=True), BLOCK_BYTES, longest
            ):
                if block.is_part or given - self._bytes_done > longest:
                    raise self._wanted.too_large()
                given += len(block.data)
                yield block.lines()
        except UnreadableError as error:
            self._fault = error

    def _end(self) -> None:
        if self._fault:
            raise self._fault
        self._ran_out = True

    def _decoded(self, lines: Iterable[bytes]) -> Iterator[str]:
        return map(bytes.decode, lines, repeat(self._encoding), repeat(STRAY_BYTES))

    def _damage(self, what: str) -> UnreadableError:
        return UnreadableError(
            Reason.DAMAGED, f"in the row that starts on line {self._lines_done + 1}, {what}"
        )
