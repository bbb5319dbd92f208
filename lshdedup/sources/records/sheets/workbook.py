"""One sheet of an Excel or OpenDocument workbook. Its header is found, and its rows counted, as in CSV."""

import io
import json
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any

from lshdedup.sources.decoding.compression import decompressing
from lshdedup.sources.formats import too_large
from lshdedup.sources.formats.extraction import extract
from lshdedup.sources.formats.workbook.cells import Cell, text_of
from lshdedup.sources.records.fields import WantedFields
from lshdedup.sources.records.file import RecordFile
from lshdedup.sources.records.model import Piece, Records
from lshdedup.sources.records.text.dialect import Dialect
from lshdedup.sources.records.values import Entry, batched, entry_of
from lshdedup.storage import open_input

_KINDS: dict[str, Callable[[str], Cell]] = {
    "date": date.fromisoformat,
    "datetime": datetime.fromisoformat,
    "time": time.fromisoformat,
}


def _untagged(tagged: dict[str, Any]) -> Cell:
    [(kind, value)] = tagged.items()
    return timedelta(seconds=value) if kind == "seconds" else _KINDS[kind](value)


class Sheet:
    """The one that `--sheet` names, or else the first that has the named fields."""

    def __init__(self, file: RecordFile) -> None:
        with open_input(file.path) as stored:
            workbook = decompressing(stored).read(file.reading.max_size + 1)
        if len(workbook) > file.reading.max_size:
            raise too_large(file.reading.max_size)
        self.workbook = workbook
        self._lines = extract(".records.sheets.rows", workbook, file.reading).text
        about = json.loads(io.BytesIO(self._lines).readline())
        self.name: str = about["name"]
        self.table = Dialect(
            "", header=tuple(about["header"]), rows_above=about["rows_above"], width=about["width"]
        )
        self.top: int = about["top"]  # empty rows before the first of `rows`
        self.width: int = about["width"]  # of the widest row from the header down
        self.others: list[str] = about["others"]  # the other sheets
        self.alike: list[str] = about["alike"]  # those of them that have the named fields too

    def rows(self) -> Iterator[tuple[bool, list[Cell]]]:
        """Whether each row is a record, and its cells up to the last that has a value."""
        decode = json.JSONDecoder(object_hook=_untagged).decode
        for position, line in enumerate(islice(io.BytesIO(self._lines), 1, None)):
            cells = [] if line == b"[]\n" else decode(line.decode())
            is_below = bool(cells) and position > self.table.rows_above
            yield is_below and any(not isinstance(cell, str) or cell.strip() for cell in cells), cells


def batches(file: RecordFile, wanted: WantedFields, piece: Piece, batch_bytes: int) -> Iterator[Records]:
    sheet = Sheet(file)
    if sheet.table.header:
        wanted.require(lambda name: sheet.table.column(name) is not None, sheet.table.header)
    for position, records in enumerate(batched(wanted, _entries(sheet, wanted), batch_bytes)):
        if sheet.alike and not position:
            records.remark = (
                f"of {file.name}, only the sheet {sheet.name!r} is compared, and not "
                f"{', '.join(map(repr, sheet.alike))}. Choose one with --sheet."
            )
        yield records


def field_names(file: RecordFile) -> Iterator[Iterable[str]]:
    yield Sheet(file).table.names


def are_records(file: RecordFile) -> Iterator[bool]:
    sheet = Sheet(file)
    yield from [False] * sheet.top
    yield from (is_record for is_record, _ in sheet.rows())


def _entries(sheet: Sheet, wanted: WantedFields) -> Iterator[Entry]:
    id_column = sheet.table.column(wanted.id_field)
    columns = list(map(sheet.table.column, wanted.fields))
    width = 1 + max(column or 0 for column in (id_column, *columns))
    for is_record, cells in sheet.rows():
        if is_record:
            cells += [""] * (width - len(cells))
            record_id = None if id_column is None else text_of(cells[id_column]).strip()
            values = [None if column is None else text_of(cells[column]) for column in columns]
            yield entry_of(wanted, record_id, values, cells=True)
