"""The rule on extras: a document goes only in favour of a keeper that holds each of its own."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lshdedup import arrays
from lshdedup.families.randomness import mixed
from lshdedup.index.corpus import Corpus
from lshdedup.index.extras import KINDS, ExtraLists, kinds_lacked
from lshdedup.sources.content import ExtraKind
from lshdedup.sources.versions import READERS

_MOST_HOLDERS = 32  # that are tried for one document
_DOCUMENTS_AT_ONCE = 1 << 13


def _bits(*kinds: ExtraKind) -> int:
    return sum(1 << KINDS.index(kind) for kind in kinds)


# Two formats write these differently, so between formats it is enough to hold something of the kind.
_REWRITTEN = _bits(ExtraKind.PICTURES, ExtraKind.CHARTS, ExtraKind.FORMULAS)
_UNREAD = _bits(ExtraKind.UNREAD)
_SPARING_NOTHING = (ExtraKind.ENVELOPE, ExtraKind.LINKS)
_MIXED = READERS.index("warc")  # its records may be of the very format that they are set against


@dataclass(frozen=True)
class ExtrasRule:
    extras: ExtraLists
    formats: np.ndarray

    @classmethod
    def of(cls, corpus: Corpus, extras: ExtraLists, text_only: bool) -> "ExtrasRule | None":
        """None if there is nothing to spare. An unread part may be text, so it always counts."""
        extras = extras.only(ExtraKind.UNREAD) if text_only else extras.without(*_SPARING_NOTHING)
        if not len(extras.values):
            return None
        readers = corpus.catalog.facts["reader"]
        return cls(
            extras, corpus.spread(np.where(readers == READERS.index("mbox"), READERS.index("mail"), readers))
        )

    def reordered(self, order: np.ndarray) -> "ExtrasRule":
        sizes = np.diff(self.extras.offsets)[order]
        values = self.extras.values[arrays.ranges(self.extras.offsets[order], sizes)]
        return ExtrasRule(ExtraLists(arrays.offsets_from(sizes), values), self.formats[order])

    def variants(self) -> np.ndarray:
        """Equal for documents that the rule treats alike."""
        digests = self.extras.digests()
        return digests + (digests != 0) * self.formats.astype(np.uint64)

    def holds(self, keepers: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Pair by pair. A keeper that was read in part holds only its own copies."""
        lacking, held = kinds_lacked(self.extras, keepers, self.extras, others)
        own, other = self.formats[keepers], self.formats[others]
        lacking &= ~(held & np.uint16(_REWRITTEN) * ((own != other) & (own != _MIXED) & (other != _MIXED)))
        if (held & _UNREAD).any():
            lacking |= kinds_lacked(self.extras, others, self.extras, keepers)[0] & _UNREAD
        return lacking == 0

    def likely_keepers(
        self, documents: np.ndarray, may_keep: np.ndarray, groups: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Pairs of an earlier holder of a document's rarest extra and that document, by document.

        The first few holders are taken from all documents, and again from the document's own group.
        """
        extras, owners = self.extras, self.extras.owners()
        tables = []
        for keys in (extras.values, mixed(extras.values) + groups[owners].astype(np.uint64)):
            entries = np.flatnonzero(may_keep[owners])
            entries = entries[np.argsort(keys[entries], kind="stable")]
            tables.append((keys, keys[entries], owners[entries]))
        for chunk in arrays.slices(len(documents), _DOCUMENTS_AT_ONCE):
            some = documents[chunk]
            own = arrays.ranges(extras.offsets[some], extras.offsets[some + 1] - extras.offsets[some])
            found = []
            for keys, ordered, holders in tables:
                starts = np.searchsorted(ordered, keys[own])
                counts = np.searchsorted(ordered, keys[own], "right") - starts
                by_rarity = np.lexsort((counts, owners[own]))
                rarest = by_rarity[np.flatnonzero(np.diff(owners[own][by_rarity], prepend=-1))]
                counts = np.minimum(counts[rarest], _MOST_HOLDERS)
                found.append(
                    np.repeat(owners[own][rarest], counts) << 32
                    | holders[arrays.ranges(starts[rarest], counts)]
                )
            pairs = np.unique(np.concatenate(found))
            pairs = pairs[pairs & 0xFFFFFFFF < pairs >> 32]
            yield pairs & 0xFFFFFFFF, pairs >> 32
