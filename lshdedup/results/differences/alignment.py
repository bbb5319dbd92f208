"""Lining up two lists of words in O(n log n), however repetitive they are.

Phrases that occur once in each list pin the two together. Between the pins, `walking` down both
lists finds the nearest place where they agree again after each difference. The result is not
always the shortest edit, which takes quadratic time to find.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from lshdedup.joins.runs.walking import Sightings, sightings_for, walk

PHRASE = 5  # words that must agree to count as a pin, or as a moved passage
_WALK_WIDTHS = (40, PHRASE, 2, 1)  # widest first: in logs and tables, short phrases recur on every line
_SHORT_GAP = 12  # in a longer gap, a single word in common is chance
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Run(NamedTuple):
    """Equal words, from `a` in one list and from `b` in the other."""

    a: int
    b: int
    length: int


class Gap(NamedTuple):
    """The words of each list between two runs."""

    a: range
    b: range


def unmatched(a: list[str], b: list[str]) -> list[Gap]:
    """What is left, in order, once the words that both lists have in the same order are taken out."""
    if a == b:
        return []
    left, right = (np.fromiter(map(hash, words), np.int64, len(words)).view(np.uint64) for words in (a, b))
    whole = Gap(range(len(a)), range(len(b)))
    return walked(left, right, list(_between(_heaviest_chain(_pins(left, right)), whole)))


def walked(a: np.ndarray, b: np.ndarray, gaps: list[Gap]) -> list[Gap]:
    """What is left of some gaps in two lists of word hashes, once each has been walked through."""
    seen = sightings_for(max((len(gap.a) + len(gap.b) for gap in gaps), default=0))
    for width in _WALK_WIDTHS:
        gaps = [rest for gap in gaps for rest in _narrowed(a, b, gap, width, seen)]
    return gaps


def moved(a: list[str], b: list[str], gaps: list[Gap]) -> Iterator[Run]:
    """Passages that are in the gaps of both lists. No word is used twice."""
    places: dict[tuple[str, ...], list[tuple[int, int]]] = {}
    for gap in reversed(gaps):
        for j in reversed(range(gap.b.start, gap.b.stop - PHRASE + 1)):
            places.setdefault(tuple(b[j : j + PHRASE]), []).append((j, gap.b.stop))
    used = bytearray(len(b))
    for gap in gaps:
        i = gap.a.start
        while i + PHRASE <= gap.a.stop:
            candidates = places.get(tuple(a[i : i + PHRASE]), [])
            length = 1
            while candidates:
                j, stop = candidates.pop()
                if not any(used[j : j + PHRASE]):
                    length, most = PHRASE, min(gap.a.stop - i, stop - j)
                    while length < most and a[i + length] == b[j + length] and not used[j + length]:
                        length += 1
                    used[j : j + length] = b"\1" * length
                    yield Run(i, j, length)
                    break
            i += length


def _between(runs: list[Run], whole: Gap) -> Iterator[Gap]:
    i, j = whole.a.start, whole.b.start
    for run in (*runs, Run(whole.a.stop, whole.b.stop, 0)):
        overlap = max(i - run.a, j - run.b, 0)  # neighbouring pins may claim the same words
        if overlap and overlap >= run.length:
            continue
        if run.a + overlap > i or run.b + overlap > j:
            yield Gap(range(i, run.a + overlap), range(j, run.b + overlap))
        i, j = run.a + run.length, run.b + run.length


def _pins(a: np.ndarray, b: np.ndarray) -> list[Run]:
    """Runs of phrases that occur exactly once in each list, in the order of `a`."""
    if min(len(a), len(b)) < PHRASE:
        return []
    (phrases_a, places_a), (phrases_b, places_b) = _unique_phrases(a), _unique_phrases(b)
    _, in_a, in_b = np.intersect1d(phrases_a, phrases_b, assume_unique=True, return_indices=True)
    if not len(in_a):
        return []
    order = np.argsort(places_a[in_a])
    i, j = places_a[in_a][order], places_b[in_b][order]
    firsts = np.flatnonzero(np.concatenate(([True], (np.diff(i) != 1) | (np.diff(j) != 1))))
    lengths = np.diff(firsts, append=len(i)) + PHRASE - 1
    return list(map(Run, i[firsts].tolist(), j[firsts].tolist(), lengths.tolist()))


def _unique_phrases(words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The 64-bit hash and the place of each phrase that occurs once."""
    phrases = np.zeros(len(words) - PHRASE + 1, np.uint64)
    for offset in range(PHRASE):
        phrases = phrases * _MIXER + words[offset : offset + len(phrases)]
    distinct, places, counts = np.unique(phrases, return_index=True, return_counts=True)
    return distinct[counts == 1], places[counts == 1]


def _heaviest_chain(pins: list[Run]) -> list[Run]:
    """The pins that keep their order in both lists and cover the most words."""
    # The best chains so far, by the pin they end in. Both `places` and `weights` ascend.
    places, weights, ends = [-1], [0], [-1]
    previous = []
    for number, pin in enumerate(pins):
        slot = bisect_left(places, pin.b)
        previous.append(ends[slot - 1])
        weight = weights[slot - 1] + pin.length
        beaten = slice(slot, bisect_left(weights, weight + 1, slot))
        places[beaten], weights[beaten], ends[beaten] = [pin.b], [weight], [number]
    chain, number = [], ends[-1]
    while number >= 0:
        chain.append(pins[number])
        number = previous[number]
    return chain[::-1]


def _narrowed(a: np.ndarray, b: np.ndarray, gap: Gap, width: int, seen: Sightings) -> Iterable[Gap]:
    """What a walk leaves of a gap. A gap that is not worth a walk stays whole."""
    sizes = len(gap.a), len(gap.b)
    if min(sizes) < width or (width == 1 and max(sizes) > _SHORT_GAP and not _ends_agree(a, b, gap)):
        return [gap]
    runs = np.empty((min(sizes) // width + 2, 3), np.int64)
    count = walk(a[gap.a.start : gap.a.stop], b[gap.b.start : gap.b.stop], width, seen, runs)
    return _between([Run(gap.a.start + i, gap.b.start + j, n) for i, j, n in runs[:count].tolist()], gap)


def _ends_agree(a: np.ndarray, b: np.ndarray, gap: Gap) -> bool:
    return bool(a[gap.a[0]] == b[gap.b[0]] or a[gap.a[-1]] == b[gap.b[-1]])
