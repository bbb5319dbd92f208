"""A pair as an object."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import repeat

import pyarrow as pa

from lshdedup.index.corpus import text_of
from lshdedup.results.shown import shown_values


@dataclass(frozen=True, slots=True)
class Pair:
    a: str
    b: str
    similarity: float
    distance: float | None = None
    relation: str | None = None  # with `explain`: identical, same-text or similar
    differs: tuple[str, ...] = ()
    a_in_b: float | None = None  # with `contained`: the share of the shingles of `a` that `b` has too
    b_in_a: float | None = None
    shown: dict[str, str | None] | None = field(default=None, hash=False, repr=False)  # a_FIELD and b_FIELD
    fields: dict[str, dict[str, float | None]] | None = field(default=None, hash=False, repr=False)


def pairs_in(batch: pa.RecordBatch, show: Sequence[str]) -> Iterator[Pair]:
    columns = batch.to_pydict()
    a, b = (map(text_of, columns[name]) for name in "ab")
    distances, relations, a_in_b, b_in_a, fields = (
        columns.get(name) or repeat(None) for name in ("distance", "relation", "a_in_b", "b_in_a", "fields")
    )
    differs = map(tuple, columns.get("differs") or repeat(()))
    shown = shown_values(columns, show) if show else repeat(None)
    return map(
        Pair, a, b, columns["similarity"], distances, relations, differs, a_in_b, b_in_a, shown, fields
    )
