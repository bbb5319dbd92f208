"""JSON's strings, numbers and words, for kernels. Each routine gives -1 for a position where it is unsure."""

import numpy as np
from numpy import uint8

from lshdedup.native.instructions import address_of
from lshdedup.native.kernel import In, Out, routine
from lshdedup.sources.records.text.scanning.stretch import copy_plain

_QUOTE, _BACKSLASH, _SPACE, _TAB, _LF, _CR = b'"\\ \t\n\r'
_PLUS, _MINUS, _POINT, _ZERO, _NINE, _A, _E, _F, _U, _Z = b"+-.09aefuz"
_TRUE, _FALSE, _NULL = (int.from_bytes(word) for word in (b"true", b"false", b"null"))
_LONGEST_NUMBER = 500  # Python may be set to refuse integers from 640 digits on
_UNESCAPED = np.zeros(256, uint8)  # by the byte after a backslash
_UNESCAPED[list(b'"\\/bfnrt')] = list(b'"\\/\b\f\n\r\t')


@routine
def _byte(data: In[uint8], at: int) -> int:
    return data[at] if at < len(data) else 0


@routine
def past_space(data: In[uint8], at: int) -> int:
    while at < len(data) and (data[at] == _SPACE or data[at] == _LF or data[at] == _CR or data[at] == _TAB):
        at += 1
    return at


@routine
def _code_unit(data: In[uint8], at: int) -> int:
    """What a backslash, a `u` and four hexadecimal digits spell, or -1."""
    if at + 6 > len(data) or data[at] != _BACKSLASH or data[at + 1] != _U:
        return -1
    unit = 0
    for place in range(at + 2, at + 6):
        if _ZERO <= data[place] <= _NINE:
            unit = 16 * unit + data[place] - _ZERO
        elif _A <= data[place] | 0x20 <= _F:
            unit = 16 * unit + (data[place] | 0x20) - _A + 10
        else:
            return -1
    return unit


@routine
def _encode(code: int, text: Out[uint8], filled: int) -> int:
    """Write a character in UTF-8. Returns the position after it."""
    following = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000)
    text[filled] = 0xF80 >> following | code >> 6 * following if following else code
    for place in range(1, following + 1):
        text[filled + place] = 0x80 | code >> 6 * (following - place) & 0x3F
    return filled + following + 1


@routine
def string_end(data: In[uint8], at: int, text: Out[uint8], filled: int) -> tuple[int, int]:
    """Copy a string from after its first quote. Returns the position after it, and after its copy."""
    while True:
        count = copy_plain(data, at, address_of(text) + filled, _QUOTE, _BACKSLASH, _SPACE)
        at, filled = at + count, filled + count
        if _byte(data, at) != _BACKSLASH:
            return at + 1 if _byte(data, at) == _QUOTE else -1, filled
        plain = _UNESCAPED[_byte(data, at + 1)]
        if plain:
            text[filled] = plain
            at, filled = at + 2, filled + 1
            continue
        code = _code_unit(data, at)
        if 0xD800 <= code < 0xDC00:
            at += 6
            low = _code_unit(data, at) - 0xDC00
            code = 0x10000 + (code - 0xD800 << 10) + low if 0 <= low < 0x400 else -1
        if code < 0 or 0xDC00 <= code < 0xE000:
            return -1, -1
        at, filled = at + 6, _encode(code, text, filled)


@routine
def _past_digits(data: In[uint8], at: int) -> int:
    """There must be one at least."""
    start = at
    while _ZERO <= _byte(data, at) <= _NINE:
        at += 1
    return at if at > start else -1


@routine
def scalar_end(data: In[uint8], start: int, text: Out[uint8], filled: int) -> tuple[int, int]:
    """The position after a number or a word, and after its copy. Only an integer other than -0 is copied."""
    at, word = start, 0
    while at - start < 5 and _A <= _byte(data, at) <= _Z:
        at, word = at + 1, word << 8 | data[at]
    if word:
        return at if word == _TRUE or word == _FALSE or word == _NULL else -1, -1  # noqa: SIM109
    first = start + (data[start] == _MINUS)
    at = whole = first + 1 if _byte(data, first) == _ZERO else _past_digits(data, first)
    if at >= 0 and _byte(data, at) == _POINT:
        at = _past_digits(data, at + 1)
    if at >= 0 and _byte(data, at) | 0x20 == _E:
        at = _past_digits(data, at + 1 + (_byte(data, at + 1) == _PLUS or _byte(data, at + 1) == _MINUS))
    if at < 0 or at - start > _LONGEST_NUMBER:
        return -1, -1
    if at > whole or (first > start and data[first] == _ZERO):
        return at, -1
    for place in range(at - start):
        text[filled + place] = data[start + place]
    return at, filled + at - start
