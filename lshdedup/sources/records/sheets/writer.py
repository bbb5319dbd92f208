"""Writing one sheet as an `.xlsx` file, row by row, and knowing such a file again.

XlsxWriter and openpyxl take over twice as long, and round each number to 16 digits, which changes many a
fraction.
"""

import io
import math
import os
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache
from itertools import chain, islice
from typing import Any, BinaryIO

from lshdedup.errors import LshdedupError
from lshdedup.sources.decoding.compression import without_compression_suffix
from lshdedup.sources.formats.workbook.cells import text_of
from lshdedup.sources.records.sheets import package_xml
from lshdedup.sources.records.sheets.grid import Grid
from lshdedup.sources.records.sheets.package_xml import Style

MOST_ROWS, MOST_COLUMNS, LONGEST_TEXT = 1 << 20, 1 << 14, 32_767
# Comments of the zip archive. A spreadsheet program drops them on saving, so an edited file is the user's.
RESULTS, COPY = b"Results from lshdedup", b"A copy made by lshdedup"

_MOST_BYTES = (1 << 31) - (1 << 26)  # of the sheet, packed or not, in a zip archive that every program opens
_EPOCH = datetime(1899, 12, 30)
_FIRST_DAY = date(1900, 3, 1).toordinal()  # before it, programs disagree on what a date's number means
_ROWS_AT_ONCE, _NARROWEST, _WIDEST = 200, 8, 60
# What XML cannot hold is written as _xHHHH_, so the start of such a sequence needs an escape too.
_SPECIAL = re.compile('[&<>"\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})')
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\r": "&#13;"}


def names_a_sheet(path: str) -> bool:
    return without_compression_suffix(path).lower().endswith(".xlsx")


def require_room(rows: int) -> None:
    if rows > MOST_ROWS:
        raise _beyond(f"a sheet of Excel holds {MOST_ROWS:,} rows, header included, and there are more")


def require_width(columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise _beyond(f"a sheet of Excel holds {MOST_COLUMNS:,} columns, and there are more")


def mark_of(stream: BinaryIO) -> bytes | None:
    """RESULTS or COPY, for a workbook that is as we wrote it."""
    stream.seek(max(stream.seek(0, os.SEEK_END) - 64, 0))
    return next(filter(stream.read().endswith, (RESULTS, COPY)), None)


def write_sheet(grid: Grid, out: BinaryIO, mark: bytes) -> None:
    """A text stays a text, whatever it looks like. So does a value that Excel would change."""
    name = re.sub(r"[\[\]:*?/\\\0-\x1f]", " ", grid.name)[:31].strip("'") or "Sheet1"
    around = [(part, [text.encode()]) for part, text in package_xml.around_sheet(escaped(name)).items()]
    write_package([*around, (package_xml.SHEET, map(str.encode, _sheet(grid)))], out, mark)


def write_package(named: Iterable[tuple[str, Iterable[bytes]]], out: BinaryIO, mark: bytes) -> None:
    """From the name and the pieces of each part."""
    with zipfile.ZipFile(_Forwards(out), "w") as archive:
        archive.comment, size = mark, 0
        for name, pieces in named:
            entry = zipfile.ZipInfo(name)  # with a fixed time
            entry.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(entry, "w") as part:
                for piece in pieces:
                    if (size := size + len(piece)) > _MOST_BYTES:
                        raise _beyond("the sheet would take more than 2 GB")
                    part.write(piece)


class _Forwards(io.RawIOBase):
    """Hides that a file can seek, so that it gets the same bytes as a pipe."""

    def __init__(self, out: BinaryIO) -> None:
        self._out = out

    def write(self, data: Any) -> int:
        self._out.write(data)
        return len(data)


def _beyond(limit: str) -> LshdedupError:
    return LshdedupError(f"{limit}. Write another format, such as CSV or Parquet.")


def _sheet(grid: Grid) -> Iterator[str]:
    rows = (cells for _, cells in grid.rows)
    first = list(islice(rows, grid.header_row + _ROWS_AT_ONCE))
    yield package_xml.sheet_opening(_widths(first[grid.header_row :]), grid.header_row + 1)
    written = (_row(at + 1, cells, at == grid.header_row) for at, cells in enumerate(chain(first, rows)))
    yield from iter(lambda: "".join(islice(written, _ROWS_AT_ONCE)), "")
    yield package_xml.SHEET_CLOSING


def _widths(sample: list[list[Any]]) -> list[int]:
    widths = [_NARROWEST] * max(map(len, sample), default=0)
    for cells in sample:
        for column, cell in enumerate(cells):
            widths[column] = max(widths[column], len(text_of(cell)))
    return [min(width, _WIDEST) + 2 for width in widths]


@cache
def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _row(number: int, cells: Sequence[Any], is_header: bool) -> str:
    require_room(number)
    require_width(len(cells))
    written = [
        _cell(f"{column_letters(column)}{number}", cell, is_header)
        for column, cell in enumerate(cells)
        if cell is not None and cell != ""
    ]
    return f'<row r="{number}">{"".join(written)}</row>'


def _cell(place: str, value: Any, is_header: bool) -> str:
    if not isinstance(value, str):
        if isinstance(value, bool):
            return f'<c r="{place}" t="b"><v>{value:d}</v></c>'
        if number := _as_number(value):
            return f'<c r="{place}" s="{number[1]:d}"><v>{number[0]}</v></c>'
        value = text_of(value) if isinstance(value, timedelta) and not value.microseconds else str(value)
    if 2 * len(value) > LONGEST_TEXT and (length := length_in_excel(value)) > LONGEST_TEXT:
        raise _beyond(f"a cell of Excel holds {LONGEST_TEXT:,} characters, and {place} would have {length:,}")
    style = Style.BOLD if is_header else Style.QUOTED if value[:1] in "=+-@" else Style.PLAIN
    text = f'<t xml:space="preserve">{escaped(value)}</t>'
    return f'<c r="{place}" s="{style:d}" t="inlineStr"><is>{text}</is></c>'


def length_in_excel(text: str) -> int:
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def escaped(text: str) -> str:
    return _SPECIAL.sub(_escape, text)


def _escape(special: re.Match[str]) -> str:
    if "\ud800" <= special[0] <= "\udfff":  # a byte that was no character
        return f"\\u{ord(special[0]):04x}"
    return _ENTITIES.get(special[0]) or f"_x{ord(special[0]):04X}_"


def _as_number(value: object) -> tuple[object, Style] | None:
    """None unless a cell can hold the value exactly. Excel shows 15 digits, and a long id needs them all."""
    if isinstance(value, float):
        return (value, Style.PLAIN) if math.isfinite(value) else None
    if isinstance(value, int):
        return (value, Style.PLAIN if abs(value) < 10**11 else Style.WHOLE) if abs(value) < 10**15 else None
    if isinstance(value, Decimal):
        return (value, Style.PLAIN) if value.is_finite() and len(value.as_tuple().digits) <= 15 else None
    if isinstance(value, timedelta):
        is_exact = value.days >= 0 and not (value.microseconds % 1000 or getattr(value, "nanoseconds", 0))
        return (value / timedelta(1), Style.DURATION) if is_exact else None
    if (
        getattr(value, "tzinfo", 0)
        or getattr(value, "microsecond", 0) % 1000
        or getattr(value, "nanosecond", 0)
    ):
        return None
    if isinstance(value, time):
        return (datetime.combine(_EPOCH, value) - _EPOCH) / timedelta(1), Style.TIME
    if not isinstance(value, date) or value.toordinal() < _FIRST_DAY:
        return None
    if isinstance(value, datetime):
        return (datetime.combine(value.date(), value.time()) - _EPOCH) / timedelta(1), Style.MOMENT
    return value.toordinal() - _EPOCH.toordinal(), Style.DATE
