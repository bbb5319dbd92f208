"""What `filter` drops: the duplicates of a search, or those of reviewed groups."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import LshdedupError
from lshdedup.families import Family
from lshdedup.index.corpus import Corpus, bytes_of
from lshdedup.index.ids import IdFinder
from lshdedup.index.sets import ShingleSets
from lshdedup.observer import Observer
from lshdedup.results.groups.model import Group
from lshdedup.results.pair_table import share_columns
from lshdedup.results.relations.relation import SIMILAR, Relations
from lshdedup.results.relations.traits import StoredTraits
from lshdedup.stages.pairs import BATCH, Pairs


@dataclass(frozen=True)
class Removals:
    """Each duplicate as `b`, and its keeper as `a`: a document's number, or `~n` for `absent_keepers[n]`."""

    pairs: Pairs
    absent_keepers: tuple[str, ...] = ()

    def _relations(self, traits: StoredTraits) -> Relations:
        """Of a keeper that is not at hand, nothing is known."""
        a, b = self.pairs.a, self.pairs.b
        found = traits.relations(np.where(a < 0, b, a), b)
        return Relations(np.where(a < 0, SIMILAR, found.kinds), found.differences)

    @cached_property
    def _absent_ids(self) -> pa.Array:
        return arrays.binaries_of(list(map(bytes_of, self.absent_keepers)))

    def keeper_ids(self, corpus: Corpus, some: Pairs) -> pa.Array:
        import pyarrow.compute as pc

        keepers, is_absent = corpus.ids(np.maximum(some.a, 0)), some.a < 0
        if not is_absent.any():
            return keepers
        named = arrays.take(self._absent_ids, np.maximum(~some.a, 0))
        return pc.if_else(arrays.from_numpy(is_absent), named, keepers)

    def log(self, corpus: Corpus, family: Family, traits: StoredTraits | None) -> Iterator[pa.RecordBatch]:
        """At least one batch, so that there are always columns to go by."""
        is_unknown = np.isnan(self.pairs.scores)
        distances = family.distance(np.nan_to_num(self.pairs.scores))
        if distances is not None and is_unknown.any():  # a count of bits cannot say so itself
            distances = np.where(is_unknown, math.nan, distances)
        relations = traits and self._relations(traits)
        for chunk in arrays.slices(max(len(self.pairs), 1), BATCH):
            some = self.pairs[chunk]
            columns = {"id": corpus.ids(some.b), "keep": self.keeper_ids(corpus, some)}
            columns["similarity"] = arrays.from_numpy(family.similarity(some.scores))
            if distances is not None:
                columns["distance"] = arrays.from_numpy(distances[chunk])
            columns |= share_columns(corpus, family, some)
            columns |= relations[chunk].columns() if relations else {}
            yield pa.RecordBatch.from_arrays(list(columns.values()), list(columns))


def reviewed_removals(
    corpus: Corpus, family: Family, groups: Iterable[Group], observer: Observer
) -> Removals:
    listed = [(group.keep, match) for group in groups for match in group.duplicates]
    finder = IdFinder(corpus)
    a = finder.find_texts([keeper for keeper, _ in listed])
    b = finder.find_texts([match.id for _, match in listed])
    if listed and (b < 0).all():
        raise LshdedupError(
            f"none of the duplicates in the groups, such as {listed[0][1].id}, is in the sources. "
            "Name the sources, and their fields, as they were named for `groups`."
        )
    # Ids, not numbers, for the keepers that are elsewhere: they may be dropped there.
    duplicate_ids = {match.id for _, match in listed}
    is_listed_twice = np.array([keeper in duplicate_ids for keeper, _ in listed], bool)
    keeper_goes = (b >= 0) & (is_listed_twice | np.isin(a, b[b >= 0]))
    goes = (b >= 0) & ~keeper_goes
    for faulty, what in (
        (b < 0, "not in the sources"),
        (keeper_goes, "kept, because the keeper is listed as a duplicate too"),
        (goes & (a < 0), "removed for a keeper that is not in the sources"),
    ):
        if faulty.any():
            observer.warn(f"{faulty.sum():,} listed, such as {listed[int(faulty.argmax())][1].id}: {what}.")
    absent: dict[str, int] = {}
    for at in np.flatnonzero(a < 0).tolist():
        a[at] = ~absent.setdefault(listed[at][0], len(absent))
    pairs = Pairs(a, b, family.score(np.array([match.similarity for _, match in listed], float)))[goes]
    pairs = pairs[np.unique(pairs.b, return_index=True)[1]]
    _measure_again(pairs, family, corpus.sets)
    return Removals(pairs, tuple(absent))


def _measure_again(pairs: Pairs, family: Family, sets: ShingleSets) -> None:
    """Whoever swaps a keeper leaves the old similarities behind, or none."""
    known = np.flatnonzero(pairs.a >= 0)
    known = known[(sets.sizes[pairs.a[known]] > 0) & (sets.sizes[pairs.b[known]] > 0)]
    if len(known):
        store = sets.store
        pairs.scores[known] = family.measure(store, pairs.a[known], store, pairs.b[known], -math.inf)
