"""From lined-up words back to passages of the texts as written."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from itertools import groupby

from lshdedup.results.passages.alignment import Gap, moved, unmatched
from lshdedup.results.passages.words import Words, split_words

CONTEXT_WORDS = 5


class Mark(StrEnum):
    SHARED = "shared"
    MOVED = "moved"
    DIFFERENT = "different"


@dataclass(frozen=True, slots=True)
class Passage:
    """A piece of each text. A moved passage comes twice: once with only `a`, once with only `b`."""

    mark: Mark
    a: str
    b: str


@dataclass(frozen=True, slots=True)
class Difference:
    """Words that only one text has, or each in its own way. The context is from the first text."""

    before: str
    only_a: str
    only_b: str
    after: str


def mark_passages(a: str, b: str) -> list[Passage]:
    """Both texts cut into passages, in reading order. Joined up, the passages give the texts back.

    Case, spacing and punctuation are not differences, so a shared passage's sides may vary in them.
    """
    if a and a == b:
        return [Passage(Mark.SHARED, a, b)]
    words_a, words_b = split_words(a), split_words(b)
    passages = []
    done_a = done_b = 0
    for mark, gap in _changes(words_a, words_b):
        start_a, end_a = (max(place, done_a) for place in words_a.span(gap.a))
        start_b, end_b = (max(place, done_b) for place in words_b.span(gap.b))
        passages.append(Passage(Mark.SHARED, a[done_a:start_a], b[done_b:start_b]))
        passages.append(Passage(mark, a[start_a:end_a], b[start_b:end_b]))
        done_a, done_b = end_a, end_b
    passages.append(Passage(Mark.SHARED, a[done_a:], b[done_b:]))
    return [passage for passage in passages if passage.a or passage.b]


def differences(a: str, b: str) -> list[Difference]:
    """Where the texts differ, in reading order. A passage that has only moved is not a difference."""
    words_a, words_b = split_words(a), split_words(b)
    found = []
    for mark, gap in _changes(words_a, words_b):
        if mark is Mark.DIFFERENT:
            start, end = words_a.span(gap.a)
            wider = range(len(words_a.folded))[
                max(gap.a.start - CONTEXT_WORDS, 0) : gap.a.stop + CONTEXT_WORDS
            ]
            first, last = words_a.span(wider)
            found.append(
                Difference(a[first:start], a[start:end], b[slice(*words_b.span(gap.b))], a[end:last])
            )
    return found


def _changes(a: Words, b: Words) -> Iterator[tuple[Mark, Gap]]:
    """The words that are not shared in place, in the order of both texts."""
    gaps = unmatched(a.folded, b.folded)
    marks_a, marks_b = [Mark.DIFFERENT] * len(a.folded), [Mark.DIFFERENT] * len(b.folded)
    for run in moved(a.folded, b.folded, gaps):
        marks_a[run.a : run.a + run.length] = marks_b[run.b : run.b + run.length] = [Mark.MOVED] * run.length
    for gap in gaps:
        left, right = _stretches(marks_a, gap.a), _stretches(marks_b, gap.b)
        i, j = gap.a.start, gap.b.start
        while left or right:
            if left and left[0][0] is Mark.MOVED:
                mark, count_a, count_b = Mark.MOVED, left.popleft()[1], 0
            elif right and right[0][0] is Mark.MOVED:
                mark, count_a, count_b = Mark.MOVED, 0, right.popleft()[1]
            else:
                mark = Mark.DIFFERENT
                count_a, count_b = (side.popleft()[1] if side else 0 for side in (left, right))
            yield mark, Gap(range(i, i + count_a), range(j, j + count_b))
            i, j = i + count_a, j + count_b


def _stretches(marks: list[Mark], words: range) -> deque[tuple[Mark, int]]:
    return deque((mark, len(list(same))) for mark, same in groupby(marks[words.start : words.stop]))
