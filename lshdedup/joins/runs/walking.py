"""Walking down two lists of word hashes: along the words that agree, and over those that do not.

`compare` and the report walk through whole documents, and cross a difference of any length. A passage is the
same walk outwards from a shared run, which ends where the difference is more than a small edit.
"""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint64

from lshdedup.families.kernels.hashing import GOLDEN
from lshdedup.native.kernel import In, Out, Out2, kernel, routine, signed

IGNORED = uint64(0)  # in place of a word's hash: it agrees with no word, not even with its like
LONGEST_EDIT = 12  # words, about a clause
_AFTER_AN_EDIT = 3  # words that must agree; two often do by chance


class Sightings(NamedTuple):
    """The phrases that a search for a meeting has passed. Those of earlier searches count as free slots."""

    searches: Out[int64]  # one number: how many there have been
    slots: Out2[uint64]  # a phrase; and the search above 32 bits, with the step that first saw it below


def sightings_for(words: int) -> Sightings:
    """For crossing so many words, of both lists together."""
    return Sightings(np.zeros(1, int64), np.zeros((2 << words.bit_length(), 2), uint64))


@routine
def agreeing(a: In[uint64], b: In[uint64], i: int, j: int, way: int, most: int) -> int:
    """How many words agree from `a[i]` and `b[j]`, going forwards (1) or backwards (-1)."""
    count = 0
    while count < most and a[uint64(i)] == b[uint64(j)] and a[uint64(i)] != IGNORED:
        i, j, count = i + way, j + way, count + 1
    return count


@routine
def _phrase(words: In[uint64], first: int, way: int, width: int, side: int) -> uint64:
    phrase = uint64(0)
    for step in range(width):
        word = words[uint64(first + way * step)]
        phrase = (phrase + (uint64(1 + side) if word == IGNORED else word)) * GOLDEN
    return phrase


@routine
def _first_seen(seen: Sightings, phrase: uint64, side: int, step: int) -> int:
    """The step at which one side first had a phrase, or -1. A `step` of 0 or more is noted as such."""
    key, search, mask = phrase + uint64(side), uint64(seen.searches[0]), uint64(len(seen.slots) - 1)
    slot = key >> uint64(32) & mask
    while seen.slots[slot, 1] >> uint64(32) == search:
        if seen.slots[slot, 0] == key:
            return signed(seen.slots[slot, 1] & uint64(0xFFFFFFFF))
        slot = (slot + uint64(1)) & mask
    if step >= 0:
        seen.slots[slot, 0], seen.slots[slot, 1] = key, search << uint64(32) | uint64(step)
    return step


@routine
def _nearest_meeting(
    a: In[uint64],
    b: In[uint64],
    i: int,
    j: int,
    way: int,
    rooms: tuple[int, int],
    width: int,
    seen: Sightings,
) -> tuple[int, int]:
    """How many words of each list to skip, fewer than its room, until `width` agree; or -1 for both.

    It costs as many steps as it skips.
    """
    room_a, room_b = rooms
    if min(room_a, room_b) <= 0:
        return -1, -1
    seen.searches[0] += 1
    for step in range(max(room_a, room_b)):
        x, y = min(step, room_a - 1), min(step, room_b - 1)
        phrase_a, phrase_b = _phrase(a, i + way * x, way, width, 0), _phrase(b, j + way * y, way, width, 1)
        _first_seen(seen, phrase_a, 0, x)
        _first_seen(seen, phrase_b, 1, y)
        in_b, in_a = _first_seen(seen, phrase_a, 1, -1), _first_seen(seen, phrase_b, 0, -1)
        if in_a < 0 and in_b < 0:
            continue
        # Repetitive text offers several: take the one that leaves both lists equally long.
        best, least = (-1, -1), room_a + room_b
        for skip_a, skip_b in ((x if phrase_a == phrase_b else -1, y), (x, in_b), (in_a, y)):
            uneven = abs((room_a - skip_a) - (room_b - skip_b))
            if min(skip_a, skip_b) >= 0 and uneven < least:
                best, least = (skip_a, skip_b), uneven
        return best
    return -1, -1


@kernel
def walk(a: In[uint64], b: In[uint64], width: int, seen: Sightings, runs: Out2[int64]) -> int:
    """List the runs at both ends, and those of at least `width` words between them, and count those.

    A run is its start in each list, and its length. The last one may be empty.
    """
    tail = agreeing(a, b, len(a) - 1, len(b) - 1, -1, min(len(a), len(b)))
    stop_a, stop_b = len(a) - tail, len(b) - tail
    i = j = count = 0
    while True:
        length = agreeing(a, b, i, j, 1, min(stop_a - i, stop_b - j))
        if length:
            runs[count, 0], runs[count, 1], runs[count, 2] = i, j, length
            i, j, count = i + length, j + length, count + 1
        rooms = stop_a - i - width + 1, stop_b - j - width + 1
        skip_a, skip_b = _nearest_meeting(a, b, i, j, 1, rooms, width, seen)
        if skip_a + skip_b <= 0:
            runs[count, 0], runs[count, 1], runs[count, 2] = stop_a, stop_b, tail
            return count + 1
        i, j = i + skip_a, j + skip_b


@routine
def reach(a: In[uint64], b: In[uint64], i: int, j: int, way: int, seen: Sightings) -> tuple[int, int]:
    """How many more words of each list a passage takes in, from `a[i]` and `b[j]` on.

    It crosses an edit only if as many words agree beyond it, so that stock phrases cannot lead it astray.
    """
    left_a, left_b = (len(a) - i, len(b) - j) if way > 0 else (i + 1, j + 1)
    x = y = owed = 0
    taken = 0, 0
    while owed <= 2 * LONGEST_EDIT:
        length = agreeing(a, b, i + way * x, j + way * y, way, min(left_a - x, left_b - y))
        x, y, owed = x + length, y + length, max(owed - length, 0)
        if not owed:
            taken = x, y
        rooms = (
            min(left_a - x - _AFTER_AN_EDIT, LONGEST_EDIT) + 1,
            min(left_b - y - _AFTER_AN_EDIT, LONGEST_EDIT) + 1,
        )
        skip_a, skip_b = _nearest_meeting(a, b, i + way * x, j + way * y, way, rooms, _AFTER_AN_EDIT, seen)
        if skip_a + skip_b <= 0:
            break
        x, y, owed = x + skip_a, y + skip_b, owed + max(skip_a, skip_b)
    return taken
