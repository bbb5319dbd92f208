"""CSV and TSV. A row number counts the rows under the header that are not empty."""

import csv
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate, chain, islice, repeat, tee
from typing import BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.decoding.charsets import STRAY_BYTES
from lshdedup.sources.decoding.compression import without_compression_suffix
from lshdedup.sources.records.detect import SAMPLE_BYTES
from lshdedup.sources.records.fields import ABSENT, Kind, WantedFields
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.model import BLOCK_BYTES, Piece, Records
from lshdedup.sources.records.text.dialect import dialect_of, width_of
from lshdedup.sources.records.text.line_blocks import LineEnds, line_blocks, write_without
from lshdedup.sources.records.text.scanning.csv_rows import can_scan, line_count, scan_rows
from lshdedup.sources.records.text.scanning.stretch import Stretch
from lshdedup.sources.records.text.scanning.turns import Rewindable, batched_in_turns
from lshdedup.sources.records.text.text_file import PARSED_AT_ONCE, TextFile, open_text
from lshdedup.sources.records.values import Entry, entry_of, failed

_SPACES = "".join(filter(str.isspace, map(chr, range(0x3001))))  # there are no later ones


class Row(NamedTuple):
    lines: list[bytes]  # as stored
    size: int
    cells: list[str]
    is_record: bool
    fault: str


def batches(file: RecordFile, wanted: WantedFields, piece: Piece, batch_bytes: int) -> Iterator[Records]:
    with open_text(file) as text:
        table = Table(file, text)
        if table.dialect.header:
            wanted.require(lambda name: table.dialect.column(name) is not None, table.dialect.header)
        yield from batched_in_turns(wanted, _items(table, wanted, batch_bytes), batch_bytes)


def field_names(file: RecordFile) -> Iterator[Iterable[str]]:
    with open_text(file) as text:
        yield Table(file, text).dialect.names


def are_records(file: RecordFile) -> Iterator[bool]:
    """For each row that a spreadsheet shows, which a first line such as `sep=;` is not."""
    with open_text(file) as text:
        rows = enumerate(Table(file, text).rows())
        yield from (row.is_record for at, row in rows if at or not b"".join(row.lines).startswith(b"sep="))


def copy_without(file: RecordFile, dropped_rows: np.ndarray, out: BinaryIO) -> None:
    with open_text(file) as text:
        out.write(text.mark)
        is_dropped, number = np.zeros(dropped_rows.max(initial=0) + 1, bool), 0
        is_dropped[dropped_rows] = True
        for found in Table(file, text).in_turns([], BLOCK_BYTES):
            if isinstance(found, Stretch):
                bounds = found.bounds[np.flatnonzero(is_dropped[number + 1 : number + 1 + len(found)])]
                write_without(found.data, bounds[:, 0], bounds[:, 1], out)
                number += len(found)
                continue
            number += found.is_record
            if not (found.is_record and number < len(is_dropped) and is_dropped[number]):
                out.write(b"".join(found.lines))


def _items(table: "Table", wanted: WantedFields, batch_bytes: int) -> Iterator[Entry | Records]:
    names = (*wanted.fields, wanted.id_field)
    named = {name: column for name in names if (column := table.dialect.column(name)) is not None}
    id_column, columns = named.get(wanted.id_field), list(map(named.get, wanted.fields))
    scanned = sorted(set(named.values()))
    fields, window = {name: scanned.index(named[name]) for name in named}, min(batch_bytes, PARSED_AT_ONCE)
    for found in table.in_turns(scanned, window) if wanted.kind is Kind.TEXT else table.rows():
        if isinstance(found, Stretch):
            records = found.records(wanted, fields, np.arange(len(found)))
            yield replace(records, ids=_stripped(records.ids))
        elif found.is_record:
            yield _entry(found, wanted, id_column, columns)


def _entry(row: Row, wanted: WantedFields, id_column: int | None, columns: list[int | None]) -> Entry:
    _, size, cells, _, fault = row
    if size > wanted.max_size:
        return failed(wanted, wanted.too_large())
    if fault:
        return failed(wanted, UnreadableError(Reason.MALFORMED, fault))
    record_id = cells[id_column].strip() if id_column is not None and id_column < len(cells) else None
    values = [ABSENT if column is None or column >= len(cells) else cells[column] for column in columns]
    return entry_of(wanted, record_id, values, cells=True)


def _stripped(ids: pa.LargeBinaryArray) -> pa.LargeBinaryArray:
    """As `str.strip` leaves them."""
    return arrays.null_where_empty(pc.utf8_trim(ids.view(pa.large_string()), _SPACES).view(ids.type))


class Table:
    """The one pass over a file that both reading and copying make, so that they count rows alike."""

    def __init__(self, file: RecordFile, text: TextFile) -> None:
        self._wanted, self._encoding = WantedFields.of(file.reading), text.encoding
        self._held: list[bytes] = []  # the lines of the row being parsed
        self._stream = Rewindable(text.stream)
        self._lines_done = self._rows_done = self._width = 0
        blocks = self._blocks()
        first = next(blocks, [])
        while sum(map(len, first)) < SAMPLE_BYTES and (more := next(blocks, None)):
            first += more
        sample = first[: bisect_left(list(accumulate(map(len, first))), SAMPLE_BYTES) + 1]
        self.is_tsv = without_compression_suffix(file.name).lower().endswith(".tsv")
        self.dialect = dialect_of(list(self._decoded(sample)), self._wanted.required, self.is_tsv)
        self._feed_with(chain(first, chain.from_iterable(blocks)))

    def rows(self) -> Iterator[Row]:
        delimiter, rows_above = self.dialect.delimiter, self.dialect.rows_above
        for cells, fault in self._parsed():
            is_record, width = self._rows_done > rows_above and width_of(cells) > 0, self._width
            if self._rows_done == rows_above:
                self._width = len(cells)
            elif width == 1:
                cells = [delimiter.join(cells)]
            elif len(cells) > width and width_of(cells) > width:
                # Most likely a separator that should have been quoted, and the text would be cut at it.
                fault = (
                    f"{width_of(cells)} cells under a header of {width}; quote cells that hold {delimiter!r}"
                )
            size = sum(map(len, self._held))
            self._rows_done += 1
            self._lines_done += len(self._held)
            self._stream.done += size
            yield Row(self._held, size, cells, is_record, fault)

    def in_turns(self, columns: list[int], window: int) -> Iterator[Row | Stretch]:
        """The rows, many at a time where a kernel can scan them, and then with the cells of `columns`."""
        stream, is_plain = self._stream, self._encoding == "utf-8" and can_scan(self.dialect, columns)
        scan = partial(scan_rows, dialect=self.dialect, columns=columns, longest=self._wanted.max_size)
        while True:
            for row in self.rows():
                yield row
                if is_plain and stream.done >= stream.turn_ends and self._width >= len(self.dialect.header):
                    break
            else:
                return
            for stretch in stream.stretches(partial(scan, width=self._width), window):
                self._lines_done += line_count(stretch.data)
                yield stretch
            self._feed_with(chain.from_iterable(self._blocks()))

    def _feed_with(self, lines: Iterable[bytes]) -> None:
        self._ran_out = False
        # One copy of the lines goes to the parser. The other trails it, and gives each row as stored.
        self._stored, leading = tee(chain(lines, iter(self._end, None)))
        self._feed = self._decoded(leading)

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

    def _blocks(self) -> Iterator[list[bytes]]:
        """Lines as stored. A fault is kept until the parser has had the lines before it."""
        self._fault: UnreadableError | None = None
        stream, ends = self._stream, LineEnds(self._encoding, lone_cr=True)
        given, longest = stream.done, self._wanted.most_held
        try:
            for block in line_blocks(stream, ends, SAMPLE_BYTES, longest):
                if block.is_part or given - stream.done > longest:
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
