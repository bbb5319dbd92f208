"""Digests of a text that tell how it differs from another: in its words, its numbers or its symbols.

Encoding, Unicode composition and plain white space change none of them. A tab, a gap of three spaces and a
change of indentation lay a text out, so they count as symbols. A number has its sign, its decimal mark, its
currency or percent symbol, and the brackets with which accounts show a loss. Where a record's fields meet
counts for the whole text alone.
"""

import unicodedata
from collections.abc import Iterable

import numpy as np

from lshdedup.families.texts import Texts
from lshdedup.families.unicode import may_join_previous
from lshdedup.index.parts import WORDING
from lshdedup.sources.records.model import FIELD_MARK, ITEM_MARK
from lshdedup.stages.shingle import kernels

_REFLOWED = ("html", "epub")  # their spaces are those of the markup, which no reader sees
_SYMBOLS = {
    **dict.fromkeys("+-()−–±＋－", kernels.SIGN),
    **dict.fromkeys("%‰％٪", kernels.UNIT),
    **dict.fromkeys(".,'’٫٬．，", kernels.MARK),
    **dict.fromkeys(["\ufeff", FIELD_MARK, ITEM_MARK], kernels.SPACE),
}
_CATEGORIES = {"L": kernels.LETTER, "M": kernels.LETTER, "N": kernels.DIGIT}

_table = np.zeros(0x110000, np.uint32)  # filled as characters are met: all of Unicode would take seconds


def _entry(char: str) -> int:
    category = unicodedata.category(char)
    usual = kernels.UNIT if category == "Sc" else _CATEGORIES.get(category[0], kernels.SYMBOL)
    kind = kernels.SPACE if char.isspace() else _SYMBOLS.get(char, usual)
    may_compose = may_join_previous(char) or not unicodedata.is_normalized("NFC", char)
    return kind | kernels.MAY_COMPOSE * may_compose | ord(char.casefold()[0]) << kernels.FOLDED_SHIFT


def _learn(points: Iterable[int]) -> None:
    new = [point for point in {*points, *range(0x80), 0xFFFD} if not _table[point]]
    _table[new] = [_entry(chr(point)) for point in new]


def _fill(texts: Texts, spaces_count: np.ndarray, composed: bool, digests: np.ndarray) -> None:
    done = 0
    while True:
        rows, status = kernels.digest_wordings(
            texts.addresses[done:], texts.sizes[done:], spaces_count[done:], _table, composed, digests[done:]
        )
        done += rows
        if status == kernels.DONE:
            return
        text = str(texts[done].data, "utf-8", "replace")
        if status == kernels.NEEDS_ENTRIES:
            _learn(map(ord, set(text)))
        if not composed:  # this also mends stray bytes, in which the kernel may see unknown characters
            one, row = Texts.of([unicodedata.normalize("NFC", text).encode()]), slice(done, done + 1)
            _fill(one, spaces_count[row], True, digests[row])
            done += 1


def spaces_count_in(format: str) -> bool:
    return format not in _REFLOWED


def wording_digests(texts: Texts, spaces_count: np.ndarray) -> np.ndarray:
    """A row for each text, with the columns of `WORDING`. The first is never 0."""
    digests = np.empty((len(texts), len(WORDING)), np.uint64)
    _fill(texts, spaces_count.astype(np.uint8), False, digests)
    return digests


def value_digests(texts: Texts) -> np.ndarray:
    kernels.digest_values(texts.addresses, texts.sizes, digests := np.empty(len(texts), np.uint64))
    return digests
