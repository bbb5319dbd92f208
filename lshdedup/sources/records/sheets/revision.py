"""The copy of an `.xlsx` file: its own XML, with the rows of one sheet edited.

No value is parsed, so none can change. openpyxl would lose the results of formulas, and move no reference.
"""

import html
import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import compress, islice
from typing import Any, BinaryIO, Self
from xml.parsers.expat import ExpatError

import numpy as np

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.formats.zipped.office.charts import column_number
from lshdedup.sources.formats.zipped.package import Package
from lshdedup.sources.records.labels import NAMES, Labels, earlier_places
from lshdedup.sources.records.sheets.cell_references import BROKEN, Shift, filled, rows_in
from lshdedup.sources.records.sheets.surroundings import Surroundings
from lshdedup.sources.records.sheets.workbook import Sheet
from lshdedup.sources.records.sheets.writer import COPY, column_letters, escaped, require_width, write_package


def _element(tag: str) -> re.Pattern[str]:
    """Its groups are the prefix, the attributes and the content."""
    return re.compile(rf"<(\w+:|){tag}((?:\s[^>]*?)?)(?:/>|>(.*?)</\1{tag}\s*>)", re.DOTALL)


_DATA, _ROW, _CELL, _FORMULA = map(_element, ("sheetData", "row", "c", "f"))
_ATTRIBUTE = re.compile(r"""([\w:]+)\s*=\s*["']([^"']*)""")
_ROW_PLACE = re.compile(r"""\s(?:r|spans)\s*=\s*["'][^"']*.""")
_CELL_PLACE = re.compile(r"""(<(?:\w+:)?c(?:\s[^>]*?)?\sr\s*=\s*["']([A-Z]+))\d+""")
_FORMULA_OR_ERROR = re.compile(_CELL_PLACE.pattern + r"[^>]*(?<!/)>\s*<(?:\w+:)?(?:f\b|v>#)")
_RESULT = re.compile(r"<(?:\w+:)?v(?:\s[^>]*)?(?<!/)>[^<]")
_LITERAL = re.compile(r"<!--.*?-->|<!\[CDATA\[(.*?)\]\]>", re.DOTALL)
_MAIN_TYPE = re.compile(rb"application/[\w.-]+\.(?:macroEnabled|template)\.main\+xml")
_PLAIN_TYPE = b"application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"
# Excel makes the order of calculation anew, and does not open an `.xlsx` file that has macros.
_LEFT_OUT = re.compile("calcchain|vbaproject")
_MENTION = re.compile(rb"<[^<>]*(?:%s)[^<>]*/>" % _LEFT_OUT.pattern.encode(), re.IGNORECASE)
_TIED_TO_ROWS = ("table", "comments", "threadedComment", "drawing", "pivotTable", "vmlDrawing")
_MAY_NAME_ROWS = re.compile(r"/(workbook|chart(ex)?\d*|pivotcachedefinition\d*|table\d*)\.xml$")


def is_revisable(workbook: bytes) -> bool:
    return workbook.startswith(b"PK") and "xl/workbook.xml" in Package(workbook, 0)


class Revision:
    """Takes an edit as a `Grid` does."""

    def __init__(self, sheet: Sheet, max_size: int) -> None:
        self._sheet, self._package = sheet, Package(sheet.workbook, 16 * max_size)
        self._records = [sheet.top + at for at, (is_record, _) in enumerate(sheet.rows(), 1) if is_record]
        self._header_row = sheet.top + sheet.table.rows_above + 1
        self._shift = Shift(sheet.name, [])
        self._labels: Iterator[Sequence[Any]] | None = None
        self._places: Sequence[int] = ()  # the columns of the labels, from 0
        self._texts: dict[int, Mapping[int, str]] = {}  # by row and column
        self.notes: dict[str, list[str]] = defaultdict(list)  # what the user must be told, and where

    def without(self, is_dropped: np.ndarray) -> Self:
        self._shift = Shift(self._sheet.name, list(compress(self._records, is_dropped.tolist())))
        return self

    def with_texts(self, texts: Sequence[Mapping[int, str]]) -> Self:
        self._texts = dict(zip(self._records, texts, strict=True))
        return self

    def labelled(self, labels: Labels, holder: str) -> Self:
        _, header = next(islice(self._sheet.rows(), self._sheet.table.rows_above, None), (False, []))
        self._labels, self._places = iter(labels), earlier_places(header, holder) or ()
        return self

    def write(self, out: BinaryIO) -> None:
        try:
            write_package(self._parts(), out, COPY)
        except (ExpatError, ValueError, LookupError, zipfile.BadZipFile) as error:
            raise UnreadableError(
                Reason.DAMAGED, f"a part of it cannot be parsed ({error!s:.200})"
            ) from error

    def _note(self, what: str, where: str) -> None:
        self.notes[what].append(where)

    def _parts(self) -> Iterator[tuple[str, Iterable[bytes]]]:
        package, main = self._package, "xl/workbook.xml"
        names = [sheet["name"] for sheet in package.elements(main, "sheet")]
        sheets = dict(zip(map(str.lower, package.listed(main, "sheet")), names, strict=False))
        own = next((part for part, name in sheets.items() if name == self._sheet.name), "")
        tied, last_header = set(map(str.lower, package.linked(own, *_TIED_TO_ROWS))), None
        own_text = self._text(own) if own else ""
        if self._labels and not self._places:
            unread = {letters for _, letters in _FORMULA_OR_ERROR.findall(own_text)}
            width = max([self._sheet.width, *map(column_number, unread)])
            require_width(width + len(NAMES))
            self._places, last_header = range(width, width + len(NAMES)), (self._header_row, width)
        around, is_shifted = Surroundings(self._shift, last_header, self._note), bool(self._shift.dropped)
        if is_shifted and package.linked(own, "ctrlProp"):
            self._note("check boxes and other controls have not moved with their rows", self._sheet.name)
        for name in dict.fromkeys(zipfile.ZipFile(io.BytesIO(package.data)).namelist()):
            part = name.replace("\\", "/").lower()
            if part.endswith("vbaproject.bin"):
                self._note("macros are left out, since an .xlsx file can hold none", posixpath.basename(name))
            if part.endswith("/") or _LEFT_OUT.search(part):
                continue
            if part == own or (part in sheets and is_shifted):
                yield (
                    name,
                    self._revised_sheet(own_text if part == own else self._text(part), sheets[part], around),
                )
            elif part.endswith(("[content_types].xml", "workbook.xml.rels")):
                yield name, [_MENTION.sub(b"", _MAIN_TYPE.sub(_PLAIN_TYPE, package.read(part)))]
            elif part in tied and part.endswith(".vml"):
                yield name, [around.revised_notes(package.read(part))]
            elif part in tied or (is_shifted and _MAY_NAME_ROWS.search(part)):
                yield name, [around.revised(package.read(part), part in tied)]
            else:
                yield name, [package.read(part)]

    def _text(self, part: str) -> str:
        text = self._package.read(part).decode("utf-8-sig")
        return _LITERAL.sub(lambda found: html.escape(found[1] or "", quote=False), text)

    def _revised_sheet(self, text: str, name: str, around: Surroundings) -> Iterator[bytes]:
        is_own = name == self._sheet.name
        if not (data := _DATA.search(text)) or not (is_own or "!" in text):
            yield text.encode()
            return
        opening, closing = f"<{data[1]}sheetData>".encode(), f"</{data[1]}sheetData>".encode()
        rest = around.revised(f"{text[: data.start()]}<{data[1]}sheetData/>{text[data.end() :]}", is_own)
        before, after = rest.split(opening.replace(b">", b"/>"))
        yield before + opening
        rows = self._rows(_ROW.finditer(text, *data.span()), name, is_own)
        yield from iter(lambda: "".join(islice(rows, 200)).encode(), b"")
        yield closing + after

    def _rows(self, rows: Iterator[re.Match[str]], sheet: str, is_own: bool) -> Iterator[str]:
        shift, number, shared = self._shift, 0, dict[str, tuple[str, int, int]]()
        unseen = set(self._records if is_own else ())
        for prefix, attributes, cells in (row.groups("") for row in rows):
            number = int(dict(_ATTRIBUTE.findall(attributes)).get("r", number + 1))
            new = shift.row(number) if is_own else number
            if shift.dropped and f"<{prefix}f" in cells:
                cells = "".join(self._with_formula(*each, number, sheet, shared) for each in _cells(cells))
            if self._labels and (number in unseen or number == self._header_row):
                labels = next(self._labels) if number in unseen else NAMES
                cells = self._with_values(cells, prefix, number, dict(zip(self._places, labels, strict=True)))
            if number in unseen and (texts := self._texts.get(number)):
                cells = self._with_values(cells, prefix, number, texts)
            unseen.discard(number)
            if is_own and shift.drops(number):
                continue
            if new != number:
                cells = _CELL_PLACE.sub(lambda cell, row=str(new): cell[1] + row, cells)  # type: ignore[misc]
            yield f'<{prefix}row r="{new}"{_ROW_PLACE.sub("", attributes)}>{cells}</{prefix}row>'
        if unseen:
            raise UnreadableError(Reason.UNSUPPORTED, f"its row {min(unseen)} is not stored as a row")

    def _with_values(self, cells: str, prefix: str, row: int, values: Mapping[int, Any]) -> str:
        by_column = dict(_cells(cells))
        for column, label in values.items():
            kind, value = "n", "" if label is None else f"<v>{label}</v>"
            if isinstance(label, str):
                kind, value = "inlineStr", f'<is><t xml:space="preserve">{escaped(label)}</t></is>'
            cell = f'<c r="{column_letters(column)}{row}" t="{kind}">{value}</c>'
            by_column[column] = re.sub("</?", rf"\g<0>{prefix}", cell) if prefix else cell
        return "".join(by_column[column] for column in sorted(by_column))

    def _with_formula(
        self, column: int, cell: str, row: int, sheet: str, shared: dict[str, tuple[str, int, int]]
    ) -> str:
        """Excel writes a formula that was filled down only once, but its copies may no longer be alike."""
        if not (found := _FORMULA.search(cell)):
            return cell
        shift, is_own, about = self._shift, sheet == self._sheet.name, dict(_ATTRIBUTE.findall(found[2]))
        old, attributes, area = html.unescape(found[3] or ""), found[2], about.get("ref", "")
        if about.get("t") == "shared":
            first, top, left = shared.setdefault(about["si"], (old, row, column))
            old, attributes, area = old or filled(first, row - top, column - left), "", ""
        new, where = shift.formula(old, is_own), f"{sheet}!{column_letters(column)}{row}"
        is_broken = new.count(BROKEN) > old.count(BROKEN)
        if is_own and area and (moved := shift.area(area)):  # one formula fills several cells
            is_broken |= np.ptp(rows_in(moved)) < np.ptp(rows_in(area)) or about.get("t") == "dataTable"
            attributes = attributes.replace(area, moved)
        elif is_own and shift.drops(row):
            return cell
        if is_broken and (_RESULT.search(cell) or BROKEN not in new):
            self._note("formulas that needed a dropped row are replaced by their results", where)
            return re.sub(r'\scm="\d+"', "", cell[: found.start()]) + cell[found.end() :]
        if is_broken:
            self._note(f"these referred to a dropped row, and now say {BROKEN}", where)
        elif shift.cannot_follow(old, is_own):
            self._note("formulas that compute their references may now read other rows", where)
        else:
            self._note(
                "formulas keep their old results until a spreadsheet program computes them again", where
            )
        formula = f"<{found[1]}f{attributes}>{html.escape(new, quote=False)}</{found[1]}f>"
        return cell[: found.start()] + formula + cell[found.end() :]


def _cells(row: str) -> Iterator[tuple[int, str]]:
    """Each with its column, from 0."""
    column = -1
    for cell in _CELL.finditer(row):
        column = column_number(place[2]) - 1 if (place := _CELL_PLACE.match(cell[0])) else column + 1
        yield column, cell[0]
