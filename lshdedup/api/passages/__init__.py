"""Searching for the passages that documents share."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Unpack

import numpy as np
import pyarrow as pa

from lshdedup.api.cautions import warn_if_nothing_is_compared, warn_of_idle_options
from lshdedup.api.keywords import Options
from lshdedup.api.passages.word_search import MIN_LENGTH, WordSearch
from lshdedup.api.summary import PassageSummary
from lshdedup.joins.runs.growing import PASSAGE, grow_passages, pair_starts
from lshdedup.joins.runs.hits import Matched
from lshdedup.joins.runs.store import WordStore
from lshdedup.joins.runs.templates import template_hint
from lshdedup.observer import Observer
from lshdedup.pipeline import Pipeline
from lshdedup.request import request_of
from lshdedup.request.settings import Path
from lshdedup.results.originals import reference_documents
from lshdedup.results.passages.pairs import PassagePair, as_pairs, most_covered, passage_tables
from lshdedup.sources.inputs import Inputs, References, Sources
from lshdedup.stages.band.participants import ASKS, BOTH, LISTED

COMMON = 100


class PassageSearch(WordSearch):
    """One search for runs of `min_length` words or more. Use it in a `with` block.

    A run that more than `common` documents hold starts no pair. The words of the documents in `ignore` count
    for nothing wherever they recur. With `quote`, each passage comes with its text.
    """

    def __init__(
        self,
        sources: Sources = (),
        *,
        against: References = (),
        files: Iterable[Path] = (),
        min_length: int = MIN_LENGTH,
        common: int = COMMON,
        quote: bool = False,
        observer: Observer | None = None,
        **options: Unpack[Options],
    ) -> None:
        inputs = Inputs.of(sources, against, files)
        names = [each.name for each in inputs.references]
        request = request_of(
            "passages", options, against=names, min_length=min_length, common=common, quote=quote
        )
        super().__init__(inputs, request, observer)
        self._common, self._quote = request.common or COMMON, request.quote

    @cached_property
    def _compared(self) -> tuple[Pipeline]:
        inputs = self._inputs
        pipeline = self._read(inputs, self._encoder(self._min_words))
        is_reference = reference_documents(pipeline.corpus, inputs)
        warn_of_idle_options(pipeline, inputs)
        warn_if_nothing_is_compared(pipeline, WordStore(pipeline.corpus.sets).word_counts() > 0, is_reference)
        if inputs.references and not is_reference.any():
            self._run.observer.warn("nothing was compared: --against holds no document.")
        return (pipeline,)

    @cached_property
    def _roles(self) -> np.ndarray:
        is_reference = reference_documents(self._compared[0].corpus, self._inputs)
        return np.where(is_reference, np.uint8(LISTED), np.uint8(ASKS if self._inputs.references else BOTH))

    @cached_property
    def _matched(self) -> Matched:
        words = WordStore(self._compared[0].corpus.sets)
        matched = Matched.of(words, self._roles, self._length, self._common, self._run.context)
        self._counts["common_passages"] = matched.common_passages
        hint = template_hint(matched, int(np.count_nonzero(self._roles & LISTED)))
        self._hints = [hint] if hint else []
        return matched

    def _passages(self) -> Iterator[np.ndarray]:
        self._counts |= {"pairs": 0, "passages": 0}
        for passages in grow_passages(self._matched, self._run.context):
            self._counts["pairs"] += len(pair_starts(passages))
            self._counts["passages"] += len(passages)
            yield passages

    def passage_batches(self) -> Iterator[pa.RecordBatch]:
        """In bulk: a row for each passage, which repeats its pair's fields. Ids and texts are bytes.

        The first batch is empty, so that there are always columns to go by. No pair is split between two.
        """
        for passages in chain([np.empty(0, PASSAGE)], self._passages()):
            yield from passage_tables(self._compared[0].corpus, passages, self._quote)

    def pairs(self) -> Iterator[PassagePair]:
        """Each pair once. `a` is the earlier in source order, or with `against` the one from the sources."""
        return chain.from_iterable(map(as_pairs, self.passage_batches()))

    def most_covered(self, count: int) -> Iterator[PassagePair]:
        """So many pairs, quoted: first those that cover most of `a` or, without `against`, of either."""
        best = most_covered(self._passages(), count, either=not self._inputs.references)
        return chain.from_iterable(map(as_pairs, passage_tables(self._compared[0].corpus, best, quote=True)))

    def report(self) -> str:
        """One HTML page: the documents by how much of them is found elsewhere, with their passages marked."""
        from lshdedup.results.passages.page import Ranking, render_page

        corpus, inputs = self._compared[0].corpus, self._inputs
        ranking = Ranking.of(corpus, self._passages(), both_ways=not inputs.references)
        self._run.observer.begin("Writing the report", 0, "")
        is_checked = (self._roles & ASKS > 0) & (ranking.word_counts > 0)
        heading = dict(
            sources=[source.name for source in inputs.sources],
            references=[source.name for source in inputs.references],
            ignored=[source.name for source in self._to_ignore.all],
            documents=int(np.count_nonzero(is_checked)),
            skipped=self.summary().skipped,
            min_length=self._length,
            common=self._common,
            **self._counts,
        )
        return render_page(corpus, ranking, is_checked, self.skipped(), heading)

    def summary(self) -> PassageSummary:
        return replace(super().summary(), common=self._common, hints=self._hints)


def find_passages(
    sources: Sources = (),
    *,
    against: References = (),
    min_length: int = MIN_LENGTH,
    common: int = COMMON,
    quote: bool = False,
    **options: Unpack[Options],
) -> list[PassagePair]:
    """The pairs that share a run of `min_length` words or more, among files or (id, text) pairs."""
    with PassageSearch(
        sources, against=against, min_length=min_length, common=common, quote=quote, **options
    ) as search:
        return list(search.pairs())
