"""Where each word stands in its text, in characters. It is `words.split_words` for a batch, in a kernel."""

import numpy as np
from numpy import int64, uint8, uint32

from lshdedup.families.kernels.folding import decode_character
from lshdedup.families.texts import Texts
from lshdedup.families.unicode import normalised, spaced
from lshdedup.joins.runs.disguises import as_seen
from lshdedup.joins.runs.words import split_words
from lshdedup.native.instructions import array_at
from lshdedup.native.kernel import In, Out, kernel, routine, signed

# A character's shape is what it folds to: these flags, and above them the number of words.
_KNOWN, _VANISHES, _JOINS_PREVIOUS, _JOINS_NEXT, _WORDS_SHIFT = 1, 2, 4, 8, 4
_UNKNOWN_CHARACTER, _IRREGULAR = -1, -2


def _shape(point: int) -> int:
    folded = "".join(map(spaced, normalised(as_seen(chr(point)))))
    if not folded:
        return _KNOWN | _VANISHES
    joins = _JOINS_PREVIOUS * (folded[0] != " ") | _JOINS_NEXT * (folded[-1] != " ")
    return _KNOWN | joins | len(folded.split()) << _WORDS_SHIFT


_shapes = np.zeros(0x110000, uint8)  # filled as characters are met: all of Unicode would take seconds
_shapes[:128] = list(map(_shape, range(128)))


@routine
def _find_spans(text: In[uint8], shapes: In[uint8], spans: Out[uint32]) -> int:
    """Write each word's start and end, and count the words. `spans` is never overrun."""
    position = character = count = 0
    is_inside = False
    while position < len(text):
        point, width = signed(text[position]), 1
        if point >= 0x80:
            point, width = decode_character(text, position)
            if width != 2 + (point >= 0x800) + (point >= 0x10000) or 0xD800 <= point <= 0xDFFF:
                return _IRREGULAR
        shape = signed(shapes[point])
        if not shape:
            return _UNKNOWN_CHARACTER
        words = shape >> _WORDS_SHIFT
        if is_inside and shape & _JOINS_PREVIOUS:
            spans[2 * count - 1] = character + 1
            words -= 1
        for _ in range(words):
            if 2 * count == len(spans):
                return _IRREGULAR
            spans[2 * count], spans[2 * count + 1] = character, character + 1
            count += 1
        if not shape & _VANISHES:
            is_inside = shape & _JOINS_NEXT != 0
        position, character = position + width, character + 1
    return count


@kernel
def _find_all(
    addresses: In[int64],
    sizes: In[int64],
    shapes: In[uint8],
    targets: In[int64],
    counts: In[int64],
    first: int,
) -> tuple[int, int]:
    """Returns the row that it came to, and what it found there in place of the right count."""
    for row in range(first, len(sizes)):
        if counts[row]:
            spans = array_at(targets[row], 2 * counts[row], uint32)
            found = _find_spans(array_at(addresses[row], sizes[row], uint8), shapes, spans)
            if found != counts[row]:
                return row, found
    return len(sizes), 0


def _learn(text: np.ndarray) -> bool:
    """The shapes of a text's new characters. Tells whether it is valid UTF-8."""
    try:
        points = np.fromiter(map(ord, set(str(text.data, "utf-8"))), int64)
    except UnicodeDecodeError:
        return False
    new = points[_shapes[points] == 0]
    _shapes[new] = list(map(_shape, new.tolist()))
    return True


def _spans_in_context(text: np.ndarray, count: int) -> np.ndarray:
    words = split_words(as_seen(str(text.data, "utf-8", "replace")))
    spans = np.column_stack([words.starts, words.ends]) if words.folded else np.zeros((1, 2), int64)
    # Only broken UTF-8, or marks by the dozen on one letter, can make the two counts differ.
    return spans.take(np.arange(count), axis=0, mode="clip").astype(uint32)


def write_spans(texts: Texts, counts: np.ndarray, items: np.ndarray, starts: np.ndarray) -> None:
    """For texts of so many words: from each one's start in `items`, an item for each word.

    Taking characters one by one gives the right words unless two of them merge, as a kana and its separate
    voicing mark do. That shows in the count, and such a text is split the slow way.
    """
    targets, row = items.ctypes.data + 8 * starts, 0
    while True:
        row, found = _find_all(texts.addresses, texts.sizes, _shapes, targets, counts, row)
        if row == len(texts):
            return
        if found != _UNKNOWN_CHARACTER or not _learn(texts[row]):
            own = items[starts[row] : starts[row] + counts[row]]
            own.view(uint32)[:] = _spans_in_context(texts[row], counts[row]).ravel()
            row += 1
