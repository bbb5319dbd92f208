"""What the page carries besides the groups: texts, marks and similarities, each within a budget.

Members are numbered within their group, the keeper first and the spared last.
A pair's key is "i,j" with i < j.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np

from lshdedup.engines import Engine, in_shares
from lshdedup.results.differences import mark_passages
from lshdedup.results.groups.model import Group, Match
from lshdedup.results.report.limits import LIMITS, fair_length
from lshdedup.results.report.rows import Table
from lshdedup.results.report.template import packed

ReadTexts = Callable[[Sequence[str], int], Mapping[str, str]]
Similarities = Callable[[Sequence[tuple[str, str]]], Sequence[float]]


_READ_AHEAD = 6  # times its even share is read of each text, in case the others leave room
_MUCH_SPACE = re.compile(r"\s{3,}")
_WIDEST_SPACE = 200
_CHARACTERS_IN_A_TASK = 1 << 18


@dataclass(frozen=True)
class EmbeddedTexts:
    packed: dict[int, str]  # by group number; the page unpacks one when a pair is opened
    documents: int
    cut: int  # how many of them are longer than `length`
    length: int


class _Content(NamedTuple):
    """What a worker needs to mark and pack one group, by member."""

    texts: dict[int, str]
    cut: list[int]
    pairs: list[tuple[int, int, bool]]  # to be marked, and whether in their white space too


def _matches(group: Group) -> tuple[Match, ...]:
    return (*group.duplicates, *group.spared)


def members(group: Group) -> list[str]:
    return [group.keep, *(each.id for each in _matches(group))]


def measure_pairs(groups: Sequence[Group], similarities: Similarities) -> dict[int, dict[str, float]]:
    """The similarities between a group's other members, by group number, for when one is made the keeper."""
    wanted: list[tuple[int, int, int]] = []
    ids: list[tuple[str, str]] = []
    room = LIMITS.measured_pairs
    for number, group in enumerate(groups):
        matches = _matches(group)
        if 2 <= len(matches) < LIMITS.measured_group and any(each.similarity != 1 for each in matches):
            pairs = list(combinations(range(1, len(matches) + 1), 2))
            room -= len(pairs)
            if room < 0:
                break
            wanted += [(number, i, j) for i, j in pairs]
            ids += combinations(members(group)[1:], 2)
    measured: dict[int, dict[str, float]] = {}
    for (number, i, j), similarity in zip(wanted, similarities(ids), strict=True):
        measured.setdefault(number, {})[f"{i},{j}"] = float(similarity)
    return measured


def embed_texts(
    groups: Sequence[Group], read_texts: ReadTexts, engine: Engine, table: Table
) -> EmbeddedTexts:
    chosen = _choose_members(groups, table)
    ids = list(dict.fromkeys(name for names in chosen.values() for name in names.values()))
    length = min(LIMITS.characters_per_document, _READ_AHEAD * LIMITS.characters // max(len(ids), 1))
    read = read_texts(ids, length + 1) if ids else {}  # the extra character tells that there is more
    texts = {name: _without_blank_stretches(text) for name, text in read.items()}
    shown = min(length, fair_length([len(text) for text in texts.values()]))
    cut = {name for name, text in texts.items() if len(text) > shown or len(read[name]) > length}
    texts = {name: text[:shown] for name, text in texts.items()}
    contents = [_content(groups[number], names, texts, cut) for number, names in chosen.items()]
    sizes = np.array([sum(map(len, content.texts.values())) for content in contents], np.int64)
    shares = in_shares(np.arange(len(contents)), sizes, _CHARACTERS_IN_A_TASK)
    results = engine.map(_pack_each, None, ([contents[at] for at in some] for some in shares))
    by_group = dict(zip(chosen, chain.from_iterable(results), strict=True))
    return EmbeddedTexts(by_group, len(texts), len(cut), shown)


def _choose_members(groups: Sequence[Group], table: Table) -> dict[int, dict[int, str]]:
    """By group and member. Those that differ come first, as they are the ones to look at."""
    chosen = {}
    room = LIMITS.documents
    for number in sorted(range(len(groups)), key=lambda number: all(map(_is_same, _matches(groups[number])))):
        if room < 2:
            break
        group = groups[number]
        if all(map(table.shows_all_of, members(group))):
            continue
        # Rows that are identical in what was compared may differ in the rest.
        others = [
            (at, m)
            for at, m in enumerate(_matches(group), 1)
            if m.relation != "identical" or m.id in table.rows
        ]
        others = sorted(others, key=lambda each: _is_same(each[1]))[
            : min(room, LIMITS.documents_per_group) - 1
        ]
        file = group.files.get(group.keep)
        if others or not file or file.size <= LIMITS.bytes_of_copies:
            chosen[number] = dict(
                sorted([(0, group.keep), *((member, match.id) for member, match in others)])
            )
            room -= len(chosen[number])
    return chosen


def _is_same(match: Match) -> bool:
    return match.relation in ("identical", "same-text")


def _without_blank_stretches(text: str) -> str:
    """A web page's text can have screens of white space. Of each stretch, one blank line is left."""

    def shortened(space: re.Match[str]) -> str:
        *lines, last = space[0].replace("\r\n", "\n").replace("\r", "\n").split("\n")
        breaks = "\n" * min(len(lines), 2) if space.start() else ""
        return breaks + last[:_WIDEST_SPACE]

    return _MUCH_SPACE.sub(shortened, text)


def _content(group: Group, names: dict[int, str], texts: Mapping[str, str], cut: set[str]) -> _Content:
    shown = {number: texts[name] for number, name in names.items() if name in texts}
    every_pair = len(names) <= LIMITS.fully_marked_group
    is_timeline = getattr(group, "kind", None) == "versions"
    # White space is marked only where the search took it to mean something.
    with_layout = {
        number
        for number, each in enumerate(_matches(group), 1)
        if not each.relation or "symbols" in each.differs
    }
    pairs = [
        (i, j, i in with_layout or j in with_layout)
        for i, j in combinations(shown, 2)
        if every_pair or i == 0 or (is_timeline and j == i + 1)
    ]
    return _Content(shown, [number for number in shown if names[number] in cut], pairs)


def _pack_each(_: None, contents: list[_Content]) -> list[str]:
    results = []
    for texts, cut, pairs in contents:
        passages = {f"{i},{j}": _passages(texts[i], texts[j], layout) for i, j, layout in pairs}
        results.append(packed({"texts": texts, "cut": cut, "passages": passages}))
    return results


def _passages(a: str, b: str, layout: bool) -> list[tuple[str, int, int]]:
    passages = mark_passages(a, b, layout=layout)
    return [(each.mark, _script_length(each.a), _script_length(each.b)) for each in passages]


def _script_length(text: str) -> int:
    """JavaScript counts UTF-16 units."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2
