"""What the searches for runs of words have in common: their options, their reading and their summary."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import fields
from functools import cached_property
from typing import Any, Self

from lshdedup.api.outputs import refuse_as_output
from lshdedup.api.summarising import skipped_documents, summarise
from lshdedup.api.summary import PassageSummary
from lshdedup.errors import UsageError
from lshdedup.index.corpus import Skipped
from lshdedup.index.manifest import Manifest
from lshdedup.joins.runs.encoding import WordEncoder, runs_to_ignore
from lshdedup.observer import Observer
from lshdedup.pipeline import Pipeline
from lshdedup.request.settings import REFERENCE_FIELDS, Path, Reading, Resources, Selection, flag
from lshdedup.run import Run
from lshdedup.sources.inputs import Inputs
from lshdedup.stages.shingle.needs import Needs
from lshdedup.stages.shingle.options.scheme import settle_scheme

LONGEST_RUN = 1000
_USABLE = {field.name for settings in (Reading, Selection, Resources) for field in fields(settings)} - {
    "set_field",
    "vector_field",
    "wait",
} | {"min_words", "ignore", *REFERENCE_FIELDS}
_ADDED = ("files", "documents", "partly_read", "files_read", "documents_read")


def checked_length(option: str, length: int) -> int:
    if not 1 <= length <= LONGEST_RUN:
        raise UsageError(f"{flag(option)} must be from 1 to {LONGEST_RUN} words, not {length}.")
    return length


class WordSearch(ABC):
    """Use it in a `with` block, which reads the sources and later clears up."""

    def __init__(
        self,
        inputs: Inputs,
        length: int,
        observer: Observer | None,
        options: Mapping[str, Any],
    ) -> None:
        self._run, self._inputs, self._length = Run(None, options, observer), inputs, length
        for name, value in self._run.given.items():
            if name not in _USABLE and value is not False:
                raise UsageError(f"{flag(name)} does not apply to passages, which are exact runs of words.")
        inputs.check_reference_fields(self._run.given)
        self._counts: dict[str, int] = {}  # of results, for the summary
        self._min_words: int = self._run.given.get("min_words", 0)
        self._to_ignore = Inputs.of(self._run.given.get("ignore", ()))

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

    def _read(self, inputs: Inputs, encoder: WordEncoder) -> Pipeline:
        """Into an index of their own, in scratch."""
        if settle_scheme(Manifest(), dict(self._run.given), inputs.all).content != "text":
            raise UsageError("Passages are runs of words, but the sources hold vectors. Use `lshdedup find`.")
        writer = self._run.open_writer(create=True)
        return Pipeline.from_sources(self._run, writer, inputs, Needs(encoder=encoder), will_plan=False)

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
