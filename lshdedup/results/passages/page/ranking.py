"""How much of each document is found elsewhere: the words in any of its passages, each counted once."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy import int32, int64

from lshdedup import arrays
from lshdedup.families.items import Store
from lshdedup.index.corpus import Corpus
from lshdedup.joins.runs.growing import PASSAGE, pair_starts
from lshdedup.joins.runs.store import WordStore, words_of
from lshdedup.joins.runs.walking import IGNORED
from lshdedup.native.kernel import In, Out, kernel


@kernel
def _count_covered(store: Store, stops: In[int32], starts: In[int64], covered: Out[int64]) -> None:
    """`stops` has, for each word, where the longest passage that starts with it stops."""
    for document in range(len(covered)):
        own, reached = stops[starts[document] : starts[document + 1]], 0
        words = words_of(store, document)
        for word in range(len(own)):
            reached = max(reached, own[word])
            covered[document] += word < reached and words[word] != IGNORED


def _turned(passages: np.ndarray) -> np.ndarray:
    """With `a` and `b` changed round."""
    turned = np.empty_like(passages)
    for name in PASSAGE.names or ():
        turned[name] = passages[{"a": "b", "b": "a"}[name[0]] + name[1:]]
    return turned


@dataclass(frozen=True)
class Ranking:
    """All but `passages` go by document number."""

    passages: np.ndarray  # mapped rows of PASSAGE; `a` is the document to be reviewed, and `b` its source
    word_counts: np.ndarray
    covered: np.ndarray  # words
    passage_counts: np.ndarray
    source_counts: np.ndarray

    @classmethod
    def of(cls, corpus: Corpus, batches: Iterable[np.ndarray], both_ways: bool) -> Self:
        """With `both_ways`, each document of a pair is the other's source."""
        workspace, word_counts = corpus.workspace, WordStore(corpus.sets).word_counts()
        starts = arrays.offsets_from(word_counts)
        stops = workspace.zeros(int(starts[-1]), int32).array
        covered, passage_counts, source_counts = workspace.zeros(3, int64, (max(corpus.count, 1),)).array

        def noted() -> Iterator[np.ndarray]:
            for batch in batches:
                for passages in (batch, _turned(batch)) if both_ways else (batch,):
                    np.maximum.at(stops, starts[passages["a"]] + passages["a_first"], passages["a_stop"])
                    np.add.at(passage_counts, passages["a"], 1)
                    np.add.at(source_counts, passages["a"][pair_starts(passages)], 1)
                    yield passages

        passages = workspace.store(noted(), PASSAGE).array
        _count_covered(WordStore(corpus.sets).store, stops, starts, covered[: corpus.count])
        return cls(passages, word_counts, covered, passage_counts, source_counts)

    def most_covered_first(self) -> np.ndarray:
        """The documents that have a passage."""
        found = np.flatnonzero(self.covered)
        return found[np.lexsort((-self.covered[found], -self.covered[found] / self.word_counts[found]))]

    def passages_of(self, documents: np.ndarray) -> dict[int, np.ndarray]:
        """Each one's, by source and then by place."""
        wanted, slices = np.sort(documents), arrays.slices(len(self.passages))
        chosen = (self.passages[some][arrays.contains(wanted, self.passages["a"][some])] for some in slices)
        rows = np.concatenate([np.empty(0, PASSAGE), *chosen])
        rows = rows[np.lexsort((rows["b_first"], rows["a_first"], rows["b"], rows["a"]))]
        return dict(
            zip(wanted.tolist(), np.split(rows, np.searchsorted(rows["a"], wanted[1:])), strict=False)
        )
