"""How two rows agree: in each field a level, and the terms that a model weighs and adds up.

The terms of a pair are `TERMS` for each field, and as many for the row as a whole. A missing value has none.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, int32, int64, uint8, uint32

from lshdedup.fields.table import SPACE, Cells
from lshdedup.joins.nearest import RANK_SHIFT
from lshdedup.native.kernel import In, In2, Out, Out2, kernel, routine

MISSING, UNLIKE, FAINT, PARTLY, MOSTLY, NEARLY, EQUAL, MOSTLY_BUT_NUMBERS, NEARLY_BUT_NUMBERS = range(9)
LEVELS = 9
FOR, AGAINST, LIKENESS, NUMBERS, SAME = range(5)  # the first two split the weight that the level usually has
BIAS, COPY, UNIQUE = FOR, AGAINST, SAME  # of the row: 1; equal in all; what hardly any other row shares
TERMS = 5
UNIT = 3.0  # of log-odds in FOR and AGAINST, which makes all terms of about one size
_SHORT = 32  # letters up to which edits are counted
_LINE = _SHORT + 1
WORK = 5 * _LINE


class Usual(NamedTuple):
    weights: In2[float32]  # of each field and level; EQUAL gains the value's rarity
    uniqueness: In[float32]  # of each rank of shingle
    enough: int  # values, for rows that are equal to be copies


@routine
def _overlap(
    one: In[uint32], other: In[uint32], weights: In[float32], usual: Usual
) -> tuple[float, bool, float]:
    """Their likeness, whether each has a number that the other lacks, and how unique what they share is."""
    i = j = numbers = other_numbers = shared_numbers = 0
    total = other_total = shared = unique = 0.0
    for shingle in one:
        total, numbers = total + weights[shingle >> RANK_SHIFT], numbers + (shingle & 1)
    for shingle in other:
        other_total, other_numbers = (
            other_total + weights[shingle >> RANK_SHIFT],
            other_numbers + (shingle & 1),
        )
    while i < len(one) and j < len(other):
        left, right = one[i], other[j]
        if left == right:
            shared, shared_numbers = shared + weights[left >> RANK_SHIFT], shared_numbers + (left & 1)
            unique += usual.uniqueness[left >> RANK_SHIFT]
        i, j = i + (left <= right), j + (right <= left)
    # Halfway between the cosine and containment: one source often says more than another.
    likeness = shared / max(np.sqrt(total * other_total), 1e-9) + shared / max(min(total, other_total), 1e-9)
    return likeness / 2, shared_numbers < min(numbers, other_numbers), unique


@routine
def _row_overlap(cells: Cells, usual: Usual, a: int, b: int) -> tuple[float, bool, float]:
    starts, rows = cells.row_starts, cells.row_shingles
    return _overlap(rows[starts[a] : starts[a + 1]], rows[starts[b] : starts[b + 1]], cells.weights, usual)


@kernel
def measure_rows(cells: Cells, usual: Usual, a: In[int64], b: In[int64], likeness: Out[float32]) -> None:
    for pair in range(len(a)):
        likeness[pair] = _row_overlap(cells, usual, a[pair], b[pair])[0]


@routine
def _copy_letters(cells: Cells, value: int, into: Out[int32]) -> int:
    length = 0
    for letter in cells.letters[cells.letter_starts[value] : cells.letter_starts[value + 1]][:_LINE]:
        into[length] = letter
        length += letter != SPACE
    return length * (cells.letter_starts[value + 1] - cells.letter_starts[value] <= _SHORT)


@routine
def _likeness_by_edits(cells: Cells, a: int, b: int, work: Out[int32]) -> float:
    """Of short values, whose shingles one slip ruins. Swapping two neighbours is one edit."""
    one, other, before, last, line = work, work[_LINE:], 2 * _LINE, 3 * _LINE, 4 * _LINE
    length, other_length = _copy_letters(cells, a, one), _copy_letters(cells, b, other)
    longer = max(length, other_length)
    if 2 * min(length, other_length) <= longer:
        return 0.0
    for j in range(other_length + 1):
        work[last + j] = j
    for i in range(length):
        work[line] = edits = i + 1
        for j in range(other_length):
            edits = min(edits + 1, work[last + j + 1] + 1, work[last + j] + (one[i] != other[j]))
            if i and j and one[i] == other[j - 1] and one[i - 1] == other[j]:
                edits = min(edits, work[before + j - 1] + 1)
            work[line + j + 1] = edits
        before, last, line = last, line, before
    return 1 - work[last + other_length] / (0.6 * longer)  # unrelated words are about so far apart


@routine
def describe(
    cells: Cells, usual: Usual, a: int, b: int, work: Out[int32], levels: Out[uint8], terms: Out[float32]
) -> None:
    for at in range(len(terms)):
        terms[at] = 0
    equal, is_copy = 0, True
    for field in range(len(levels)):
        one, other, own = cells.values[a, field], cells.values[b, field], terms[field * TERMS :]
        levels[field], equal, is_copy = MISSING, equal + (one >= 0), is_copy and one == other
        if one < 0 or other < 0:
            continue
        level, likeness, conflict, weight = EQUAL, 1.0, False, cells.rarity[one]
        if one != other:
            left = cells.shingles[cells.starts[one] : cells.starts[one + 1]]
            right = cells.shingles[cells.starts[other] : cells.starts[other + 1]]
            likeness, conflict, _ = _overlap(left, right, cells.weights, usual)
            if likeness > 0 or len(left) < 8:
                likeness = max(likeness, _likeness_by_edits(cells, one, other, work))
            level, weight = min(UNLIKE + int(5 * likeness + 0.25), NEARLY), float32(0)
            level += (MOSTLY_BUT_NUMBERS - MOSTLY) * (conflict and level >= MOSTLY)
        weight += usual.weights[field, level]
        levels[field], own[FOR], own[AGAINST] = level, max(weight, 0) / UNIT, min(weight, 0) / UNIT
        own[LIKENESS], own[NUMBERS], own[SAME] = 2 * likeness - 1, -1.0 * conflict, level == EQUAL
    likeness, conflict, unique = _row_overlap(cells, usual, a, b)
    own = terms[len(levels) * TERMS :]
    own[BIAS], own[COPY], own[LIKENESS] = 1, UNIT * (is_copy and equal >= usual.enough), 8 * likeness - 4
    own[NUMBERS], own[UNIQUE] = -1.0 * conflict, np.log1p(unique)


@kernel
def _describe_pairs(
    cells: Cells,
    usual: Usual,
    a: In[int64],
    b: In[int64],
    work: Out[int32],
    levels: Out2[uint8],
    terms: Out2[float32],
) -> None:
    for pair in range(len(a)):
        describe(cells, usual, a[pair], b[pair], work, levels[pair], terms[pair])


def described(cells: Cells, usual: Usual, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The levels and the terms, a row for each pair."""
    fields = cells.values.shape[1]
    levels, terms = np.empty((len(a), fields), uint8), np.empty((len(a), (fields + 1) * TERMS), float32)
    _describe_pairs(cells, usual, a.astype(int64), b.astype(int64), np.empty(WORK, int32), levels, terms)
    return levels, terms


def likenesses(terms: np.ndarray) -> np.ndarray:
    """From 0 to 1, for each pair: of each field that both have, and last of the row."""
    found = terms[:, LIKENESS::TERMS]
    return np.column_stack([found[:, :-1] / 2, found[:, -1] / 8]).astype(float) + 0.5
