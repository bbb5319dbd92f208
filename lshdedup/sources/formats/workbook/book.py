"""Opening a workbook of any kind with calamine, and going through the rows of a sheet."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

import python_calamine as calamine

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.formats import too_large
from lshdedup.sources.formats.unsupported import PASSWORD_HINT

_PARSED_PARTS = (".xml", ".rels", ".bin")
# The record that starts a workbook of Excel 97 or 95, perhaps WriteProtect, and then FilePass.
_LOCKED_XLS = re.compile(rb"\x09\x08(?:\x10\0.{16}|\x08\0.{8})(?:\x86\0\0\0)?\x2f\0", re.DOTALL)
_MARKUP_PER_BYTE = 8  # a cell takes far more room as XML than as text


def open_book(data: bytes, max_size: int) -> calamine.CalamineWorkbook:
    if data.startswith(b"PK"):
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
        unpacked = sum(part.file_size for part in parts if part.filename.lower().endswith(_PARSED_PARTS))
        if unpacked > _MARKUP_PER_BYTE * max_size:
            raise too_large(max_size)
    elif "EncryptedPackage".encode("utf-16-le") in data:
        raise UnreadableError(Reason.ENCRYPTED, PASSWORD_HINT)
    try:
        return calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    except calamine.CalamineError as error:
        if isinstance(error, calamine.PasswordError) or _LOCKED_XLS.search(data):
            raise UnreadableError(Reason.ENCRYPTED, PASSWORD_HINT) from None
        raise


def worksheets(book: calamine.CalamineWorkbook) -> list[calamine.SheetMetadata]:
    return [each for each in book.sheets_metadata if each.typ == calamine.SheetTypeEnum.WorkSheet]


def rows_of(sheet: calamine.CalamineSheet) -> Iterator[list[Any]]:
    """From the first row that has a value, each from column A to its last value."""
    if not sheet.start:
        return
    top, left = sheet.start
    for row in islice(sheet.iter_rows(), top, None):  # it gives the empty rows above, but not the columns
        while row and row[-1] == "":
            row.pop()
        yield [""] * left + row if row and left else row
