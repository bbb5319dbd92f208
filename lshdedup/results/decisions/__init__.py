"""What a person has decided in earlier reviews, as it applies to today's documents.

A decisions file holds groups. `file` reads and extends it. `Decisions` follows its members to their
documents, and gives the pairs that no join may list and the duplicates whose keeper is settled.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lshdedup import arrays
from lshdedup.families import Family
from lshdedup.families.randomness import mixed
from lshdedup.results.groups.digests import Digests
from lshdedup.results.groups.following import Roster, Standing
from lshdedup.results.groups.review import Review, measured
from lshdedup.stages.band.participants import KeptPairs
from lshdedup.stages.pairs import Pairs


@dataclass(frozen=True)
class Decisions:
    kept: KeptPairs
    duplicates: Pairs  # each as `b`, once, with a keeper that is no duplicate
    stays: np.ndarray  # a mask of those that were chosen to

    @classmethod
    def of(cls, roster: Roster, digests: Digests, family: Family) -> Self:
        followed, count = roster.followed(digests), digests.corpus.count
        decided = np.flatnonzero((followed.documents >= 0) & (followed.standings != Standing.UNDECIDED))
        documents, standings = followed.documents[decided], followed.standings[decided]
        kept = _kept_pairs(count, documents, followed.keepers[decided], standings)

        review = Review.of(followed, family)
        a, b = (
            side[~review.has_changed & (review.pairs.a >= 0) & (review.pairs.b >= 0)]
            for side in (review.pairs.a, review.pairs.b)
        )
        scores = measured(family, digests.corpus.sets.store, digests.corpus.sets.sizes, a, b)
        scores[np.isnan(scores) & (digests.of(a) == digests.of(b))] = family.perfect  # files without a text
        duplicates = _latest(Pairs(a, b, scores)[~np.isnan(scores) & ~kept.holds(a, b)])
        stays = np.zeros(count, bool)
        stays[documents[standings != Standing.DUPLICATE]], stays[duplicates.b] = True, False
        return cls(kept, duplicates, stays)

    def first(self, order: np.ndarray | None, may_lead: np.ndarray | bool) -> np.ndarray:
        """The same order, but with the chosen keepers first, and then the others that were chosen to stay."""
        ranks = 2 - (self.stays & may_lead)
        ranks[self.duplicates.a] = 0
        order = np.arange(len(ranks)) if order is None else order
        return order[np.argsort(ranks[order], kind="stable")]

    def allow(self, pairs: Pairs) -> Pairs:
        """Of keepers and members: copies and chains join a group without being a pair of the join."""
        return pairs[~self.kept.holds(pairs.a, pairs.b) & ~np.isin(pairs.b, self.duplicates.a)]

    @property
    def kept_count(self) -> int:
        """How many pairs of the documents are kept."""
        sizes, keys = np.bincount(self.kept.classes), self.kept.keys
        one, other = keys >> 32, keys & 0xFFFFFFFF
        return int((sizes[one] * (sizes[other] - (one == other)) // (1 + (one == other))).sum())

    def labels(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Pairs of documents, and whether each is a duplicate. One pair stands for all of two classes."""
        classes, keys = self.kept.classes, self.kept.keys
        order = np.argsort(classes, kind="stable")
        a = order[np.searchsorted(classes[order], keys >> 32)]
        b = order[np.searchsorted(classes[order], keys & 0xFFFFFFFF, "right") - 1]
        a, b = np.concatenate([self.duplicates.a, a[a != b]]), np.concatenate([self.duplicates.b, b[a != b]])
        return a, b, np.arange(len(a)) < len(self.duplicates)


def _kept_pairs(count: int, documents: np.ndarray, groups: np.ndarray, standings: np.ndarray) -> KeptPairs:
    """Documents with the same standings in the same groups are one class, so no group costs its square."""
    signatures = np.zeros(count, np.uint64)
    np.add.at(signatures, documents, mixed((4 * groups + standings + 1).astype(np.uint64)))
    classes = np.where(signatures != 0, arrays.classes_of(signatures) + 1, 0).astype(np.int64)
    entries, firsts = np.unique(groups << 32 | classes[documents], return_index=True)
    groups, own, is_kept = entries >> 32, entries & 0xFFFFFFFF, standings[firsts] == Standing.KEPT
    starts = np.arange(len(entries))
    counts = np.searchsorted(groups, groups, "right") - starts
    one, other = np.repeat(starts, counts)[::-1], arrays.ranges(starts, counts)[::-1]
    keys, latest = np.unique(own[one] << 32 | own[other], return_index=True)
    return KeptPairs(classes, keys[is_kept[one[latest]] | is_kept[other[latest]]])


def _latest(duplicates: Pairs) -> Pairs:
    """Without those that a later one contradicts."""
    going, keeping, holding = set[int](), set[int](), []
    for at, (a, b) in reversed(
        list(enumerate(zip(duplicates.a.tolist(), duplicates.b.tolist(), strict=True)))
    ):
        if a != b and a not in going and b not in going and b not in keeping:
            going.add(b)
            keeping.add(a)
            holding.append(at)
    return duplicates[np.array(holding[::-1], np.int64)]
