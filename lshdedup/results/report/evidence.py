"""What the page carries besides the groups: texts, marks and similarities, each within a budget.

Members are numbered within their group, the keeper first. A pair's key is "i,j" with i < j.
"""

import base64
import json
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from lshdedup.results.groups.model import Group
from lshdedup.results.passages import mark_passages

ReadTexts = Callable[[Sequence[str], int], Mapping[str, str]]
Similarities = Callable[[Sequence[str]], Sequence[Sequence[float]]]


@dataclass(frozen=True)
class Limits:
    documents: int = 10_000  # that have their text embedded
    documents_per_group: int = 200
    characters: int = 12_000_000  # in all
    characters_per_document: int = 200_000
    fully_marked_group: int = 4  # up to this size every pair is marked, not only the keeper's
    measured_group: int = 50  # up to this size every pair has its similarity
    measured_pairs: int = 100_000


LIMITS = Limits()
_READ_AHEAD = 6  # times its even share is read of each text, in case the others leave room


@dataclass(frozen=True)
class EmbeddedTexts:
    packed: dict[int, str]  # by group number; the page unpacks one when a pair is opened
    documents: int
    cut: int  # how many of them are longer than `length`
    length: int


def members(group: Group) -> list[str]:
    return [group.keep, *(each.id for each in group.duplicates)]


def measure_pairs(groups: Sequence[Group], similarities: Similarities) -> dict[int, dict[str, float]]:
    """The similarities between duplicates, by group number, for when one is made the keeper."""
    measured = {}
    room = LIMITS.measured_pairs
    for number, group in enumerate(groups):
        if 2 <= len(group.duplicates) < LIMITS.measured_group:
            pairs = list(combinations(range(1, len(group.duplicates) + 1), 2))
            room -= len(pairs)
            if room < 0:
                break
            matrix = similarities(members(group))
            measured[number] = {f"{i},{j}": float(matrix[i][j]) for i, j in pairs}
    return measured


def embed_texts(groups: Sequence[Group], read_texts: ReadTexts) -> EmbeddedTexts:
    chosen = _choose_members(groups)
    ids = [name for names in chosen for name in names]
    length = min(LIMITS.characters_per_document, _READ_AHEAD * LIMITS.characters // max(len(ids), 1))
    texts = read_texts(ids, length + 1) if ids else {}  # the extra character tells that there is more
    length = min(length, _fair_length([len(text) for text in texts.values()]))
    return EmbeddedTexts(
        packed={number: _pack(names, texts, length) for number, names in enumerate(chosen)},
        documents=len(texts),
        cut=sum(len(text) > length for text in texts.values()),
        length=length,
    )


def _choose_members(groups: Sequence[Group]) -> list[list[str]]:
    chosen = []
    room = LIMITS.documents
    for group in groups:
        if room < 2:
            break
        chosen.append(members(group)[: min(room, LIMITS.documents_per_group)])
        room -= len(chosen[-1])
    return chosen


def _fair_length(lengths: list[int]) -> int:
    """The greatest length at which to cut the texts so that together they fit."""
    room = LIMITS.characters
    for done, length in enumerate(sorted(lengths)):
        share = room // (len(lengths) - done)
        if length > share:
            return share
        room -= length
    return LIMITS.characters


def _pack(names: list[str], texts: Mapping[str, str], length: int) -> str:
    shown = {number: texts[name][:length] for number, name in enumerate(names) if name in texts}
    every_pair = len(names) <= LIMITS.fully_marked_group
    content = {
        "texts": shown,
        "cut": [number for number in shown if len(texts[names[number]]) > length],
        "passages": {
            f"{i},{j}": _passages(shown[i], shown[j])
            for i, j in combinations(shown, 2)
            if every_pair or i == 0
        },
    }
    return base64.b64encode(zlib.compress(json.dumps(content).encode(), 4)).decode()


def _passages(a: str, b: str) -> list[tuple[str, int, int]]:
    return [(each.mark, _script_length(each.a), _script_length(each.b)) for each in mark_passages(a, b)]


def _script_length(text: str) -> int:
    """JavaScript counts UTF-16 units."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2
