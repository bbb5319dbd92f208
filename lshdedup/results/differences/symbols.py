"""What the shingles overlook in two texts whose words are lined up: signs, punctuation, case and columns."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from lshdedup.joins.runs.words import Words
from lshdedup.results.differences.alignment import Gap, Run

_SYMBOL = re.compile(r"\S")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)*")  # which reads the same backwards
_LONGEST_NUMBER = 40
# Beside changed words these go with the rewording, and are not worth a mark of their own.
_PROSE = frozenset(
    ".,;:!?()\"'\u2018\u2019\u201a\u201c\u201d\u201e\u00ab\u00bb\u2026\u3001\u3002\uff01\uff0c\uff1f"
)


class Span(NamedTuple):
    start: int
    end: int


class Edit(NamedTuple):
    """A piece of each text, where one stands in place of the other."""

    a: Span
    b: Span


class _Symbols(NamedTuple):
    """What stands between two words, less the white space."""

    text: str
    places: list[int]
    within: Span


class _Side:
    def __init__(self, words: Words) -> None:
        self.text = words.text
        self.starts: list[int] = [*words.starts.tolist(), len(words.text)]
        self.ends: list[int] = [*words.ends.tolist(), 0]  # so that the word before the first ends at 0

    def word(self, number: int) -> Span:
        return Span(self.starts[number], self.ends[number])

    def symbols_before(self, word: int) -> _Symbols:
        within = Span(min(self.ends[word - 1], self.starts[word]), self.starts[word])
        places = [found.start() for found in _SYMBOL.finditer(self.text, *within)]
        return _Symbols("".join(self.text[at] for at in places), places, within)

    def signs_on(self, word: int) -> tuple[Span, Span]:
        """The symbols that touch a word from the left and from the right, unless they are mere prose."""
        start, end = first, last = self.word(word)
        while first > self.ends[word - 1] and self._is_sign(first - 1):
            first -= 1
        while last < self.starts[word + 1] and self._is_sign(last):
            last += 1
        return Span(first, start), Span(end, last)

    def _is_sign(self, at: int) -> bool:
        return not (self.text[at].isspace() or self.text[at] in _PROSE)

    def at(self, span: Span) -> str:
        return self.text[span.start : span.end]


class SymbolFinder:
    """Without `layout`, no white space is a difference. With it, indentation and a value's column are."""

    def __init__(self, a: Words, b: Words, layout: bool) -> None:
        self._a, self._b = _Side(a), _Side(b)
        self._layout = layout
        self._has_columns = "\t" in a.text and "\t" in b.text

    def within(self, run: Run) -> Iterator[Edit]:
        """In and between equal words."""
        a, b = self._a, self._b
        if run.length:
            yield from self._in_word(run.a, run.b)
        for i, j in zip(
            range(run.a + 1, run.a + run.length), range(run.b + 1, run.b + run.length), strict=True
        ):
            if a.text[a.ends[i - 1] : a.ends[i]] != b.text[b.ends[j - 1] : b.ends[j]]:
                yield from self.before(i, j)
                yield from self._in_word(i, j)

    def before(self, i: int, j: int) -> Iterator[Edit]:
        """Between two equal words and those before them. The end of a text counts as a word."""
        left, right = self._a.symbols_before(i), self._b.symbols_before(j)
        if _composed(left.text) != _composed(right.text):
            yield self._with_numbers(self._changed_symbols(left, right))
        elif self._layout and len(left.text) == len(right.text):
            yield from self._changed_spaces(_spaces(left, self._a, i), _spaces(right, self._b, j))

    def on_edge(self, i: int, j: int, is_end: bool) -> Iterator[Edit]:
        """Before or after two equal words that have different neighbours there."""
        left, right = self._a.signs_on(i)[is_end], self._b.signs_on(j)[is_end]
        if self._a.at(left) != self._b.at(right):
            yield self._with_numbers(Edit(left, right))

    def around(self, gap: Gap, words: Edit) -> Edit:
        """Changed words, with the signs around them that have changed too."""
        heads = self._a.symbols_before(gap.a.start), self._b.symbols_before(gap.b.start)
        tails = self._a.symbols_before(gap.a.stop), self._b.symbols_before(gap.b.stop)
        same_end = _common_length(tails[0].text[::-1], tails[1].text[::-1])
        # A side with no words has one stretch of symbols, which is both its head and its tail.
        rests = [
            head.text[: None if own else len(head.text) - same_end]
            for head, own in zip(heads, gap, strict=True)
        ]
        same_start = _common_length(*rests)
        spans = []
        for side, own, span, head, tail in zip((self._a, self._b), gap, words, heads, tails, strict=True):
            places = tail.places[: len(tail.places) - same_end]
            places = head.places[same_start:] + places if own else places[same_start:]
            signs = [at for at in places if side.text[at] not in _PROSE]
            edges = [*(span if own or not signs else ()), *signs[:1], *(at + 1 for at in signs[-1:])]
            spans.append(Span(min(edges), max(edges)))
        return Edit(*spans)

    def _in_word(self, i: int, j: int) -> Iterator[Edit]:
        edit = Edit(self._a.word(i), self._b.word(j))
        if _composed(self._a.at(edit.a)) != _composed(self._b.at(edit.b)):
            yield edit

    def _changed_symbols(self, left: _Symbols, right: _Symbols) -> Edit:
        first = _common_length(left.text, right.text)
        last = _common_length(left.text[first:][::-1], right.text[first:][::-1])
        places = [each.places[first : len(each.places) - last] for each in (left, right)]
        # Where one side has nothing, it is placed as the other's symbols are: after a word, or before one.
        text, start = (self._a.text, places[0][0]) if places[0] else (self._b.text, places[1][0])
        is_after = start > 0 and not text[start - 1].isspace()
        spans = []
        for symbols, own in zip((left, right), places, strict=True):
            after = symbols.places[first - 1] + 1 if first else symbols.within.start
            before = symbols.places[-last] if last else symbols.within.end
            empty = after if is_after else before
            spans.append(Span(own[0], own[-1] + 1) if own else Span(empty, empty))
        return Edit(*spans)

    def _changed_spaces(self, left: list["_Space"], right: list["_Space"]) -> Iterator[Edit]:
        for one, other in zip(left, right, strict=False):
            if self._are_spaced_differently(one, other):
                yield Edit(one.with_value, other.with_value)

    def _are_spaced_differently(self, one: "_Space", other: "_Space") -> bool:
        if one.starts_line or other.starts_line:  # where lines break is no difference, but indentation is
            return one.starts_line and other.starts_line and one.text != other.text
        if bool(one.text) != bool(other.text):  # 1,5 is not 1, 5
            return True
        return self._has_columns and one.text.count("\t") != other.text.count("\t")

    def _with_numbers(self, edit: Edit) -> Edit:
        """A sign or a decimal mark means little without its number."""
        sides = (self._a.text, edit.a), (self._b.text, edit.b)
        back = _same_number(
            *(text[max(span.start - _LONGEST_NUMBER, 0) : span.start][::-1] for text, span in sides)
        )
        on = _same_number(*(text[span.end : span.end + _LONGEST_NUMBER] for text, span in sides))
        return Edit(*(Span(span.start - back, span.end + on) for span in edit))


class _Space(NamedTuple):
    """The white space before a word or a symbol, on that one's own line."""

    text: str
    starts_line: bool
    with_value: Span


def _spaces(symbols: _Symbols, side: _Side, word: int) -> list[_Space]:
    values = [Span(at, at + 1) for at in symbols.places]
    if symbols.within.end < len(side.text):
        values.append(side.word(word))
    spaces, start = [], symbols.within.start
    for value in values:
        own_start = max(start, *(side.text.rfind(end, start, value.start) + 1 for end in "\n\r\f"))
        starts_line = own_start > start or start == 0
        spaces.append(_Space(side.text[own_start : value.start], starts_line, Span(own_start, value.end)))
        start = value.end
    return spaces


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def _common_length(one: str, other: str) -> int:
    partings = (at for at, (left, right) in enumerate(zip(one, other, strict=False)) if left != right)
    return next(partings, min(len(one), len(other)))


def _same_number(one: str, other: str) -> int:
    """The length of the number that both start with, if they do."""
    left, right = _NUMBER.match(one), _NUMBER.match(other)
    return left.end() if left and right and left[0] == right[0] else 0
