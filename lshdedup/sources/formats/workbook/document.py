"""A binary workbook as one document, laid out as its `.xlsx` twin would be."""

import re
from collections.abc import Mapping
from typing import Any

from python_calamine import CalamineSheet

from lshdedup.sources.content import ExtraKind
from lshdedup.sources.formats import too_large
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.layout import Layout, each_once, joined
from lshdedup.sources.formats.workbook.book import Book
from lshdedup.sources.formats.workbook.cells import amount, margin_text, plain_number, text_of
from lshdedup.sources.formats.workbook.details import Details

_NOT_IN_A_CELL = re.compile("[\0-\x1f]")


def text(book: Book, details: Mapping[str, Details], max_size: int, found: Findings) -> str:
    """`details` are by the sheet's name."""
    texts: list[str] = []
    for name in (sheet.name for sheet in book.worksheets):
        with found.part(f"sheet {name!r}"):
            sheet, room = book.sheet(name), max_size - sum(map(len, texts))
            if (values := _values(book, sheet, details.get(name) or Details([]), room, found)) is None:
                raise too_large(max_size)
            texts.append(values)
    for each in details.values():
        each.colouring.note(found)
        if each.formulas:
            found.add(ExtraKind.FORMULAS, bytes(each.formulas))
        texts += each.boxes
    headers = each_once(margin_text(code) for each in details.values() for code in each.headers)
    footers = each_once(margin_text(code) for each in details.values() for code in each.footers)
    return joined([*headers, *texts, *footers])


def _values(book: Book, sheet: CalamineSheet, details: Details, room: int, found: Findings) -> str | None:
    """None if they do not fit in the room: every cell may refer to one long text."""
    layout = Layout(found)
    for row, values in enumerate(book.rows(sheet), sheet.start[0] if sheet.start else 0):
        cells = {
            column: _shown(value, details, row, column) for column, value in enumerate(values) if value != ""
        }
        last = 0
        for column, cell in sorted((cells | details.errors.get(row, {})).items()):
            layout.end_cell(column - last)
            layout.write(cell)
            last, room = column, room - len(cell)
        layout.end_row()
        if room < 0:
            return None
    return layout.text()


def _shown(value: Any, details: Details, row: int, column: int) -> str:
    if type(value) not in (int, float):
        return _NOT_IN_A_CELL.sub(" ", text_of(value))
    unit = details.units.get((row, column))
    return amount(text_of(value), unit.before, unit.after) if unit else plain_number(text_of(value))
