"""What the searches for runs of words have in common: their options, their reading and their summary."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Self

from lshdedup.api.outputs import refuse_as_output
from lshdedup.api.summarising import skipped_documents, summarise
from lshdedup.api.summary import PassageSummary
from lshdedup.errors import UsageError
from lshdedup.families import Family
from lshdedup.index.corpus import Skipped
from lshdedup.index.manifest import Manifest
from lshdedup.joins.runs.encoding import WordEncoder, runs_to_ignore
from lshdedup.observer import Observer
from lshdedup.pipeline import Pipeline, read_sources
from lshdedup.request import Request
from lshdedup.request.settings import Path
from lshdedup.run import Run
from lshdedup.sources.inputs import Inputs
from lshdedup.stages.shingle.demand import Demand
from lshdedup.stages.shingle.ignoring import to_ignore
from lshdedup.stages.shingle.options.settling import settled_request

MIN_LENGTH = 20
_ADDED = ("files", "documents", "partly_read", "files_read", "documents_read")


class WordSearch(ABC):
    """Use it in a `with` block, which reads the sources and later clears up."""

    def __init__(self, inputs: Inputs, request: Request, observer: Observer | None) -> None:
        self._run, self._request, self._inputs = Run(request, observer), request, inputs
        self._length = request.passages or request.min_length or MIN_LENGTH
        self._counts: dict[str, int] = {}  # of results, for the summary
        self._min_words = request.scheme.min_words
        self._to_ignore = to_ignore(request)

    def __enter__(self) -> Self:
        try:
            _ = self._compared
        except BaseException:
            self._run.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._run.close()

    @property
    @abstractmethod
    def _compared(self) -> tuple[Pipeline, ...]:
        """What has been read for comparison, the sources first."""

    def _read(self, inputs: Inputs, encoder: Family) -> Pipeline:
        """Into an index of their own, in scratch."""
        if settled_request(self._request, Manifest(), inputs.all).scheme.content != "text":
            raise UsageError("Passages are runs of words, but the sources hold vectors. Use `lshdedup find`.")
        writer = self._run.open_writer(create=True)
        shingled = read_sources(self._run, writer, inputs, Demand(encoder=encoder, will_plan=False))
        return Pipeline.of(self._run, shingled)

    @cached_property
    def _ignored(self) -> tuple[Pipeline, ...]:
        return (self._read(self._to_ignore, WordEncoder.of()),) if self._to_ignore.all else ()

    def _encoder(self, min_words: int = 0) -> WordEncoder:
        run, ignored = self._run, self._ignored
        known = runs_to_ignore(ignored[0].corpus, self._length, run.context) if ignored else None
        return WordEncoder.of(min_words, known)

    def check_output(self, path: Path) -> None:
        """Raise an error if writing there would harm an input."""
        for each in (*self._compared, *self._ignored):
            refuse_as_output(path, each)

    def skipped(self) -> Iterator[Skipped]:
        """Each document that could not be used, with `id`, `reason` and `detail`."""
        for each in (*self._compared, *self._ignored):
            yield from skipped_documents(each)

    def summary(self) -> PassageSummary:
        compared = list(map(summarise, self._compared))
        everything = [*compared, *map(summarise, self._ignored)]
        totals: dict[str, Any] = {name: sum(getattr(each, name) for each in compared) for name in _ADDED}
        for name in ("skipped_by_reason", "left_out"):
            totals[name] = dict(sum((Counter(getattr(each, name)) for each in everything), Counter()))
        totals.update(self._counts, skipped=sum(each.skipped for each in everything))
        return PassageSummary(**totals, min_length=self._length, seconds=everything[-1].seconds)
