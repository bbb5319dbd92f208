"""Every place where two texts part, in reading order: their words first, then the symbols among those."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from itertools import groupby
from typing import NamedTuple

from lshdedup.joins.runs.words import Words
from lshdedup.results.differences.alignment import Gap, Run, moved, unmatched
from lshdedup.results.differences.symbols import Edit, Span, SymbolFinder


class Mark(StrEnum):
    SHARED = "shared"
    MOVED = "moved"
    DIFFERENT = "different"


class Change(NamedTuple):
    mark: Mark
    a: Span
    b: Span


@dataclass(frozen=True)
class Changes:
    in_place: list[Change]  # in the order of both texts, and never overlapping
    in_moved: list[Edit]  # the symbols that differ within moved passages


def find_changes(a: Words, b: Words, layout: bool) -> Changes:
    gaps = unmatched(a.folded, b.folded)
    runs = list(moved(a.folded, b.folded, gaps))
    symbols = SymbolFinder(a, b, layout)
    in_moved = [edit for run in runs for edit in _joined(_in_moved(symbols, run), a, b)]
    return Changes(_apart(_in_place(a, b, gaps, runs, symbols)), in_moved)


def _in_moved(symbols: SymbolFinder, run: Run) -> Iterator[Edit]:
    yield from symbols.on_edge(run.a, run.b, is_end=False)
    yield from symbols.within(run)
    yield from symbols.on_edge(run.a + run.length - 1, run.b + run.length - 1, is_end=True)


def _in_place(
    a: Words, b: Words, gaps: list[Gap], runs: list[Run], symbols: SymbolFinder
) -> Iterator[Change]:
    marks_a, marks_b = [Mark.DIFFERENT] * len(a.folded), [Mark.DIFFERENT] * len(b.folded)
    for run in runs:
        marks_a[run.a : run.a + run.length] = marks_b[run.b : run.b + run.length] = [Mark.MOVED] * run.length
    i = j = 0
    edits = [] if gaps and not (gaps[0].a.start or gaps[0].b.start) else list(symbols.before(0, 0))
    for gap in gaps:
        parts = [
            Change(mark, Span(*a.span(part.a)), Span(*b.span(part.b)))
            for mark, part in _parts(gap, marks_a, marks_b)
        ]
        has_moved = any(part.mark is Mark.MOVED for part in parts)
        edits += symbols.within(Run(i, j, gap.a.start - i))
        if has_moved and gap.a.start > i:
            edits += symbols.on_edge(gap.a.start - 1, gap.b.start - 1, is_end=True)
        yield from (Change(Mark.DIFFERENT, *edit) for edit in _joined(edits, a, b))
        yield from parts if has_moved else [Change(Mark.DIFFERENT, *symbols.around(gap, Edit(*parts[0][1:])))]
        i, j = gap.a.stop, gap.b.stop
        edits = list(symbols.on_edge(i, j, is_end=False)) if has_moved and i < len(a.folded) else []
    if i < len(a.folded):
        edits += symbols.within(Run(i, j, len(a.folded) - i))
        edits += symbols.before(len(a.folded), len(b.folded))
    yield from (Change(Mark.DIFFERENT, *edit) for edit in _joined(edits, a, b))


def _parts(gap: Gap, marks_a: list[Mark], marks_b: list[Mark]) -> Iterator[tuple[Mark, Gap]]:
    """A gap's moved words and its different ones, in the order of both texts."""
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


def _joined(edits: Iterable[Edit], a: Words, b: Words) -> list[Edit]:
    """Edits with only spaces between them are one, as in a heading that was put in capitals."""
    joined: list[Edit] = []
    for edit in edits:
        if joined and not any(
            words.text[last.end : span.start].strip(" ")
            for words, last, span in zip((a, b), joined[-1], edit, strict=True)
        ):
            edit = Edit(*map(_hull, joined.pop(), edit))
        joined.append(edit)
    return joined


def _hull(one: Span, other: Span) -> Span:
    return Span(min(one.start, other.start), max(one.end, other.end))


def _apart(changes: Iterable[Change]) -> list[Change]:
    """Neighbours may claim the same characters: the two words of "½", or the digits between two signs."""
    apart, done_a, done_b = [], 0, 0
    for mark, a, b in changes:
        a, b = Span(*(max(at, done_a) for at in a)), Span(*(max(at, done_b) for at in b))
        if a.end > a.start or b.end > b.start:
            apart.append(Change(mark, a, b))
            done_a, done_b = a.end, b.end
    return apart
