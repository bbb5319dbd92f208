"""Scanning JSON objects for strings and integers under keys at their top level.

All of an object is checked. What only Python's `json` forgives, such as NaN, a raw tab in a string or half
a surrogate pair, is left to it.
"""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint8

from lshdedup import arrays
from lshdedup.native.instructions import address_of, array_at
from lshdedup.native.kernel import In, Out, kernel, routine
from lshdedup.sources.records.fields import Kind, WantedFields
from lshdedup.sources.records.text.line_blocks import Block
from lshdedup.sources.records.text.scanning.json_tokens import past_space, scalar_end, string_end
from lshdedup.sources.records.text.scanning.stretch import MOST_FIELDS, MOST_RECORDS, Found, Stretch, clear

_QUOTE, _COMMA, _COLON, _OPEN_OBJECT, _CLOSE_OBJECT, _OPEN_LIST, _CLOSE_LIST = b'",:{}[]'
_A_VALUE, _A_KEY, _A_COLON, _A_COMMA = range(4)
_ALL = slice(None)
_DEEPEST = 60  # a bit for each level fits in an integer


class _Keys(NamedTuple):
    text: In[uint8]
    offsets: In[int64]


def fields_to_scan(wanted: WantedFields) -> dict[str, int]:
    """The wanted names, numbered; or none, unless they are a few plain keys of text."""
    names = dict.fromkeys([*wanted.fields, wanted.id_field])
    are_plain = wanted.kind is Kind.TEXT and all(name.isascii() and "." not in name for name in names)
    if not are_plain or len(names) > MOST_FIELDS:
        return {}
    return {name: field for field, name in enumerate(names)}


def scan_lines(
    block: Block, fields: dict[str, int], longest: int, chosen: np.ndarray | slice = _ALL
) -> Stretch:
    """A record for each chosen line. One that is at all unusual has no strings."""
    starts, stops = block.offsets[:-1][chosen], block.offsets[1:][chosen]
    found = Found.room_for(block.data, count := len(starts), len(fields))
    found.bounds[:, 0], found.bounds[:, 1] = starts, stops
    _scan_lines(block.data, longest, _keys(fields), found)
    return Stretch.of(block.data, found, count)


def scan_elements(data: np.ndarray, fields: dict[str, int], longest: int, in_array: bool) -> Stretch:
    """The objects that follow a value, up to the first in doubt. One with an odd field has no strings."""
    found = Found.room_for(data, MOST_RECORDS, len(fields))
    return Stretch.of(data, found, _scan_elements(data, longest, in_array, _keys(fields), found))


def _keys(fields: dict[str, int]) -> _Keys:
    names = [name.encode() for name in fields]
    return _Keys(np.frombuffer(b"".join(names), uint8), arrays.offsets_for(names))


@routine
def _field_named(text: Out[uint8], start: int, stop: int, keys: _Keys) -> int:
    for field in range(len(keys.offsets) - 1):
        at, own = start, keys.offsets[field]
        while at < stop and own < keys.offsets[field + 1] and text[at] == keys.text[own]:
            at, own = at + 1, own + 1
        if at == stop and own == keys.offsets[field + 1]:
            return field
    return -1


@routine
def _object_end(data: In[uint8], at: int, keys: _Keys, found: Found, record: int) -> int:
    """The position after the object at `at`, or -1. A record that has been cleared gets its strings."""
    if at == len(data) or data[at] != _OPEN_OBJECT:
        return -1
    expected, may_close, depth, lists, field, is_odd = _A_KEY, True, 1, 0, -1, False
    at += 1
    while depth:
        start = past_space(data, at)
        if start == len(data):
            return -1
        byte, at, copied = data[start], start + 1, -1
        if may_close and byte == (_CLOSE_LIST if lists & 1 else _CLOSE_OBJECT):
            expected, depth, lists = _A_COMMA, depth - 1, lists >> 1
            continue
        if expected >= _A_COLON:
            if byte != (_COLON if expected == _A_COLON else _COMMA):
                return -1
            expected, may_close = _A_VALUE if expected == _A_COLON or lists & 1 else _A_KEY, False
            continue
        text, filled = found.text[max(field, 0)], found.offsets[max(field, 0), record + 1]
        is_opening = (byte == _OPEN_OBJECT) | (byte == _OPEN_LIST)
        if byte == _QUOTE:
            at, copied = string_end(data, at, text, filled)
        elif expected == _A_KEY or depth == _DEEPEST:
            return -1
        elif not is_opening:
            at, copied = scalar_end(data, start, text, filled)
        if at < 0:
            return -1
        if expected == _A_KEY:
            field = _field_named(text, filled, copied, keys) if depth == 1 else -1
            expected, may_close = _A_COLON, False
            continue
        if field >= 0 and (copied < 0 or found.has_string[record, field]):
            is_odd = True
        elif field >= 0:
            found.has_string[record, field], found.offsets[field, record + 1] = True, copied
            found.spans[record, 2 * field] = address_of(data) + start + 1
            found.spans[record, 2 * field + 1] = address_of(data) + max(at - 1, start + 1)
        expected, may_close, field = _A_COMMA, True, -1
        if is_opening:
            expected, depth = _A_VALUE if byte == _OPEN_LIST else _A_KEY, depth + 1
            lists = lists << 1 | (byte == _OPEN_LIST)
    if is_odd:
        clear(found, record)
    return at


@kernel
def _scan_lines(data: In[uint8], longest: int, keys: _Keys, found: Found) -> None:
    """Find the strings of each line within `found.bounds` that is one object."""
    for record in range(len(found.bounds)):
        start, stop = found.bounds[record, 0], found.bounds[record, 1]
        line = array_at(address_of(data) + start, stop - start, uint8)
        clear(found, record)
        end = _object_end(line, past_space(line, 0), keys, found, record)
        if end < 0 or past_space(line, end) < len(line) or len(line) > longest:
            clear(found, record)


@kernel
def _scan_elements(data: In[uint8], longest: int, in_array: bool, keys: _Keys, found: Found) -> int:
    """Fill `found` with objects. Returns how many."""
    stop = 0
    for record in range(len(found.bounds)):
        start = past_space(data, stop)
        if start < len(data) and data[start] == _COMMA:
            start = past_space(data, start + 1)
        elif in_array:
            return record
        clear(found, record)
        stop = _object_end(data, start, keys, found, record)
        if stop < 0 or stop - start > longest:
            return record
        found.bounds[record, 0], found.bounds[record, 1] = start, stop
    return len(found.bounds)
