"""The documents that share a run of words with a reference set, found as they are read.

Of each, only two numbers are stored: the place of its first such run in the references, and its length.
"""

from dataclasses import dataclass

import numpy as np
from numpy import int64, uint64

from lshdedup import arrays
from lshdedup.errors import LshdedupError
from lshdedup.families.items import Items, Store, Values
from lshdedup.families.texts import Texts
from lshdedup.index.corpus import Corpus
from lshdedup.joins.runs.encoding import WordEncoder
from lshdedup.joins.runs.known_runs import (
    LEAST_DISTINCTIVE,
    KnownRuns,
    RunTable,
    next_known,
    usable_lengths,
)
from lshdedup.joins.runs.store import WORD_BITS, WORD_MASK, WordStore, words_of
from lshdedup.joins.runs.walking import agreeing
from lshdedup.native.kernel import In, Out, kernel
from lshdedup.stages.context import Context
from lshdedup.workspace import Workspace


@kernel
def _find_leaks(
    table: RunTable, references: Store, hashes: In[uint64], offsets: In[int64], found: Out[uint64]
) -> None:
    """Two items for each text that has words: a place and a length, or zeros."""
    done = 0
    for row in range(len(offsets) - 1):
        words = hashes[offsets[row] : offsets[row + 1]]
        first, place = next_known(table, words, 0)
        if first >= 0:
            theirs, start = words_of(references, place >> WORD_BITS), place & WORD_MASK
            length = agreeing(words, theirs, first, start, 1, min(len(words) - first, len(theirs) - start))
            found[done], found[done + 1] = place, length
        done += 2 * (len(words) > 0)


@dataclass(frozen=True, kw_only=True)
class LeakEncoder(WordEncoder):
    """It has no words to ignore: the references have lost them already."""

    references: WordStore
    known: KnownRuns

    def encode(self, values: Values, workspace: Workspace) -> Items:
        words = self.words(Texts.of(values), workspace)
        offsets = arrays.offsets_from(2 * (words.sizes > 0))
        found = np.zeros(offsets[-1], uint64)
        _find_leaks(self.known.table, self.references.store, words.values, words.offsets, found)
        return Items(found, offsets, words.words)


def reference_runs(references: Corpus, is_reference: np.ndarray, length: int, context: Context) -> KnownRuns:
    """Their runs of `length` words. A shorter text counts whole, unless it could match by chance."""
    words, shortest = WordStore(references.sets), min(length, LEAST_DISTINCTIVE)
    counts = usable_lengths(words) * is_reference
    if not len(usable := np.flatnonzero(counts >= shortest)):
        raise LshdedupError(
            f"--against names no text of {shortest} words or more, so nothing could be dropped. "
            "Check its path and its fields, or lower --passages."
        )
    if len(short := np.flatnonzero(is_reference & (words.word_counts() > 0) & (counts < shortest))):
        context.observer.warn(
            f"reference texts of fewer than {shortest} words are too short to look for, and are left out "
            f"({len(short):,} of them, such as {references.id_texts(short[:1])[0]})."
        )
    return KnownRuns.of(words, usable, min(int(counts[usable].min()), length), length, context)


@dataclass(frozen=True)
class Leaks:
    """Documents in order, each with the place and the length of its run in the references."""

    documents: np.ndarray
    places: np.ndarray
    lengths: np.ndarray

    @classmethod
    def of(cls, corpus: Corpus) -> "Leaks":
        """From a corpus that was read with a `LeakEncoder`."""
        found = [np.empty((3, 0), int64)]
        for _, part, rows, numbers in corpus.live_rows():
            values, offsets = part.items()
            has_words = np.diff(offsets)[rows] == 2
            starts = offsets[rows[has_words]]
            own = np.stack([numbers[has_words], values.view(int64)[starts], values.view(int64)[starts + 1]])
            found.append(own[:, own[2] > 0])
        joined = np.concatenate(found, axis=1)
        return cls(*joined[:, np.argsort(joined[0])])

    def among(self, documents: np.ndarray) -> "Leaks":
        rows = np.searchsorted(self.documents, documents)
        return Leaks(documents, self.places[rows], self.lengths[rows])

    @property
    def references(self) -> np.ndarray:
        return self.places >> WORD_BITS
