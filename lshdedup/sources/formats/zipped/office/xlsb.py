"""Excel's binary workbook: the parts of an `.xlsx` file, most of them as runs of records instead of XML."""

import struct
from collections.abc import Iterator
from enum import IntEnum

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.content import ExtraKind
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.workbook import document
from lshdedup.sources.formats.workbook.book import Book
from lshdedup.sources.formats.workbook.details import Details, Style
from lshdedup.sources.formats.zipped.office.additions import note_macros_and_signatures
from lshdedup.sources.formats.zipped.office.xlsx import drawn_texts
from lshdedup.sources.formats.zipped.package import Package


class Kind(IntEnum):
    """Of a record."""

    ROW, BLANK, ERROR, TEXT_FORMULA, ERROR_FORMULA, FORMAT, FILL, STYLE = 0, 1, 3, 8, 11, 44, 45, 47
    RICH_TEXT, END, SHEET, ARRAY_FORMULA, SHARED_FORMULA = 62, 130, 156, 426, 427
    MARGINS, CELL_STYLES, COMMENT = 479, 617, 637


_NO_TEXT = 0xFFFFFFFF
_RESULT_BYTES = {9: 8, 10: 1, 11: 1}  # by the kind of a formula's record: a number, a truth value, an error


def read(package: Package, workbook: str, found: Findings) -> str:
    found.format, book = "xlsb", Book(package.data, package.max_size)
    styles = [style for part in package.linked(workbook, "styles") for style in _styles(package.read(part))]
    links, details = package.links(workbook), {}
    for link, name in _sheets(package.read(workbook)):
        with found.part(f"sheet {name!r}"):
            part = links[link].part
            details[name] = details_of(package.read(part), styles)
            details[name].boxes += drawn_texts(package, part, found, None)
            for target in package.hyperlinks(part).values():
                found.add_link(target)
            for comments in package.linked(part, "comments"):
                for kind, data in _records(package.read(comments)):
                    if kind == Kind.COMMENT:
                        found.add_words(ExtraKind.COMMENTS, next(_texts(data, 1)))
    note_macros_and_signatures(package, workbook, found)
    return document.text(book, details, package.max_size, found)


def details_of(sheet: bytes, styles: list[Style]) -> Details:
    details, row, is_whole = Details(styles), 0, False
    try:
        for kind, data in _records(sheet):
            if kind == Kind.ROW:
                (row,) = struct.unpack_from("<I", data)
            elif kind <= Kind.ERROR_FORMULA or kind == Kind.RICH_TEXT:
                _add_cell(kind, data, row, details)
            elif kind in (Kind.ARRAY_FORMULA, Kind.SHARED_FORMULA):
                details.formulas += data
            elif kind == Kind.MARGINS:  # a header and a footer each for odd, even and first pages
                margins = list(_texts(data, 2))
                details.headers, details.footers = margins[::2], margins[1::2]
            is_whole |= kind == Kind.END
    except (struct.error, IndexError):
        is_whole = False
    if not is_whole:
        raise UnreadableError(Reason.DAMAGED, "a sheet is cut short or corrupt; get or save the file again")
    return details


def _add_cell(kind: int, data: bytes, row: int, details: Details) -> None:
    column, style = struct.unpack_from("<II", data)
    details.add_cell(row, column, style & 0xFFFFFF, has_value=kind != Kind.BLANK)
    if kind in (Kind.ERROR, Kind.ERROR_FORMULA):
        details.add_error(row, column, data[8])
    if Kind.TEXT_FORMULA <= kind <= Kind.ERROR_FORMULA:
        result = _RESULT_BYTES.get(kind) or 4 + 2 * struct.unpack_from("<I", data, 8)[0]
        details.formulas += struct.pack("<II", row, column) + data[10 + result :]


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(part):
        kind, at = _number(part, at)
        size, at = _number(part, at)
        yield kind, part[at : at + size]
        at += size


def _number(part: bytes, start: int) -> tuple[int, int]:
    """Seven bits a byte, in at most four, and where it stops."""
    value = 0
    for count in range(4):
        value |= (part[start + count] & 0x7F) << 7 * count
        if part[start + count] < 0x80:
            break
    return value, start + count + 1


def _texts(data: bytes, at: int) -> Iterator[str]:
    """One after another, each behind its length."""
    while at < len(data):
        (length,) = struct.unpack_from("<I", data, at)
        start, at = at + 4, at + 4 + 2 * length * (length != _NO_TEXT)
        yield data[start:at].decode("utf-16-le", "replace")


def _sheets(workbook: bytes) -> Iterator[tuple[str, str]]:
    """The id of the link to each, and its name."""
    for kind, data in _records(workbook):
        if kind == Kind.SHEET:
            texts = _texts(data, 8)
            yield next(texts, ""), next(texts, "")


def _styles(part: bytes) -> list[Style]:
    codes, fills, used = {}, [], list[tuple[int, ...]]()
    for kind, data in _records(part):
        if kind == Kind.FORMAT:
            codes[struct.unpack_from("<H", data)[0]] = next(_texts(data, 2), "")
        elif kind == Kind.FILL:
            fills.append(data[8:11].hex() if data[:4] == b"\1\0\0\0" else "")  # a solid one's colour
        elif kind == Kind.CELL_STYLES:  # those before are named styles, which no cell refers to
            used = []
        elif kind == Kind.STYLE:
            used.append(struct.unpack_from("<2xH2xH", data))
    return [Style.of(number, codes, fills[fill] if fill < len(fills) else "") for number, fill in used]
