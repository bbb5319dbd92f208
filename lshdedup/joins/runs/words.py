"""The words of a text as the shingles see them, each with its place in the text as written."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from lshdedup.arrays import offsets_for
from lshdedup.families.unicode import may_join_previous, normalised, spaced


@dataclass(frozen=True)
class Words:
    """`text[starts[i]:ends[i]]` reads as `folded[i]`. Words may share a character, as in "½"."""

    text: str
    folded: list[str]
    starts: np.ndarray
    ends: np.ndarray

    def span(self, words: range) -> tuple[int, int]:
        """Where some consecutive words stand. No words stand just before the next one."""
        start = int(self.starts[words.start]) if words.start < len(self.folded) else len(self.text)
        return start, int(self.ends[words[-1]]) if words else start


def split_words(text: str) -> Words:
    if text.isascii():
        folded = text.translate(_ascii_folding())
        return Words(text, folded.split(), *_word_bounds(folded))
    clusters = _clusters(text)
    pieces = list(map(_fold, clusters))
    folded = "".join(pieces)
    starts, ends = _word_bounds(folded)
    in_text, in_folded = offsets_for(clusters), offsets_for(pieces)
    return Words(
        text,
        folded.split(),
        in_text[np.searchsorted(in_folded, starts, "right") - 1],
        in_text[np.searchsorted(in_folded, ends, "left")],
    )


def _clusters(text: str) -> list[str]:
    """The shortest pieces that normalise alone as they do within the text."""
    joining = "".join(filter(may_join_previous, set(text)))
    # Unicode's stream-safe limit is 30 marks. It keeps the time to normalise a piece bounded.
    return re.findall(f"(?s).[{joining}]{{0,30}}", text) if joining else list(text)


@lru_cache(1 << 16)
def _fold(cluster: str) -> str:
    return "".join(map(spaced, normalised(cluster)))


@cache
def _ascii_folding() -> dict[int, str]:
    return {code: _fold(chr(code)) for code in range(128)}


def _word_bounds(folded: str) -> tuple[np.ndarray, np.ndarray]:
    in_word = np.frombuffer(f" {folded} ".encode("utf-32-le"), "<u4") != ord(" ")
    edges = np.flatnonzero(in_word[1:] != in_word[:-1])
    return edges[::2], edges[1::2]
