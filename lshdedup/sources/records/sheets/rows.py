"""The cells of one sheet, for reading a workbook as records.

The result is JSON Lines: first what is known of the sheet, then each row from the top as a list. A date, a
time or a duration is an object with one member, whose name is its kind.
"""

import json
from datetime import timedelta
from itertools import islice
from typing import Any

import python_calamine as calamine

from lshdedup.errors import Reason, UnreadableError
from lshdedup.request.settings import Reading
from lshdedup.sources.formats import too_large
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.workbook.book import Book
from lshdedup.sources.formats.workbook.cells import text_of
from lshdedup.sources.records.fields import WantedFields
from lshdedup.sources.records.text.dialect import ROWS_TO_SAMPLE, Dialect, with_header


def read(data: bytes, reading: Reading, found: Findings) -> str:
    book, required = Book(data, reading.max_size), WantedFields.of(reading).required
    chosen, table, fitting = None, Dialect(""), []
    for name in _candidates(book, reading.sheet):
        own = _table_in(book, sheet := book.sheet(name), required)
        if all(own.column(field) is not None for field in required):
            fitting.append(name)
        # If none fits, the first with a header lends its fields to the error.
        if fitting == [name] or not (fitting or table.header):
            chosen, table = sheet, own
    encode = json.JSONEncoder(ensure_ascii=False, default=_tagged, separators=(",", ":")).encode
    lines: list[str] = []
    size = width = 0
    for row in book.rows(chosen) if chosen else ():
        width = max(width, len(row)) if len(lines) >= table.rows_above else 0
        lines.append(encode(row) if row else "[]")  # a stray cell may lie below a million of those
        if (size := size + len(lines[-1])) > reading.max_size:  # every cell may refer to one long text
            raise too_large(reading.max_size)
    about = {
        "name": chosen.name if chosen else "",
        "header": table.header,
        "rows_above": table.rows_above,
        "top": chosen.start[0] if chosen and chosen.start else 0,
        "width": width,
        "alike": fitting[1:],
        "others": [name for name in book.sheet_names if not chosen or name != chosen.name],
    }
    return "\n".join([encode(about), *lines])


def _candidates(book: Book, wanted: str | None) -> list[str]:
    """The names of the sheets that may be meant, hidden ones last."""
    sheets = sorted(book.worksheets, key=lambda each: each.visible != calamine.SheetVisibleEnum.Visible)
    names = [each.name for each in sheets]
    if wanted is None:
        return names
    named = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if not named:
        listed = ", ".join(map(repr, names)) or "none"
        raise UnreadableError(
            Reason.MISSING_FIELD, f"there is no sheet {wanted!r}; the sheets are {listed}. Check --sheet"
        )
    return [wanted if wanted in named else named[0]]


def _table_in(book: Book, sheet: calamine.CalamineSheet, required: tuple[str, ...]) -> Dialect:
    """The header that the sheet would have if it were saved as CSV."""
    sample = [list(map(text_of, row)) for row in islice(book.rows(sheet), ROWS_TO_SAMPLE)]
    width = max(map(len, sample), default=0)
    return with_header(Dialect(""), [row + [""] * (width - len(row)) for row in sample], required)[0]


def _tagged(value: Any) -> dict[str, Any]:
    if isinstance(value, timedelta):
        return {"seconds": value.total_seconds()}
    return {type(value).__name__: value.isoformat()}
