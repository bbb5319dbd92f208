"""Text past ASCII, rewritten so that finding its words takes no more than telling bytes apart.

Folded text is normalised and case-folded, and has a space for every separator. Most characters fold
by themselves, through a table. A text in which one may join its neighbour is normalised by Python first.
"""

from collections.abc import Callable

import numpy as np
from numpy import int64, uint8, uint64

from lshdedup.families.unicode import may_join_previous, normalised, spaced
from lshdedup.native.instructions import address_of, array_at
from lshdedup.native.kernel import In, Out, kernel, routine, signed

MOST_GROWTH = 3  # folded bytes for each byte
_BLOCK = 128

# An entry has the bytes to write, and above them their number plus one. Or it is one of these.
_UNKNOWN, _NEEDS_CONTEXT = 0, 0xFF << 56
_DONE, _UNFOLDABLE = -1, -2


class _Table:
    """What each character folds to, filled a block at a time: all of Unicode would take seconds."""

    def __init__(self, fold: Callable[[str], str | None]) -> None:
        self.entries = np.zeros(0x110000, uint64)
        self._fold = fold

    def learn(self, point: int) -> None:
        first = point - point % _BLOCK
        self.entries[first : first + _BLOCK] = [self._entry(chr(first + step)) for step in range(_BLOCK)]

    def _entry(self, char: str) -> int:
        folded = self._fold(char)
        data = b"" if folded is None else folded.encode()
        if folded is None or len(data) > min(7, MOST_GROWTH * len(char.encode(errors="surrogatepass"))):
            return _NEEDS_CONTEXT
        return int.from_bytes(data, "little") | (len(data) + 1) << 56


def _fold_alone(char: str) -> str | None:
    return None if may_join_previous(char) else "".join(map(spaced, normalised(char)))


_RAW, _NORMALISED = _Table(_fold_alone), _Table(spaced)


@routine
def _is_ascii(text: In[uint8]) -> bool:
    highest = uint8(0)
    for position in range(len(text)):
        highest = max(highest, text[position])
    return bool(highest < 0x80)


@routine
def _decode(text: In[uint8], position: int) -> tuple[int, int]:
    """The character past ASCII at a position, and its bytes. A stray byte is U+FFFD."""
    lead = signed(text[uint64(position)])
    width = 2 + (lead >= 0xE0) + (lead >= 0xF0)
    if lead < 0xC2 or position + width > len(text):
        return 0xFFFD, 1
    point = lead & (0x7F >> width)
    for step in range(1, width):
        following = signed(text[uint64(position + step)])
        if following & 0xC0 != 0x80:
            return 0xFFFD, 1
        point = point << 6 | following & 0x3F
    return min(point, 0x10FFFF), width


@kernel
def _fold(
    source: In[uint8],
    starts: Out[int64],
    stops: Out[int64],
    first: int,
    table: In[uint64],
    target: Out[uint8],
    end: int,
) -> tuple[int, int, int]:
    """Write each text past ASCII to `target` from `end`, and point its start and stop there.

    Returns the row that it came to, the new end, and a code point to learn, `_UNFOLDABLE` or `_DONE`.
    """
    for row in range(first, len(starts)):
        text = source[starts[row] : stops[row]]
        if address_of(source) == address_of(target) and _is_ascii(text):
            continue
        position = 0
        written = end
        while position < len(text):
            byte = text[uint64(position)]
            if byte < 0x80:
                target[uint64(written)] = byte
                position += 1
                written += 1
                continue
            point, width = _decode(text, position)
            entry = table[uint64(point)]
            size = signed(entry >> uint64(56)) - 1
            if not 0 <= size <= 7:
                return row, end, point if entry == _UNKNOWN else _UNFOLDABLE
            array_at(address_of(target) + written, 1, uint64)[0] = entry
            position += width
            written += size
        starts[row], stops[row], end = end, written, written
    return len(starts), end, _DONE


def fold_texts(text: np.ndarray, starts: np.ndarray, stops: np.ndarray, spare: int) -> np.ndarray:
    """Fold the texts that need it into the room behind them, and move their starts and stops.

    The room must be `MOST_GROWTH` times the texts, plus `spare` bytes that stay free. Returns the buffer,
    which is a new one if normalising made a text outgrow the room.
    """
    row, end = 0, int(stops[-1]) if len(stops) else 0
    raw_end = end
    while True:
        row, end, status = _fold(text, starts, stops, row, _RAW.entries, text, end)
        if status == _DONE:
            return text
        if status != _UNFOLDABLE:
            _RAW.learn(status)
            continue
        whole = normalised(str(text[starts[row] : stops[row]].data, "utf-8", "replace")).encode()
        needed = end + MOST_GROWTH * (len(whole) + raw_end - int(stops[row])) + spare
        if needed > len(text):
            text = np.concatenate([text[:end], np.empty(2 * needed - end, uint8)])
        starts[row], stops[row] = 0, len(whole)
        source = np.frombuffer(whole, uint8)
        while True:
            _, end, status = _fold(source, starts[: row + 1], stops, row, _NORMALISED.entries, text, end)
            if status == _DONE:
                break
            _NORMALISED.learn(status)
        row += 1
