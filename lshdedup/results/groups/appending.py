"""Grouping new shards after the final ones, as one search over all of them would."""

from collections.abc import Callable

import numpy as np

from lshdedup.index.corpus import Corpus, text_of
from lshdedup.index.shards import Shards
from lshdedup.joins.grouping import Grouped
from lshdedup.observer import Observer
from lshdedup.stages.pairs import Pairs


def appended(
    shards: Shards,
    corpus: Corpus,
    grouped: Callable[[np.ndarray, np.ndarray | None], Grouped],
    observer: Observer,
) -> Grouped:
    """`grouped` takes the documents to leave out, and the references if there are two sides."""
    keepers, dropped, scores = shards.dropped.T
    again = Pairs(keepers, dropped, scores.view(np.float64))[
        np.isin(corpus.files_of(dropped), shards.repeated)
    ]
    if len(repeated := shards.repeated[np.diff(corpus.file_starts)[shards.repeated] > 0]):
        name = text_of(corpus.catalog.names[repeated[0]].as_py())
        observer.warn(f"the records of {name} have been appended before, so the same ones are written again.")
    is_final, is_gone = np.arange(corpus.count) < shards.first_new, np.zeros(corpus.count, bool)
    if is_final.all():
        return Grouped.of(again)
    is_gone[dropped] = True
    across = grouped(is_gone, is_final) if is_final.any() else Grouped.of()
    is_gone[across.duplicates.b] = True
    within = grouped(is_gone | is_final, None)
    spared = across.spared[~np.isin(across.spared.b, np.concatenate([within.duplicates.b, within.spared.b]))]
    return Grouped(
        Pairs.joined([again, across.duplicates, within.duplicates]), Pairs.joined([spared, within.spared])
    )
