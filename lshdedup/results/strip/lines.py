"""The lines of texts, each where it lies."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy import int64, uint8, uint64

from lshdedup import arrays
from lshdedup.families.items import Items, Values
from lshdedup.families.jaccard import Jaccard
from lshdedup.families.kernels.shingling import as_sets, hashed_items
from lshdedup.families.texts import Texts
from lshdedup.native.instructions import array_at
from lshdedup.native.kernel import In, Out, Out2, kernel
from lshdedup.stages.shingle.digests import value_digests
from lshdedup.workspace import Workspace

SHORT = uint64(1)  # stands for any line that has words, but too few
_LF, _CR, _BACKSLASH, _N, _R, _SPACE = b"\n\r\\nr "
_MARK_START, _MARK_MIDDLE, _MARK_END = "\ufdd0".encode()  # of `FIELD_MARK`; `ITEM_MARK` is the next


@kernel
def _find(
    addresses: In[int64], sizes: In[int64], escaped: bool, bounds: Out2[int64], offsets: Out[int64]
) -> None:
    """Count each text's lines, and fill `bounds` while it has room."""
    count, special = 0, _BACKSLASH if escaped else _LF
    for row in range(len(sizes)):
        text, start, at, after_cr = array_at(addresses[row], sizes[row], uint8), 0, 0, -1
        while start <= len(text):
            while at < len(text) and text[uint64(at)] != special and text[uint64(at)] != _MARK_START:
                at += 1
            stop, width = at, 1
            if at < len(text) and text[at] == _MARK_START:
                width = 3
                if at + 2 >= len(text) or text[at + 1] != _MARK_MIDDLE or text[at + 2] & 0xFE != _MARK_END:
                    at += 1
                    continue
            elif at < len(text) and escaped:
                width = 2
                if text[at + 1] != _N:
                    at += 2
                    after_cr = at if text[at - 1] == _R else -1
                    continue
                stop -= 2 * (after_cr == at)
            elif start < at < len(text):
                stop -= text[at - 1] == _CR
            first, last = start, stop
            while first < last and text[first] <= _SPACE:
                first += 1
            while first < last and text[last - 1] <= _SPACE:
                last -= 1
            if count < bounds.shape[1]:
                bounds[0, count], bounds[1, count] = addresses[row] + start, addresses[row] + stop
                bounds[2, count], bounds[3, count] = addresses[row] + first, last - first
            count, start, at = count + 1, at + width, at + width
        offsets[row + 1] = count


@dataclass(frozen=True)
class Lines:
    starts: np.ndarray  # addresses
    stops: np.ndarray  # before the line's end
    trimmed: Texts  # without the space around them
    offsets: np.ndarray  # of each text's first line, and the count

    @classmethod
    def of(cls, texts: Texts, escaped: bool = False) -> Self:
        """`escaped` is for the insides of valid JSON strings."""
        offsets, room = np.zeros(len(texts) + 1, int64), len(texts) + int(texts.sizes.sum()) // 16
        while True:
            _find(texts.addresses, texts.sizes, escaped, bounds := np.empty((4, room), int64), offsets)
            if offsets[-1] <= room:
                starts, stops, firsts, sizes = bounds[:, : offsets[-1]]
                return cls(starts, stops, Texts(firsts, sizes, np.zeros(len(sizes), bool), (texts,)), offsets)
            room = int(offsets[-1])

    def cuts(self, goes: np.ndarray) -> np.ndarray:
        """The start and stop of what to take out for each line that goes. It takes one line end along."""
        gone, kept_before = np.flatnonzero(goes), arrays.offsets_from(~goes)
        owners = np.searchsorted(self.offsets, gone, "right") - 1
        has_later = kept_before[self.offsets[owners + 1]] > kept_before[gone]
        starts = np.where(has_later | (gone == self.offsets[owners]), self.starts[gone], self.stops[gone - 1])
        return np.column_stack(
            [starts, np.where(has_later, self.starts.take(gone + 1, mode="clip"), self.stops[gone])]
        )


@dataclass(frozen=True)
class LineEncoder(Jaccard):
    """Makes the first stage keep each document's distinct lines."""

    least_words: int = 1

    needs_marks = True

    def encode(self, values: Values, workspace: Workspace) -> Items:
        lines = Lines.of(Texts.of(values))
        words = hashed_items(lines.trimmed, self.scheme, workspace, distinct=False).sizes
        hashes, is_long = np.full(len(words), SHORT), words >= self.least_words
        hashes[is_long] = value_digests(lines.trimmed.take(is_long))
        offsets = arrays.offsets_from(words > 0)[lines.offsets]
        return as_sets(hashes[words > 0], offsets[:-1], np.diff(offsets), workspace)
