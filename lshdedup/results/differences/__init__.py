"""What two texts share and where they differ.

`alignment` lines up their words, and `symbols` finds what differs among equal ones. `changes` puts both in
order. They are given as `Passage`s for the report, and as `Difference`s for `compare`.
"""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from lshdedup.joins.runs.words import Words, split_words
from lshdedup.results.differences.changes import Mark, find_changes
from lshdedup.results.differences.symbols import Edit, Span

CONTEXT_WORDS = 5
_PUNCTUATION = re.compile(r"[^\w\s]*")
_MOST_PUNCTUATION = 10


@dataclass(frozen=True, slots=True)
class Passage:
    """A piece of each text. A moved passage comes twice: once with only `a`, once with only `b`."""

    mark: Mark
    a: str
    b: str


@dataclass(frozen=True, slots=True)
class Difference:
    """What only one text has, or each in its own way. The context is from the first text."""

    before: str
    only_a: str
    only_b: str
    after: str
    # What touches it on the left and on the right, in each text. Beside changed words that may differ too.
    punctuation_a: tuple[str, str] = field(default=("", ""), compare=False, repr=False)
    punctuation_b: tuple[str, str] = field(default=("", ""), compare=False, repr=False)


def mark_passages(a: str, b: str, *, layout: bool = True) -> list[Passage]:
    """Both texts cut into passages, in reading order. Joined up, the passages give the texts back.

    A shared passage's sides may vary in white space, and in punctuation next to a change. With `layout`,
    indentation and a value's column are differences.
    """
    if a and a == b:
        return [Passage(Mark.SHARED, a, b)]
    changes = find_changes(split_words(a), split_words(b), layout)
    left, right = (
        _Cutter(text, (edit[side] for edit in changes.in_moved)) for side, text in enumerate((a, b))
    )
    ends = [
        each
        for mark, in_a, in_b in changes.in_place
        for each in ((Mark.SHARED, in_a.start, in_b.start), (mark, in_a.end, in_b.end))
    ]
    passages = []
    for mark, end_a, end_b in (*ends, (Mark.SHARED, len(a), len(b))):
        (*first_a, (_, last_a)), (*first_b, (_, last_b)) = left.up_to(end_a, mark), right.up_to(end_b, mark)
        passages += [Passage(own, text, "") for own, text in first_a]
        passages += [Passage(own, "", text) for own, text in first_b]
        passages.append(Passage(mark, last_a, last_b))
    return [passage for passage in passages if passage.a or passage.b]


class _Cutter:
    """Hands out a text piece by piece. What differs within a moved passage gets a piece of its own."""

    def __init__(self, text: str, different: Iterable[Span]) -> None:
        self._text, self._done = text, 0
        self._different = deque(sorted(span for span in different if span.end > span.start))

    def up_to(self, end: int, mark: Mark) -> Iterator[tuple[Mark, str]]:
        while self._different and self._different[0].start < end:
            span = self._different.popleft()
            yield mark, self._take(span.start)
            yield Mark.DIFFERENT, self._take(span.end)
        yield mark, self._take(end)

    def _take(self, end: int) -> str:
        start, self._done = self._done, max(self._done, end)
        return self._text[start:end]


def differences(a: str, b: str, *, layout: bool = True) -> list[Difference]:
    """Where the texts differ, in the order of `a`. A passage that has only moved is not a difference."""
    words = split_words(a)
    changes = find_changes(words, split_words(b), layout)
    edits = [Edit(each.a, each.b) for each in changes.in_place if each.mark is Mark.DIFFERENT]
    return [_in_context(words, b, edit) for edit in sorted(edits + changes.in_moved)]


def _punctuation(text: str, span: Span) -> tuple[str, str]:
    sides = (
        text[max(span.start - _MOST_PUNCTUATION, 0) : span.start][::-1],
        text[span.end : span.end + _MOST_PUNCTUATION],
    )
    left, right = (_PUNCTUATION.findall(side)[0] for side in sides)
    return left[::-1], right


def _in_context(words: Words, b: str, edit: Edit) -> Difference:
    span = edit.a
    before = int(np.searchsorted(words.ends, span.start, "right"))
    after = int(np.searchsorted(words.starts, span.end))
    first, last = words.span(range(len(words.folded))[max(before - CONTEXT_WORDS, 0) : after + CONTEXT_WORDS])
    text = words.text
    parts = text[first : span.start], text[slice(*span)], b[slice(*edit.b)], text[span.end : last]
    return Difference(*parts, _punctuation(text, span), _punctuation(b, edit.b))
