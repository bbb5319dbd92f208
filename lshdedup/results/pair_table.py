"""Pairs as a user gets them: as a table, or as objects."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, repeat

import pyarrow as pa

from lshdedup import arrays
from lshdedup.families import Family
from lshdedup.families.jaccard import Containment
from lshdedup.index.corpus import Corpus, text_of
from lshdedup.results.relations.relation import Relations
from lshdedup.results.relations.traits import StoredTraits
from lshdedup.results.shown import Shown, shown_values
from lshdedup.sources.records.values import runs_of
from lshdedup.stages.pairs import BATCH, Pairs

_EXPLAINED_AT_ONCE = 1 << 22  # pairs; each lot may cost a second reading of their files


def _explained(batches: Iterable[Pairs], traits: StoredTraits) -> Iterator[tuple[Pairs, Relations | None]]:
    for lot in batches:
        relations = traits.relations(lot.a, lot.b)
        yield from ((lot[some], relations[some]) for some in arrays.slices(max(len(lot), 1), BATCH))


def share_columns(corpus: Corpus, family: Family, pairs: Pairs) -> dict[str, pa.Array]:
    if not isinstance(family, Containment):
        return {}
    shares = family.shares(pairs.scores, corpus.sets.sizes[pairs.a], corpus.sets.sizes[pairs.b])
    return {name: arrays.from_numpy(values) for name, values in shares.items()}


def pair_tables(
    corpus: Corpus,
    family: Family,
    batches: Iterable[Pairs],
    traits: StoredTraits | None = None,
    value_name: str = "similarity",
    shown: Shown | None = None,
) -> Iterator[pa.RecordBatch]:
    """The first is empty, so that there are always columns to go by. `traits` add how each pair differs."""
    lots = runs_of(((len(pairs), pairs) for pairs in batches), _EXPLAINED_AT_ONCE)
    batches = chain([Pairs.joined([])], map(Pairs.joined, lots) if traits else batches)
    for pairs, relations in _explained(batches, traits) if traits else ((each, None) for each in batches):
        columns = {"a": corpus.ids(pairs.a), "b": corpus.ids(pairs.b)}
        columns[value_name] = arrays.from_numpy(family.similarity(pairs.scores))
        if value_name == "similarity" and (distances := family.distance(pairs.scores)) is not None:
            columns["distance"] = arrays.from_numpy(distances)
        columns |= share_columns(corpus, family, pairs)
        columns |= relations.columns() if relations else {}
        columns |= {"fields": family.fields(pairs.a, pairs.b)} if family.explains else {}
        columns |= shown.columns(pairs) if shown else {}
        yield pa.RecordBatch.from_arrays(list(columns.values()), list(columns))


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
