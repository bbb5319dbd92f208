"""Searching sources, or a kept index, for near-duplicates."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any, BinaryIO, Self, Unpack

import numpy as np
import pyarrow as pa

from lshdedup.api.outputs import refuse_as_output
from lshdedup.api.summarising import skipped_documents, summarise
from lshdedup.api.summary import Summary
from lshdedup.errors import UsageError
from lshdedup.index.access import Writer
from lshdedup.index.corpus import Skipped, text_of
from lshdedup.index.novelty import Novelty
from lshdedup.observer import Observer
from lshdedup.pipeline import Pipeline
from lshdedup.results.filter.destination import check_destination
from lshdedup.results.filter.removals import Removals, reviewed_removals
from lshdedup.results.filter.writing import Filter
from lshdedup.results.groups.grouping import as_groups, duplicates_of_keepers
from lshdedup.results.groups.keepers import KeepPolicy
from lshdedup.results.groups.model import Group
from lshdedup.results.originals import Originals
from lshdedup.results.overwriting import check_replaceable_by_copy
from lshdedup.results.pair_table import pair_table
from lshdedup.run import Run
from lshdedup.settings import LINKAGES, Options, Path, Reading, updated
from lshdedup.sources.inputs import Inputs, Sources
from lshdedup.stages.band.roles import ASKS, BOTH, LISTED
from lshdedup.stages.pairs import Pairs, after_an_empty_batch, is_enormous


@dataclass(frozen=True, slots=True)
class Pair:
    a: str
    b: str
    similarity: float
    distance: float | None = None


class Search:
    """One search. Use it in a `with` block, which reads the sources and later clears up.

    `sources` are paths, or (id, text) pairs; `files` are further paths, taken as if met in a folder. With
    `index` the work is kept for the next search, and the sources may be left out. `keep`, `prefer`,
    `keep_by` and `linkage` shape the groups.
    """

    def __init__(
        self,
        sources: Sources = (),
        *,
        index: Path | None = None,
        against: Path | Iterable[Path] = (),
        files: Iterable[Path] = (),
        new: bool = False,
        rebuild: bool = False,
        keep: str = "first",
        prefer: Sequence[str] = (),
        keep_by: str | None = None,
        linkage: str = "keeper",
        observer: Observer | None = None,
        **options: Unpack[Options],
    ) -> None:
        self._run = Run(index, options, observer)
        self._policy, self._linkage = KeepPolicy(keep, prefer, keep_by), linkage
        self._new, self._rebuild, self._is_open = new, rebuild, False
        if linkage not in LINKAGES:
            raise UsageError(f"--linkage must be one of {', '.join(LINKAGES)}, not {linkage!r}.")
        if new and index is None:
            raise UsageError("--new needs --index DIR, which remembers what has been reported.")
        self._inputs = Inputs.of(sources, against, files)
        if rebuild and not self._inputs.sources:
            raise UsageError("--rebuild needs the sources to build from.")

    def __enter__(self) -> Self:
        try:
            _ = self._pipeline
        except BaseException:
            self._run.close()
            raise
        self._is_open = True
        return self

    def __exit__(self, *_: object) -> None:
        self._run.close()

    @cached_property
    def _writer(self) -> Writer:
        return self._run.open_writer(bool(self._inputs.all), self._rebuild, thorough=not self._new)

    @cached_property
    def _pipeline(self) -> Pipeline:
        run, inputs = self._run, self._inputs
        if run.index is not None and not (inputs.all or self._new):
            return Pipeline.from_index(run, thorough=True)
        pipeline = Pipeline.from_sources(run, self._writer, inputs, adopt=self._new)
        if run.index is not None:  # a temporary one gets buckets alone, when it is searched
            pipeline.store_signatures(self._writer)
        if not self._new:
            run.release(self._writer)
        return pipeline

    @cached_property
    def _is_reference(self) -> np.ndarray:
        """Where a source and a reference lie one inside the other, the inner one decides."""
        catalog, inputs = self._pipeline.corpus.catalog, self._inputs
        by_file = np.zeros(len(catalog), bool)
        if inputs.references:
            outer = tuple(source.path + "/" for source in inputs.references)
            inner = [source for source in inputs.sources if source.path.startswith(outer)]
            for source in sorted([*inputs.references, *inner], key=lambda source: len(source.path)):
                by_file[catalog.from_source(os.fsencode(source.path))] = source in inputs.references
        return self._pipeline.corpus.spread(by_file)

    @cached_property
    def _novelty(self) -> Novelty:
        novelty = Novelty(self._pipeline.corpus, self._writer)
        self._run.count("new_documents", int(np.count_nonzero(novelty.is_new & self._is_comparable)))
        return novelty

    @property
    def _is_comparable(self) -> np.ndarray:
        return self._pipeline.corpus.columns("size")[0] > 0

    def _roles(self) -> Iterator[np.ndarray]:
        """The searches that together find each wanted pair once."""
        is_new = self._novelty.is_new if self._new else np.ones(self._pipeline.corpus.count, bool)
        if self._inputs.references:
            is_reference = self._is_reference
            searches = [
                (is_new & ~is_reference, is_reference),
                (is_new & is_reference, ~is_new & ~is_reference),
            ]
        else:
            searches = [(is_new, self._is_comparable)]
        for asks, listed in searches:
            if (asks & self._is_comparable).any() and listed.any():
                yield asks * np.uint8(ASKS) | listed * np.uint8(LISTED)

    def pair_batches(self) -> Iterator[pa.RecordBatch]:
        """The pairs in bulk: `a` and `b` as bytes, `similarity`, and `distance` if the metric has one.

        The first batch is empty, so that there are always columns to go by.
        """
        pipeline, has_warned = self._pipeline, False
        self._run.counts["pairs"] = 0
        for pairs in after_an_empty_batch(chain.from_iterable(map(pipeline.pairs, self._roles()))):
            if not has_warned and (has_warned := is_enormous(pairs)):
                self._run.observer.warn(
                    "thousands of documents match one another, so there may be millions of pairs. "
                    "`lshdedup groups` lists each document once."
                )
            self._run.count("pairs", len(pairs))
            oriented = pairs.swapped(self._is_reference[pairs.a]) if self._inputs.references else pairs
            yield pair_table(pipeline.corpus, pipeline.family, oriented)

    def pairs(self) -> Iterator[Pair]:
        """Each pair once. `a` is the earlier in source order, or with `against` the one from the sources."""
        for batch in self.pair_batches():
            a, b, *numbers = (column.to_pylist() for column in batch.columns)
            yield from map(Pair, map(text_of, a), map(text_of, b), *numbers)

    @property
    def _originals(self) -> Originals:
        return Originals.of(self._pipeline.shingled)

    @cached_property
    def _duplicates(self) -> Pairs:
        return self._duplicates_among(self._is_comparable)

    def _duplicates_among(self, takes_part: np.ndarray) -> Pairs:
        run, is_reference = self._run, self._is_reference
        if not (self._novelty.is_new if self._new else self._is_comparable).any():
            return Pairs.joined([])
        roles = np.where(is_reference, ASKS, LISTED if self._inputs.references else BOTH).astype(np.uint8)
        order = self._policy.best_first(self._originals, is_reference, run.observer)
        found = duplicates_of_keepers(
            self._pipeline.join(roles * takes_part, order), self._linkage == "connected", run.context
        )
        if order is not None:
            found = Pairs(order[found.a], order[found.b], found.scores)
        found = found[~is_reference[found.b]]
        if self._new:
            is_new = self._novelty.is_new
            found = found[np.isin(found.a, found.a[is_new[found.a] | is_new[found.b]])]
        return found

    def _counted(self, duplicates: Pairs) -> Pairs:
        self._run.counts |= {
            "groups": len(np.unique(duplicates.a)),
            "duplicates": len(duplicates),
            "duplicate_bytes": int(self._originals.bytes_of(duplicates.b).sum()),
        }
        return duplicates

    def groups(self) -> Iterator[Group]:
        """Each keeper with its duplicates."""
        return as_groups(
            self._pipeline.corpus, self._pipeline.family, self._counted(self._duplicates), self._is_reference
        )

    def check_filter(self, output: Path | BinaryIO) -> None:
        """Raise an error if `filter` would refuse this output. Call it before `with`, to know at once."""
        reading = updated(Reading(), self._run.given)
        spooled = self._pipeline.shingled.spooled if self._is_open else {}
        check_destination(self._inputs.sources, _named(output), reading, spooled)
        if isinstance(target := _named(output), str):
            check_replaceable_by_copy(target, self._inputs.sources[0].name, reading)

    def filter(
        self, output: Path | BinaryIO, groups: Iterable[Group] | None = None
    ) -> Iterator[pa.RecordBatch]:
        """Write the sources without their duplicates, or without those of reviewed `groups`.

        Returns what was removed, in batches like those of pairs, with the columns `id` and `keep`.
        """
        pipeline, target = self._pipeline, _named(output)
        self.check_filter(target)
        if isinstance(target, str):
            refuse_as_output(target, pipeline, is_copy=True)
        corpus, family = pipeline.corpus, pipeline.family
        writer = Filter(self._originals, self._inputs.sources, self._is_reference, self._run.observer)
        writer.require_listable(pipeline.shingled.manifest.passed_over)
        if groups is None:
            is_gone = writer.vanished_documents()
            removals = Removals(self._duplicates_among(~is_gone) if is_gone.any() else self._duplicates)
        else:
            removals = reviewed_removals(corpus, family, corpus.sets, groups, self._run.observer)
        removed = self._counted(writer.removable(removals.pairs))
        writer.write(removed.b, target)
        return replace(removals, pairs=removed).log(corpus, family)

    def report(self) -> str:
        """One HTML page on which to review the groups."""
        from lshdedup.api.reporting import report_page

        sources = tuple(source.name for source in self._inputs.all)
        return report_page(self._pipeline, self._originals, list(self.groups()), self._is_reference, sources)

    def mark_reported(self) -> None:
        """With `new`: call this once the results are safely delivered. Until then they stay new."""
        if self._new:
            self._novelty.settle()

    def check_output(self, path: Path) -> None:
        """Raise an error if writing there would harm an input or the index."""
        refuse_as_output(path, self._pipeline)

    def summary(self) -> Summary:
        return summarise(self._pipeline)

    def skipped(self) -> Iterator[Skipped]:
        """Each document that is not compared, with `id`, `reason` and `detail`."""
        return skipped_documents(self._pipeline)


def _named(output: Path | BinaryIO) -> str | BinaryIO:
    return os.fsdecode(output) if isinstance(output, str | os.PathLike) else output


def _collected(results: Any, sources: Sources, **options: Any) -> list[Any]:
    with Search(sources, **options) as search:
        found = list(results(search))
        search.mark_reported()
        return found


def find_pairs(
    sources: Sources = (),
    *,
    index: Path | None = None,
    against: Path | Iterable[Path] = (),
    new: bool = False,
    **options: Unpack[Options],
) -> list[Pair]:
    """The near-duplicate pairs in files and folders, or in (id, text) pairs."""
    return _collected(Search.pairs, sources, index=index, against=against, new=new, **options)


def find_groups(
    sources: Sources = (),
    *,
    index: Path | None = None,
    against: Path | Iterable[Path] = (),
    keep: str = "first",
    prefer: Sequence[str] = (),
    keep_by: str | None = None,
    linkage: str = "keeper",
    **options: Unpack[Options],
) -> list[Group]:
    """Each document to keep, with its near-duplicates."""
    policy = {"keep": keep, "prefer": prefer, "keep_by": keep_by, "linkage": linkage}
    return _collected(Search.groups, sources, index=index, against=against, **policy, **options)
