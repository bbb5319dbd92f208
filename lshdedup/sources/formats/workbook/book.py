"""Opening a workbook of any kind with calamine, and going through the rows of a sheet."""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from datetime import time, timedelta
from itertools import islice
from typing import Any

import python_calamine as calamine

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.formats import too_large
from lshdedup.sources.formats.unsupported import PASSWORD_HINT
from lshdedup.sources.formats.workbook.cells import before_epoch, epoch_of

_PARSED_PARTS = (".xml", ".rels", ".bin")
# The record that starts a workbook of Excel 97 or 95, perhaps WriteProtect, and then FilePass.
_LOCKED_XLS = re.compile(rb"\x09\x08(?:\x10\0.{16}|\x08\0.{8})(?:\x86\0\0\0)?\x2f\0", re.DOTALL)
_MARKUP_PER_BYTE = 8  # a cell takes far more room as XML than as text
_ODD = bytes(range(1, 256, 2))
_FROM_1904 = re.compile(rb"""date1904=["'](1|true)|\x99\x01[^\0][%s]""" % re.escape(_ODD))  # XML, or binary
_DURATION = re.compile(r"(-?)PT(\d{2,9})H(\d\d)M(\d\d(?:\.\d+)?)S")
_END_RECORD, _EPOCH_RECORD, _STYLE_RECORD = 0xA, 0x22, 0xE0


class Book:
    def __init__(self, data: bytes, max_size: int) -> None:
        if data.startswith(b"PK"):
            parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
            unpacked = sum(part.file_size for part in parts if part.filename.lower().endswith(_PARSED_PARTS))
            if unpacked > _MARKUP_PER_BYTE * max_size:
                raise too_large(max_size)
        elif "EncryptedPackage".encode("utf-16-le") in data:
            raise UnreadableError(Reason.ENCRYPTED, PASSWORD_HINT)
        try:
            book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        except calamine.CalamineError as error:
            if isinstance(error, calamine.PasswordError) or _LOCKED_XLS.search(data):
                raise UnreadableError(Reason.ENCRYPTED, PASSWORD_HINT) from None
            raise
        self._data, self.sheet, self.sheet_names = data, book.get_sheet_by_name, book.sheet_names
        self.worksheets = [
            each for each in book.sheets_metadata if each.typ == calamine.SheetTypeEnum.WorkSheet
        ]

    def rows(self, sheet: calamine.CalamineSheet) -> Iterator[list[Any]]:
        """From the first row that has a value, each from column A to its last value."""
        early, is_opendocument = None, b"opendocument" in self._data[:100]
        for number, row in enumerate(_rows(sheet)):
            if time in map(type, row):  # which is all that calamine leaves of a date before 1900
                early = self._early_dates(sheet.name) if early is None else early
                row = [early.get((number, at), v) if type(v) is time else v for at, v in enumerate(row)]
            yield list(map(_with_duration, row)) if is_opendocument else row

    def _early_dates(self, name: str) -> dict[tuple[int, int], object]:
        """What each negative number would be as a date. Without its styles, a workbook shows them."""
        if not (
            plain := _unstyled_zip(self._data) if self._data.startswith(b"PK") else _unstyled_xls(self._data)
        ):
            return {}
        sheet = calamine.CalamineWorkbook.from_filelike(plain[0]).get_sheet_by_name(name)
        return {
            (number, at): before_epoch(days, epoch_of(from_1904=plain[1]))
            for number, row in enumerate(_rows(sheet))
            for at, days in enumerate(row)
            if type(days) in (int, float) and days < 0
        }


def _rows(sheet: calamine.CalamineSheet) -> Iterator[list[Any]]:
    if not sheet.start:
        return
    top, left = sheet.start
    empty = [""] * sheet.width
    for row in islice(sheet.iter_rows(), top, None):  # it gives the empty rows above, but not the columns
        if row == empty:
            row = []
        while row and row[-1] == "":
            row.pop()
        yield [""] * left + row if row and left else row


def _with_duration(value: object) -> object:
    """calamine gives one that is negative, or a day or more, as OpenDocument spells it."""
    if not (isinstance(value, str) and (found := _DURATION.fullmatch(value))):
        return value
    span = timedelta(hours=int(found[2]), minutes=int(found[3]), seconds=float(found[4]))
    return -span if found[1] else span


def _unstyled_zip(data: bytes) -> tuple[io.BytesIO, bool] | None:
    """And whether its dates count from 1904. OpenDocument spells its dates out."""
    source, from_1904 = zipfile.ZipFile(io.BytesIO(data)), False
    if "content.xml" in source.namelist():
        return None
    with zipfile.ZipFile(plain := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            if name.lower().endswith(_PARSED_PARTS) and "styles" not in name.lower():
                archive.writestr(name, part := source.read(name))
                from_1904 |= "workbook." in name.lower() and bool(_FROM_1904.search(part))
    plain.seek(0)
    return plain, from_1904


def _unstyled_xls(data: bytes) -> tuple[io.BytesIO, bool]:
    import olefile

    with olefile.OleFileIO(plain := io.BytesIO(data), write_mode=True) as file:
        name = next(filter(file.exists, ("Workbook", "Book")))
        stream, at, from_1904 = bytearray(file.openstream(name).read()), 0, False
        while (record := struct.unpack_from("<HH", stream, at))[0] != _END_RECORD:
            if record[0] == _STYLE_RECORD:
                stream[at + 6 : at + 8] = b"\0\0"  # its number format
            from_1904 |= record[0] == _EPOCH_RECORD and stream[at + 4] == 1
            at += 4 + record[1]
        file.write_stream(name, bytes(stream))
        return io.BytesIO(plain.getvalue()), from_1904
