"""Dropping the documents that share a run of words with a reference set."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, BinaryIO, Unpack

import numpy as np
import pyarrow as pa

from lshdedup.api.keywords import Options
from lshdedup.api.outputs import check_copy, name_or_stream, refuse_as_output, writer_of_copy
from lshdedup.api.passages.word_search import WordSearch
from lshdedup.api.statistics import by_source, warn_of_emptied
from lshdedup.errors import UsageError
from lshdedup.index.corpus import text_of
from lshdedup.joins.runs.encoding import WordEncoder
from lshdedup.joins.runs.hits import Matched
from lshdedup.joins.runs.leaks import LeakEncoder, Leaks, reference_runs
from lshdedup.joins.runs.store import WordStore
from lshdedup.joins.runs.templates import boilerplate_warnings
from lshdedup.observer import Observer
from lshdedup.pipeline import Pipeline
from lshdedup.request import request_of
from lshdedup.request.settings import Path
from lshdedup.results.filter.edits import Dropping
from lshdedup.results.originals import reference_documents
from lshdedup.results.passages.pairs import leak_log
from lshdedup.sources.inputs import Inputs, References, Sources
from lshdedup.stages.band.participants import BOTH
from lshdedup.stages.pairs import Pairs


class Decontamination(WordSearch):
    """The references are read first, and then the sources stream past their runs of `passages` words."""

    def __init__(
        self,
        sources: Sources = (),
        *,
        against: References = (),
        passages: int | None = None,
        files: Iterable[Path] = (),
        observer: Observer | None = None,
        **options: Unpack[Options],
    ) -> None:
        inputs = Inputs.of(sources, against, files)
        request = request_of(
            "filter", options, against=[each.name for each in inputs.references], passages=passages
        )
        if request.passages is None:
            raise UsageError("`passages` must be the number of words in a run.")
        super().__init__(inputs, request, observer)
        self._dropped = np.empty(0, np.int64)

    @cached_property
    def _compared(self) -> tuple[Pipeline, Pipeline]:
        run, inputs = self._run, self._inputs
        # --min-words is for the sources: test questions are short, and none may go unsought.
        references = self._read(replace(inputs, sources=(), documents=None), self._encoder())
        corpus = references.corpus
        known = reference_runs(corpus, reference_documents(corpus, self._inputs), self._length, run.context)
        plain = WordEncoder.of(self._min_words)
        encoder = LeakEncoder(plain.scheme, plain.target, references=WordStore(corpus.sets), known=known)
        return self._read(replace(inputs, references=()), encoder), references

    @cached_property
    def leaks(self) -> Leaks:
        sources, references = (each.corpus for each in self._compared)
        leaks, context = Leaks.of(sources), self._run.context
        warn_of_emptied(sources, self._inputs, leaks.documents, context.observer)
        if len(leaks.documents):
            words, is_reference = WordStore(references.sets), reference_documents(references, self._inputs)
            matched = Matched.of(words, is_reference * np.uint8(BOTH), self._length, len(words), context)
            for warning in boilerplate_warnings(matched, int(is_reference.sum()), leaks.places):
                context.observer.warn(warning)
        return leaks

    def check_filter(self, output: Path | BinaryIO) -> None:
        """Raise an error if `filter` would refuse this output. Call it before `with`, to know at once."""
        sources = self._compared[0] if "_compared" in vars(self) else None
        check_copy(output, self._inputs, self._request, sources)

    def filter(self, output: Path | BinaryIO) -> Iterator[pa.RecordBatch]:
        """Write the sources without what leaks. Returns that, with the columns `id`, `keep` and `matched`."""
        sources, references = self._compared
        self.check_filter(target := name_or_stream(output))
        if isinstance(target, str):
            for each in (references, *self._ignored):
                refuse_as_output(target, each, is_copy=True)
        writer = writer_of_copy(target, sources, self._inputs)
        originals, leaks = writer.originals, self.leaks
        elsewhere = np.full(len(leaks.documents), -1)  # their keepers are not among the sources
        leaks = leaks.among(writer.removable(Pairs(elsewhere, leaks.documents, leaks.lengths)).b)
        self._counts |= {
            "groups": len(np.unique(leaks.references)),
            "duplicates": len(leaks.documents),
            "duplicate_bytes": int(originals.bytes_of(leaks.documents).sum()),
        }
        writer.write(Dropping(originals, leaks.documents), target)
        self._dropped = leaks.documents
        return leak_log(leaks, sources.corpus, references.corpus)

    def statistics(self) -> dict[str, Any]:
        return {
            "sources": by_source(
                self._compared[0].corpus, replace(self._inputs, references=()), duplicates=self._dropped
            )
        }


def decontaminate(
    sources: Sources,
    output: Path | BinaryIO,
    *,
    against: References,
    passages: int,
    **options: Unpack[Options],
) -> list[dict[str, str]]:
    """Write the sources without each document that shares a run of `passages` words with `against`.

    Returns the `id` of each, the reference's as `keep`, and the words that `matched`.
    """
    job = Decontamination(sources, against=against, passages=passages, **options)
    job.check_filter(output)
    with job:
        rows = (row for batch in job.filter(output) for row in batch.to_pylist())
        return [{name: text_of(value) for name, value in row.items()} for row in rows]
