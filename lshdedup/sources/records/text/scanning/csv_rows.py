"""Scanning the rows of a table that are as wide as its header, not blank, and quoted by the book."""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint8

from lshdedup.native.instructions import address_of
from lshdedup.native.kernel import In, Out, kernel, routine
from lshdedup.sources.records.text.dialect import Dialect
from lshdedup.sources.records.text.scanning.stretch import (
    MOST_FIELDS,
    MOST_RECORDS,
    Found,
    Stretch,
    clear,
    copy_plain,
)

_LF, _CR, _SPACE, _QUOTE = b'\n\r "'


class _Layout(NamedTuple):
    delimiter: int
    is_quoted: bool
    longest: int  # bytes in a row
    fields: In[int64]  # for each column, which of the wanted it is, or -1


def can_scan(dialect: Dialect, columns: list[int]) -> bool:
    is_plain = dialect.delimiter == "\t" or "!" <= dialect.delimiter <= "~"
    return is_plain and bool(dialect.header) and not dialect.backslashes and len(columns) <= MOST_FIELDS


def scan_rows(data: np.ndarray, dialect: Dialect, width: int, columns: list[int], longest: int) -> Stretch:
    """The rows up to the first that is unusual or cut off, with the cells of some distinct columns."""
    fields = np.full(width, -1)
    fields[columns] = range(len(columns))
    found = Found.room_for(data, MOST_RECORDS, len(columns))
    layout = _Layout(ord(dialect.delimiter), dialect.quoted, longest, fields)
    return Stretch.of(data, found, _scan(data, layout, found))


@routine
def _cell(data: In[uint8], at: int, layout: _Layout, text: Out[uint8], filled: int) -> tuple[int, int]:
    """Copy a cell. Returns the position after it, which may be the end of `data`, and after its copy."""
    while at < len(data) and data[at] == _SPACE:
        at += 1
    is_quoted = layout.is_quoted and at < len(data) and data[at] == _QUOTE
    mark, limit = (_QUOTE, 0) if is_quoted else (layout.delimiter, _CR + 1)
    at += is_quoted
    while True:
        count = copy_plain(data, at, address_of(text) + filled, mark, mark, limit)
        at, filled = at + count, filled + count
        if is_quoted and at < len(data):
            at += 1
            if at < len(data) and data[at] != _QUOTE:
                return at, filled
        elif at < len(data) and (data[at] == mark or data[at] == _LF or data[at] == _CR):
            return at, filled
        if at == len(data):
            return at, filled
        text[filled] = data[at]  # the second of two quotes, or a control code
        at, filled = at + 1, filled + 1


@routine
def _is_surely_filled(text: In[uint8], start: int, stop: int) -> bool:
    """Whether there is a byte that is no space, no control code and no part of a byte-order mark."""
    for at in range(start, stop):
        if text[at] > _SPACE and text[at] != 0xEF and text[at] != 0xBB and text[at] != 0xBF:
            return True
    return False


@routine
def _row(data: In[uint8], at: int, layout: _Layout, found: Found, row: int) -> int:
    """The position after a row's line end, or -1."""
    clear(found, row)
    is_filled = False
    for column in range(len(layout.fields)):
        field = layout.fields[column]
        text, start = found.text[max(field, 0)], found.offsets[max(field, 0), row + 1]
        at, filled = _cell(data, at, layout, text, start)
        if at == len(data) or (data[at] == layout.delimiter) != (column < len(layout.fields) - 1):
            return -1
        at += 1
        is_filled = is_filled or _is_surely_filled(text, start, filled)
        if field >= 0:
            found.has_string[row, field], found.offsets[field, row + 1] = True, filled
    if is_filled and data[at - 1] == _CR and at < len(data):
        return at + (data[at] == _LF)
    return at if is_filled and data[at - 1] == _LF else -1


@kernel
def _scan(data: In[uint8], layout: _Layout, found: Found) -> int:
    """Fill `found` with rows, passing over empty lines. Returns how many."""
    at = 0
    for row in range(len(found.bounds)):
        while at < len(data) and (data[at] == _LF or data[at] == _CR):
            at += 1
        stop = _row(data, at, layout, found, row)
        if stop < 0 or stop - at > layout.longest:
            return row
        found.bounds[row, 0], found.bounds[row, 1] = at, stop
        at = stop
    return len(found.bounds)


@kernel
def line_count(data: In[uint8]) -> int:
    """Of whole lines that end in LF, CRLF or CR."""
    count = 1
    for at in range(len(data) - 1):
        count += (data[at] == _LF) | ((data[at] == _CR) & (data[at + 1] != _LF))
    return count
