"""Pairs as the table that a user gets."""

from collections.abc import Iterable, Iterator
from itertools import chain

import pyarrow as pa

from lshdedup import arrays
from lshdedup.families import Family
from lshdedup.families.containment import Containment
from lshdedup.index.corpus import Corpus
from lshdedup.results.relations.relation import Relations
from lshdedup.results.relations.traits import StoredTraits
from lshdedup.results.shown import Shown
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
