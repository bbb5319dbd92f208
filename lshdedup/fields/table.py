"""A table as the kernels see it: each distinct value once, and the shingles of every value and every row."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pyarrow.compute as pc
from numpy import float32, int32, int64, uint16, uint32, uint64

from lshdedup import arrays
from lshdedup.families.kernels.hashing import GOLDEN, scrambled
from lshdedup.families.randomness import mixed
from lshdedup.fields.spelling import Column
from lshdedup.joins.nearest import RANK_SHIFT, RANKS
from lshdedup.native.kernel import In, In2, Out, kernel, routine
from lshdedup.workspace import SharedArray, Workspace

FEWEST_ROWS = 100  # a smaller table says too little of what is rare, and counts as this large
LONGEST = 200  # letters of a value that are shingled
SPACE, _ZERO, _NINE = map(ord, " 09")
_WORD, _NUMBER = uint64(1 << 50), uint64(1 << 51)  # no three letters reach these


class Cells(NamedTuple):
    """Shingles are ranked, as in `joins.nearest`. The lowest bit marks a number."""

    row_starts: In[int64]
    row_shingles: In[uint32]
    weights: In[float32]  # of each rank
    starts: In[int64]  # of each value's shingles
    shingles: In[uint32]
    letter_starts: In[int64]
    letters: In[uint16]
    rarity: In[float32]  # of each value: minus the log of the chance that another row has it
    values: In2[int32]  # of each row and field, or -1


@routine
def _hashed(content: uint64, slots: int) -> uint64:
    return (scrambled(content) & uint64(slots - 1)) << uint64(1)


@kernel
def _shingle(
    starts: In[int64], letters: In[uint16], slots: int, ends: Out[int64], found: Out[uint32]
) -> None:
    """Each value's words, numbers, runs of three letters across spaces, and the whole as one word."""
    count = 0
    for value in range(len(starts) - 1):
        three, whole, word, number, seen = uint64(0), _WORD, _WORD, _NUMBER, 0
        for at in range(starts[value], starts[value + 1] + 1):
            is_end = at == starts[value + 1]
            letter = uint64(SPACE if is_end else letters[at])
            if _ZERO <= letter <= _NINE:
                number = number if number == _NUMBER and letter == _ZERO else number * GOLDEN + letter
            elif number != _NUMBER:
                found[count], number, count = _hashed(number, slots) | uint64(1), _NUMBER, count + 1
            if letter == SPACE:
                found[count], word, count = _hashed(word, slots), _WORD, count + 1
            else:
                word, whole = word * GOLDEN + letter, whole * GOLDEN + letter
            if letter != SPACE or is_end:
                three, seen = (three << uint64(16) | letter) & uint64((1 << 48) - 1), seen + 1
                found[count] = _hashed(three, slots)
                count += seen > 1
        found[count], count = _hashed(whole, slots), count + 1
        ends[value + 1] = count


@routine
def _insert(shingle: uint32, ordered: Out[uint32], start: int, end: int) -> int:
    """Into a sorted run, unless it is there. Returns the new end."""
    at = end
    while at > start and ordered[at - 1] > shingle:
        at -= 1
    if at > start and ordered[at - 1] == shingle:
        return end
    for later in range(end, at, -1):
        ordered[later] = ordered[later - 1]
    ordered[at] = shingle
    return end + 1


@kernel
def _rank(
    values: In2[int32],
    starts: Out[int64],
    shingles: Out[uint32],
    tally: Out[int32],
    row_starts: Out[int64],
    row_shingles: Out[uint32],
) -> None:
    """Count each shingle's rows, rank and sort the values' shingles in place, and unite those of each row."""
    for row in range(len(values)):
        for value in values[row]:
            for at in range(starts[value], starts[value + 1] if value >= 0 else 0):
                place = int64(shingles[at] >> 1) * 2  # its count, and after that the last row with it
                tally[place] += tally[place + 1] != row + 1
                tally[place + 1] = row + 1
    at = end = 0
    for value in range(len(starts) - 1):
        for shingle in shingles[at : starts[value + 1]]:
            rank = int(4 * np.log2(max(tally[int64(shingle >> 1) * 2], 1)) + 0.5)
            end = _insert(uint32(rank << RANK_SHIFT | shingle), shingles, starts[value], end)
        at, starts[value + 1] = starts[value + 1], end
    for row in range(len(values)):
        end = row_starts[row]
        for value in values[row]:
            for at in range(starts[value], starts[value + 1] if value >= 0 else 0):
                end = _insert(shingles[at], row_shingles, row_starts[row], end)
        row_starts[row + 1] = end


def _originals(columns: Sequence[Column]) -> tuple[int, np.ndarray]:
    """`Table.enough`, and the rows that are not copies of earlier ones: those make no value usual."""
    filled, digests = np.sum([each.codes >= 0 for each in columns], 0), np.zeros(1, uint64)
    for column in columns:
        digests = mixed(digests + column.codes.astype(uint64)) + GOLDEN
    enough = int(np.quantile(filled[filled > 0], 0.9)) // 2 + 1
    return enough, (filled < enough) | (arrays.classes_of(digests) == np.arange(len(filled)))


@dataclass(frozen=True)
class Table:
    stored: tuple[SharedArray, ...]  # the arrays of `Cells`
    slots: int
    enough: int  # values, for equal rows to be copies: over half of what a full row has

    @classmethod
    def of(cls, columns: Sequence[Column], space: Workspace) -> Self:
        rows = len(columns[0].codes)
        values = space.zeros(rows, int32, (len(columns),))
        enough, are_originals = _originals(columns)
        lengths: list[np.ndarray] = []
        rarities = []

        def letters_of_each() -> Iterator[np.ndarray]:
            for field, column in enumerate(columns):
                counts = replace(column, codes=column.codes[are_originals]).counts
                texts = pc.utf8_slice_codeunits(column.values, 0, LONGEST)
                values.array[:, field] = np.where(column.codes < 0, -1, column.codes + sum(map(len, lengths)))
                lengths.append(arrays.to_numpy(pc.utf8_length(texts)).astype(np.uint8))
                others = np.maximum(counts - 2, 0) / max(
                    counts.sum(), FEWEST_ROWS / 3
                )  # than a pair that has it
                rarities.append(-np.log(others + 1 / max(counts.sum(), FEWEST_ROWS), dtype=float32))
                for some in arrays.slices(len(texts), 1 << 16):
                    text = arrays.flat_bytes(texts[some])[0].tobytes().decode()
                    yield np.frombuffer(text.encode("utf-32-le"), uint32).astype(uint16)

        letters = space.store(letters_of_each(), uint16)
        letter_starts = space.store([arrays.offsets_from(np.concatenate(lengths))], int64)
        count = len(letter_starts.array) - 1
        room = 2 * len(letters.array) + 3 * count
        slots = 1 << min(max(room.bit_length() + 1, 20), 24)
        starts, shingles = space.zeros(count + 1, int64), space.zeros(room, uint32)
        _shingle(letter_starts.array, letters.array, slots, starts.array, shingles.array)
        sizes = np.append(np.diff(starts.array), 0)
        row_shingles = space.zeros(sum(int(sizes[each].sum()) for each in values.array.T), uint32)
        row_starts, tally = space.zeros(rows + 1, int64), space.zeros(2 * slots, int32)
        _rank(values.array, starts.array, shingles.array, tally.array, row_starts.array, row_shingles.array)
        weights = np.maximum(np.log(max(rows, FEWEST_ROWS)) - np.arange(RANKS) / 4 * np.log(2), 0.01)
        by_row = row_starts, row_shingles, space.store([weights], float32)
        by_value = starts, shingles, letter_starts, letters, space.store(rarities, float32)
        return cls((*by_row, *by_value, values), slots, enough)

    @property
    def cells(self) -> Cells:
        return Cells(*(each.array for each in self.stored))

    @property
    def ranked_rows(self) -> tuple[SharedArray, ...]:
        return self.stored[:3]
