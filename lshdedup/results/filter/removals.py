"""What `filter` drops: the duplicates of a search, or those of reviewed groups."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.errors import LshdedupError
from lshdedup.families import Family
from lshdedup.index.corpus import Corpus, bytes_of
from lshdedup.observer import Observer
from lshdedup.results.groups.digests import Digests
from lshdedup.results.groups.following import Roster
from lshdedup.results.groups.model import Group
from lshdedup.results.groups.review import Review
from lshdedup.results.pair_table import share_columns
from lshdedup.results.relations.relation import SIMILAR, Relations
from lshdedup.results.relations.traits import StoredTraits
from lshdedup.stages.pairs import BATCH, Pairs

_CHANGED = (
    "kept, because it or its keeper has changed or gone since the review, or cannot be checked. "
    "Name the sources and options as for `groups`, or review again"
)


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
    groups: Iterable[Group], digests: Digests, family: Family, observer: Observer
) -> tuple[Removals, int]:
    """Also how many listed duplicates stay, because they or their keepers are not what was reviewed."""
    review = Review.of(Roster.of(groups).followed(digests), family)
    listed, a, b = review.listed, review.pairs.a.copy(), review.pairs.b
    is_absent = (b < 0) & ~review.has_changed
    if listed and is_absent.all():
        raise LshdedupError(
            f"none of the duplicates in the groups, such as {listed[0][1].id}, is in the sources. "
            "Name the sources, and their fields, as they were named for `groups`."
        )
    holds = (b >= 0) & ~review.has_changed
    # Ids, not numbers, for the keepers that are elsewhere: they may be dropped there.
    duplicate_ids = {match.id for _, match in listed}
    is_listed_twice = np.array([group.keep in duplicate_ids for group, _ in listed], bool)
    keeper_goes = holds & (is_listed_twice | np.isin(a, b[holds]))
    goes = holds & ~keeper_goes
    for faulty, what in (
        (is_absent, "not in the sources"),
        (review.has_changed, _CHANGED),
        (keeper_goes, "kept, because the keeper is listed as a duplicate too"),
        (goes & (a < 0), "removed for a keeper that is not in the sources"),
    ):
        if faulty.any():
            observer.warn(f"{faulty.sum():,} listed, such as {listed[int(faulty.argmax())][1].id}: {what}.")
    absent: dict[str, int] = {}
    for at in np.flatnonzero(a < 0).tolist():
        a[at] = ~absent.setdefault(listed[at][0].keep, len(absent))
    pairs = Pairs(a, b, review.pairs.scores)[goes]
    pairs = pairs[np.unique(pairs.b, return_index=True)[1]]
    return Removals(pairs, tuple(absent)), int(review.has_changed.sum())
