"""Excel 97 to 2003: a compound file, whose stream `Workbook` is a run of BIFF records."""

import io
import struct
from collections.abc import Iterator
from enum import IntEnum

import olefile

from lshdedup.errors import Reason, UnreadableError
from lshdedup.request.settings import Reading
from lshdedup.sources.content import ExtraKind
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.unsupported import refuse_if_known
from lshdedup.sources.formats.workbook import document
from lshdedup.sources.formats.workbook.book import Book
from lshdedup.sources.formats.workbook.details import Details, Style


class Kind(IntEnum):
    """Of a record."""

    FORMULA, END, HEADER, FOOTER, OBJECT, SHEET, PALETTE = 6, 0xA, 0x14, 0x15, 0x5D, 0x85, 0x92
    NUMBERS, BLANKS, STYLE, BACKGROUND, PICTURES, DRAWING = 0xBD, 0xBE, 0xE0, 0xE9, 0xEB, 0xEC
    SHARED_TEXT, BOX, BLANK, NUMBER, TEXT, TRUTH_OR_ERROR = 0xFD, 0x1B6, 0x201, 0x203, 0x204, 0x205
    ARRAY_FORMULA, SHORT_NUMBER, FORMAT, SHARED_FORMULA, START = 0x221, 0x27E, 0x41E, 0x4BC, 0x809
    LINK = 0x1B8


_VALUES = {Kind.SHARED_TEXT, Kind.NUMBER, Kind.TEXT, Kind.TRUTH_OR_ERROR, Kind.SHORT_NUMBER, Kind.FORMULA}
_EXCEL_97, _CHART = b"\0\6", b"\x20\0"  # the version, and a type, in a START record
_CHART_FRAME, _PICTURE, _DROP_DOWN, _NOTE = 5, 8, 0x14, 0x19  # types of objects
_DRAWING_GROUP, _PICTURE_STORE, _STORED_PICTURE = 0xF000, 0xF001, 0xF007
_BEFORE_PICTURE = 36 + 8 + 17  # its entry in the store, its own header, and its id
_WEB_LINK = bytes.fromhex("e0c9ea79f9bace118c8200aa004ba90b")  # the class of a URL moniker
_HAS_TARGET, _HAS_PLACE = 1, 8  # flags of a link
_WHITE = (1, 9, 65)  # in the usual palette

Records = Iterator[tuple[int, int, list[bytes]]]  # the offset, the kind, and the data with its continuations


def read(data: bytes, reading: Reading, found: Findings) -> str:
    with olefile.OleFileIO(io.BytesIO(data)) as file:
        if not (name := next(filter(file.exists, ("Workbook", "Book")), None)):
            refuse_if_known(data, "")  # another Office file may have a workbook embedded
            raise _damaged()
        found.format, stream = "xls", file.openstream(name).read()
        for path in file.listdir():
            if path[0].startswith(("MBD", "_VBA_PROJECT")):  # embedded files, and macros
                found.add(ExtraKind.ATTACHMENTS, file.openstream(path).read())
    book, details = Book(data, reading.max_size), {}
    if stream[4:6] == _EXCEL_97:
        details = dict(zip(book.sheet_names, details_of(stream, found), strict=False))
    else:  # older records are laid out otherwise
        found.add(ExtraKind.UNSEEN, stream)
    return document.text(book, details, reading.max_size, found)


def details_of(stream: bytes, found: Findings) -> list[Details]:
    """For each sheet, in order."""
    try:
        starts, styles = _globals(_part(stream, 0, found), found)
        if len(set(starts)) < len(starts):
            raise _damaged()
        return [_sheet(_part(stream, start, found), Details(styles), found) for start in starts]
    except (struct.error, IndexError):
        raise _damaged() from None


def _damaged() -> UnreadableError:
    return UnreadableError(Reason.DAMAGED, "the Excel file is cut short or corrupt; get or save it again")


def _records(stream: bytes, at: int) -> Records:
    while True:
        start, (kind, _), pieces = at, struct.unpack_from("<HH", stream, at), list[bytes]()
        while not pieces or stream[at : at + 2] == b"\x3c\0":
            size = struct.unpack_from("<HH", stream, at)[1]
            pieces.append(stream[at + 4 : at + 4 + size])
            if (at := at + 4 + size) > len(stream):
                raise _damaged()
        yield start, kind, pieces


def _part(stream: bytes, start: int, found: Findings) -> Records:
    """The records up to the end of a sheet, or of what all sheets share. A chart becomes an extra."""
    depth, chart_depth, chart_start = 0, 0, 0
    for at, kind, pieces in _records(stream, start):
        if kind == Kind.START:
            depth += 1
            if pieces[0][2:4] == _CHART and not chart_depth:
                chart_depth, chart_start = depth, at
        elif kind == Kind.END:
            if depth == chart_depth:
                found.add(ExtraKind.CHARTS, stream[chart_start:at])
                chart_depth = 0
            if (depth := depth - 1) <= 0:
                return
        elif not chart_depth:
            yield at, kind, pieces


def _characters(data: bytes) -> str:
    """The first byte says whether each has two bytes."""
    return data[1:].decode("utf-16-le" if data[:1] and data[0] & 1 else "latin-1", "replace")


def _globals(records: Records, found: Findings) -> tuple[list[int], list[Style]]:
    """Where each sheet starts, and the styles."""
    starts, used, codes, drawings = [], [], {}, bytearray()
    colours = dict.fromkeys(_WHITE, "ffffff")
    for _, kind, pieces in records:
        data = b"".join(pieces)
        if kind == Kind.SHEET:
            starts.append(struct.unpack_from("<I", data)[0])
        elif kind == Kind.FORMAT:
            codes[struct.unpack_from("<H", data)[0]] = _characters(data[4:])
        elif kind == Kind.STYLE:
            number, pattern, colour = struct.unpack_from("<2xH10xIH", data)
            used.append((number, pattern >> 26 == 1, colour & 0x7F))
        elif kind == Kind.PALETTE:
            colours |= {8 + at // 4: data[2 + at : 5 + at].hex() for at in range(0, len(data) - 2, 4)}
        elif kind == Kind.PICTURES:
            drawings += data
    _note_pictures(bytes(drawings), found)
    return starts, [
        Style.of(number, codes, colours.get(colour, f"colour {colour}") if is_solid else "")
        for number, is_solid, colour in used
    ]


def _note_pictures(drawings: bytes, found: Findings) -> None:
    at = 0
    while at + 8 <= len(drawings):
        kind, size = struct.unpack_from("<2xHI", drawings, at)
        at += 8
        if kind == _STORED_PICTURE:
            found.add(ExtraKind.PICTURES, drawings[at + _BEFORE_PICTURE : at + size])
        at += 0 if kind in (_DRAWING_GROUP, _PICTURE_STORE) else size


def _sheet(records: Records, details: Details, found: Findings) -> Details:
    drawing, object_type = b"", 0
    for _, kind, pieces in records:
        data = b"".join(pieces)
        if kind in _VALUES or kind == Kind.BLANK:
            _add_cell(kind, data, details)
        elif kind in (Kind.NUMBERS, Kind.BLANKS):
            row, first = struct.unpack_from("<HH", data)
            styles = struct.iter_unpack("<H4x" if kind == Kind.NUMBERS else "<H", data[4:-2])
            for column, (style,) in enumerate(styles, first):
                details.add_cell(row, column, style, has_value=kind == Kind.NUMBERS)
        elif kind in (Kind.SHARED_FORMULA, Kind.ARRAY_FORMULA):
            details.formulas += data
        elif kind in (Kind.HEADER, Kind.FOOTER):
            (details.headers if kind == Kind.HEADER else details.footers).append(_characters(data[2:]))
        elif kind == Kind.BACKGROUND:
            found.add(ExtraKind.PICTURES, data)
        elif kind == Kind.LINK:
            found.add_link(_link_target(data))
        elif kind == Kind.DRAWING:
            drawing = data
        elif kind == Kind.OBJECT:
            (object_type,) = struct.unpack_from("<4xH", data)
            if object_type not in (_CHART_FRAME, _PICTURE, _DROP_DOWN, _NOTE):  # a shape, or a control
                found.add(ExtraKind.PICTURES, drawing + data)
        elif kind == Kind.BOX and object_type == _NOTE:
            found.add_words(ExtraKind.COMMENTS, _box_text(pieces))
        elif kind == Kind.BOX:
            details.boxes.append(_box_text(pieces))
    return details


def _add_cell(kind: int, data: bytes, details: Details) -> None:
    row, column, style = struct.unpack_from("<HHH", data)
    details.add_cell(row, column, style, has_value=kind != Kind.BLANK)
    if kind == Kind.TRUTH_OR_ERROR and data[7]:
        details.add_error(row, column, data[6])
    elif kind == Kind.FORMULA:
        details.formulas += data[:4] + data[20:]
        if data[12:14] == b"\xff\xff" and data[6] == 2:  # its result is no number, but an error
            details.add_error(row, column, data[8])


def _link_target(data: bytes) -> str:
    """A web address, or for a link to a file its bytes. Nothing for one within the workbook."""
    (flags,), (_, is_web, rest) = struct.unpack_from("<I", data, 28), data.partition(_WEB_LINK)
    if not is_web:
        return data[32:].hex() if flags & _HAS_TARGET else ""
    (size,) = struct.unpack_from("<I", rest)
    texts = rest[4 : 4 + size], rest[8 + size :] if flags & _HAS_PLACE else b""
    return "#".join(text.decode("utf-16-le", "replace").partition("\0")[0] for text in texts)


def _box_text(pieces: list[bytes]) -> str:
    """Fonts follow the text, in pieces of their own."""
    return "".join(map(_characters, pieces[1:]))[: struct.unpack_from("<10xH", pieces[0])[0]]
