"""The traits of an index's documents, and of one that is not in it."""

from functools import cached_property

import numpy as np

from lshdedup import arrays
from lshdedup.families import Family
from lshdedup.families.items import Items
from lshdedup.families.kernels.hashing import fingerprint
from lshdedup.families.texts import Texts
from lshdedup.index.extras import ExtraLists
from lshdedup.index.parts import WORDING
from lshdedup.results.relations.relation import Relations, Traits, are_identical, relate
from lshdedup.results.relations.rereading import wording_read_again
from lshdedup.sources.content import Content, ExtraKind
from lshdedup.stages.context import Context
from lshdedup.stages.shingle import Shingled
from lshdedup.stages.shingle.batches import file_digests
from lshdedup.stages.shingle.digests import spaces_count_in, value_digests, wording_digests

_RECORD = np.uint64(2**64 - 1)  # in place of a file's size


class StoredTraits:
    def __init__(self, shingled: Shingled, context: Context) -> None:
        self._shingled, self._corpus, self._context = shingled, shingled.corpus, context
        self._content = shingled.manifest.scheme.content

    @cached_property
    def extras(self) -> ExtraLists:
        return ExtraLists.stored_in(self._corpus).without(ExtraKind.DELETED)

    @cached_property
    def _was_read_again(self) -> np.ndarray:
        return np.zeros(self._corpus.count, bool)

    def identities(self, documents: np.ndarray) -> np.ndarray:
        """The last column is 0 where the identity is not known."""
        corpus = self._corpus
        facts, files = corpus.catalog.facts, corpus.files_of(documents)
        low, high = facts["digest_low"][files], facts["digest_high"][files]
        sizes = facts["size"][files].astype(np.uint64)
        found = np.column_stack(
            [low, high, np.where((low | high != 0) | (sizes == 0), sizes + np.uint64(1), np.uint64(0))]
        )
        if corpus.has_records:
            records = np.flatnonzero(facts["format"][files])
            names = "value_digest" if self._content == "text" else "fingerprint_high", "fingerprint_low"
            values, shingles = (column[documents[records]] for column in corpus.columns(*names))
            extras = self._extras_digests[documents[records]] if len(self.extras.values) else np.uint64(0)
            found[records] = np.column_stack([values, shingles + extras, (values != 0) * _RECORD])
        return found

    @cached_property
    def _extras_digests(self) -> np.ndarray:
        return self.extras.digests()

    def learn_wording(self, documents: np.ndarray) -> None:
        """Read again, in one pass, those whose wording the index lacks."""
        if self._content != "text":
            return
        columns = self._corpus.columns(*WORDING)
        is_due = np.zeros(self._corpus.count, bool)
        is_due[documents] = True
        is_due &= (columns[0] == 0) & (self._corpus.columns("bytes")[0] > 0) & ~self._was_read_again
        if is_due.any():
            self._was_read_again |= is_due
            for found, digests in wording_read_again(np.flatnonzero(is_due), self._shingled, self._context):
                for column, values in zip(columns, digests.T, strict=True):
                    column[found] = values

    def of(self, documents: np.ndarray) -> Traits:
        """With the wording that is known so far."""
        shingles, *wording = (
            column[documents] for column in self._corpus.columns("fingerprint_low", *WORDING)
        )
        return Traits(self.identities(documents), shingles, np.column_stack(wording), self.extras, documents)

    def relations(self, a: np.ndarray, b: np.ndarray) -> Relations:
        chunks = list(arrays.slices(max(len(a), 1), 1 << 17))
        differ = np.concatenate(
            [~are_identical(*map(self.identities, (a[some], b[some]))) for some in chunks]
        )
        self.learn_wording(np.concatenate([a[differ], b[differ]]))
        found = [relate(self.of(a[some]), self.of(b[some]), self._content) for some in chunks]
        return Relations(
            *map(np.concatenate, zip(*((each.kinds, each.differences) for each in found), strict=True))
        )


def traits_of(content: Content, data: bytes | None, items: Items, family: Family) -> Traits:
    """Of a file with this `data`, or else of a typed text, set or vector, which counts as a record."""
    texts, prints = Texts.of([content.text]), np.empty((1, 2), np.uint64)
    fingerprint(items.values, items.offsets, family.is_ordered, prints)
    if family.scheme.content != "text":
        identity, wording = [prints[0, 1], prints[0, 0], _RECORD], np.zeros((1, len(WORDING)), np.uint64)
    else:
        wording = wording_digests(texts, np.array([spaces_count_in(content.format)]))
        identity = (
            [value_digests(texts)[0], prints[0, 0], _RECORD]
            if data is None
            else [*file_digests([data])[0], len(data) + 1]
        )
    extras = ExtraLists.of(1, {0: content.extras})
    return Traits(np.array([identity], np.uint64), prints[:, 0], wording, extras, np.zeros(1, np.int64))
