"""Naming the columns of 128-bit integers that Polars writes, since Arrow refuses them without a name."""

import base64
import os
import re
import struct
from contextlib import suppress
from typing import BinaryIO

_SAMPLE_BYTES = 1 << 20
# The places of members in the tables of Arrow's Message.fbs, File.fbs and Schema.fbs.
_IN_MESSAGE, _IN_FOOTER, _FIELDS, _NAME, _TYPE_KIND, _TYPE, _CHILDREN, _BITS = 2, 1, 1, 0, 2, 3, 5, 0
_INTEGER = 2


def wide_columns(stream: BinaryIO) -> list[str]:
    """Of a Parquet or Arrow file."""
    stream.seek(0)
    data, root, place = stream.read(_SAMPLE_BYTES), 8, _IN_MESSAGE
    stream.seek(max(stream.seek(0, os.SEEK_END) - _SAMPLE_BYTES, 0))
    if (end := stream.read()).endswith(b"ARROW1"):
        data, root, place = end, len(end) - 10 - int.from_bytes(end[-10:-6], "little"), _IN_FOOTER
    elif stored := re.search(rb"ARROW:schema.{2,6}?(?=/////)((?:[A-Za-z0-9+/]{4})+)", end, re.DOTALL):
        data = base64.b64decode(stored[1])

    def number(at: int, kind: str = "<i") -> int:
        return int(struct.unpack_from(kind, data, at)[0])

    def member(table: int, place: int) -> int:
        """0 where it is absent."""
        layout, entry = table - number(table), 4 + 2 * place
        offset = number(layout + entry, "<H") if entry < number(layout, "<H") else 0
        return offset and table + offset

    def target(at: int) -> int:
        return at + number(at)

    def items(at: int) -> list[int]:
        return [target(target(at) + 4 + 4 * item) for item in range(at and number(target(at)))]

    def is_wide(field: int) -> bool:
        if data[member(field, _TYPE_KIND)] == _INTEGER:
            return number(member(target(member(field, _TYPE)), _BITS)) > 64
        return any(map(is_wide, items(member(field, _CHILDREN))))

    with suppress(struct.error, IndexError, ValueError, RecursionError):
        schema = target(member(target(root), place))
        names = (target(member(field, _NAME)) for field in filter(is_wide, items(member(schema, _FIELDS))))
        return [data[at + 4 : at + 4 + number(at)].decode() for at in names]
    return []
