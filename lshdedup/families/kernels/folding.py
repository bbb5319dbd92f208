"""Text past ASCII, rewritten so that finding its words takes no more than telling bytes apart.

Folded text is normalised and case-folded, and has a space for every separator. Most characters fold
by themselves, through a table. A text in which one may join its neighbour is normalised by Python first.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy import int64, uint8, uint64

from lshdedup import arrays
from lshdedup.families.texts import Texts
from lshdedup.families.unicode import may_join_previous, normalised, spaced
from lshdedup.native.instructions import address_of, array_at, eight_bytes_at
from lshdedup.native.kernel import In, Out, kernel, routine, signed
from lshdedup.workspace import Workspace

_MOST_GROWTH = 3  # folded bytes for each byte

# An entry has the bytes to write, and above them their number plus one. Or it is one of these.
_UNKNOWN, _NEEDS_CONTEXT = 0, 0xFF << 56
_DONE, _UNFOLDABLE = -1, -2


class _Table:
    """What each character folds to, filled as they are met: all of Unicode would take seconds."""

    def __init__(self, fold: Callable[[str], str | None]) -> None:
        self.entries = np.zeros(0x110000, uint64)
        self._fold = fold

    def learn(self, point: int, text: np.ndarray) -> None:
        """One character, and the other new ones of the text that it was met in."""
        self.entries[point] = self._entry(chr(point))
        for piece in arrays.slices(len(text)):  # a character that is cut in two is met again by the kernel
            points = np.frombuffer(str(text[piece].data, "utf-8", "ignore").encode("utf-32-le"), "<u4")
            points = points[points >= 0x80]
            new = list(set(points[self.entries[points] == _UNKNOWN].tolist()))
            self.entries[new] = [self._entry(chr(each)) for each in new]

    def _entry(self, char: str) -> int:
        folded = self._fold(char)
        data = b"" if folded is None else folded.encode()
        if folded is None or len(data) > min(7, _MOST_GROWTH * len(char.encode(errors="surrogatepass"))):
            return _NEEDS_CONTEXT
        return int.from_bytes(data, "little") | (len(data) + 1) << 56


class Folding:
    """A text is prepared and normalised, and then each character is spelled.

    `prepare` may look at the neighbours of the `contextual` characters alone.
    """

    def __init__(self, prepare: Callable[[str], str], spell: Callable[[str], str], contextual: str) -> None:
        def alone(char: str) -> str | None:
            if char in contextual or may_join_previous(char):
                return None
            return "".join(map(spell, normalised(prepare(char))))

        self.prepare, self.raw, self.normalised = prepare, _Table(alone), _Table(spell)


_AS_WRITTEN = Folding(str, spaced, "")


@routine
def _is_ascii(text: In[uint8]) -> bool:
    """False for a text of under eight bytes too: folding does it no harm."""
    bits, size = uint64(0), len(text)
    for word in range(size >> 3):
        bits |= eight_bytes_at(address_of(text) + 8 * word)
    if size >= 8:
        bits |= eight_bytes_at(address_of(text) + size - 8)
    return size >= 8 and not bits & uint64(0x8080808080808080)


@routine
def decode_character(text: In[uint8], position: int) -> tuple[int, int]:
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
    addresses: Out[int64], sizes: Out[int64], first: int, table: In[uint64], target: Out[uint8], end: int
) -> tuple[int, int, int]:
    """Write each text past ASCII to `target` from `end`, and point its address and size there.

    Returns the row that it came to, the new end, and a code point to learn, `_UNFOLDABLE` or `_DONE`.
    """
    for row in range(first, len(sizes)):
        text = array_at(addresses[row], sizes[row], uint8)
        if _is_ascii(text):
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
            point, width = decode_character(text, position)
            entry = table[uint64(point)]
            size = signed(entry >> uint64(56)) - 1
            if not 0 <= size <= 7:
                return row, end, point if entry == _UNKNOWN else _UNFOLDABLE
            array_at(address_of(target) + written, 1, uint64)[0] = entry
            position += width
            written += size
        addresses[row], sizes[row], end = address_of(target) + end, written - end, written
    return len(sizes), end, _DONE


def _room_for(size: int) -> int:
    return _MOST_GROWTH * size + 8  # an entry is written whole


def _folded_whole(text: np.ndarray, folding: Folding) -> np.ndarray:
    source = np.frombuffer(normalised(folding.prepare(str(text.data, "utf-8", "replace"))).encode(), uint8)
    addresses, sizes = np.array([source.ctypes.data]), np.array([len(source)])
    target = np.empty(_room_for(len(source)), uint8)
    while (status := _fold(addresses, sizes, 0, folding.normalised.entries, target, 0)[2]) != _DONE:
        folding.normalised.learn(status, source)
    return source if addresses[0] == source.ctypes.data else target[: sizes[0]].copy()


def folded(texts: Texts, workspace: Workspace, folding: Folding = _AS_WRITTEN) -> Texts:
    """The texts, with those past ASCII folded. They last until this thread's next call."""
    rows = np.flatnonzero(~texts.known_ascii)
    some = texts.take(rows)
    # A buffer for each folding, since what one has written may be folded by another.
    room = workspace.buffer(f"folded {id(folding)}", _room_for(int(some.sizes.sum())), uint8)
    owners, row, end = [room], 0, 0
    while True:
        row, end, status = _fold(some.addresses, some.sizes, row, folding.raw.entries, room, end)
        if status == _DONE:
            return texts.replaced(rows, replace(some, owners=tuple(owners)))
        if status == _UNFOLDABLE:
            owners.append(whole := _folded_whole(some[row], folding))
            some.addresses[row], some.sizes[row] = whole.ctypes.data, len(whole)
            row += 1
        else:
            folding.raw.learn(status, some[row])
