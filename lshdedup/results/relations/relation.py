"""From two documents' traits to their relation, and what differs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.index.extras import KINDS, ExtraLists, kinds_lacked
from lshdedup.sources.content import ExtraKind

RELATIONS = ("identical", "same-text", "similar")
IDENTICAL, SAME_TEXT, SIMILAR = range(3)
_DIFFERENCES = ("words", "numbers", "symbols", *map(str, KINDS))
_WORDS, _NUMBERS, _SYMBOLS, _FIRST_KIND = 1, 2, 4, 8
_LINKS = 1 << KINDS.index(ExtraKind.LINKS)


@dataclass(frozen=True)
class Traits:
    """A row for each of some documents. A digest of 0 is not known."""

    identity: np.ndarray  # three columns: a whole file's digest and size, or a record's values
    shingles: np.ndarray
    wording: np.ndarray  # the columns of `WORDING`
    extras: ExtraLists  # of these and other documents
    numbers: np.ndarray  # where in `extras` these are

    def repeated(self, times: int) -> "Traits":
        """Of one document, to set against so many others."""
        rows = np.zeros(times, np.int64)
        return Traits(
            self.identity[rows], self.shingles[rows], self.wording[rows], self.extras, self.numbers[rows]
        )


@cache
def _named(differences: int) -> tuple[str, ...]:
    return tuple(name for bit, name in enumerate(_DIFFERENCES) if differences >> bit & 1)


def _strings(texts: Sequence[str]) -> pa.Array:
    return arrays.binaries_of([text.encode() for text in texts]).view(pa.large_string())


def relation_columns(relations: Sequence[str], differs: Sequence[Sequence[str]]) -> dict[str, pa.Array]:
    names = _strings([name for each in differs for name in each])
    return {"relation": _strings(relations), "differs": arrays.lists(names, arrays.offsets_for(differs))}


@dataclass(frozen=True)
class Relations:
    """Those of some pairs."""

    kinds: np.ndarray  # positions in RELATIONS
    differences: np.ndarray  # a bit for each thing that differs

    def __getitem__(self, chosen: np.ndarray | slice) -> "Relations":
        return Relations(self.kinds[chosen], self.differences[chosen])

    @property
    def differ_in_signs(self) -> np.ndarray:
        """Which pairs differ in numbers or symbols, and in no word."""
        return (self.differences & (_NUMBERS | _SYMBOLS) > 0) & (self.differences & _WORDS == 0)

    def names(self) -> tuple[list[str], list[tuple[str, ...]]]:
        """Each pair's `relation` and `differs`."""
        return [RELATIONS[kind] for kind in self.kinds.tolist()], list(map(_named, self.differences.tolist()))

    def columns(self) -> dict[str, pa.Array]:
        distinct, positions = np.unique(self.differences, return_inverse=True)
        relations, differs = relation_columns(RELATIONS, list(map(_named, distinct.tolist()))).values()
        return {"relation": arrays.take(relations, self.kinds), "differs": arrays.take(differs, positions)}


def are_identical(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """From two matrices of `Traits.identity`."""
    return (left == right).all(axis=1) & (left[:, 2] != 0)


def relate(left: Traits, right: Traits, content: str) -> Relations:
    """Row by row. Documents whose wording is not known are never taken to have the same text."""
    is_known = (left.wording[:, 0] != 0) & (right.wording[:, 0] != 0)
    text, numbers, words, case, symbols = ((left.wording != right.wording) & is_known[:, None]).T
    # A changed word changes the case too, and a comma that only moved changes nothing but the whole.
    symbols = symbols | (case & ~words) | (text & ~numbers & ~words)
    differences = words * _WORDS | numbers * _NUMBERS | symbols * _SYMBOLS
    differences[~is_known & (left.shingles != right.shingles)] = _NUMBERS if content == "vector" else _WORDS
    for one, other in ((left, right), (right, left)):
        lacking, held = kinds_lacked(one.extras, one.numbers, other.extras, other.numbers).astype(np.int64)
        differences |= (lacking & (held | ~_LINKS)) * _FIRST_KIND
    kinds = np.where(is_known & (differences == 0), SAME_TEXT, SIMILAR)
    is_identical = are_identical(left.identity, right.identity)
    return Relations(np.where(is_identical, IDENTICAL, kinds), np.where(is_identical, 0, differences))
