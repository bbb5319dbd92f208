"""Searching sources, or a kept index, for near-duplicates."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, BinaryIO, Self, Unpack

import numpy as np
import pyarrow as pa

from lshdedup.api.inputs import Inputs, Sources
from lshdedup.api.session import Session
from lshdedup.api.summary import Summary
from lshdedup.errors import UsageError
from lshdedup.index.corpus import Skipped, text_of
from lshdedup.observer import Observer
from lshdedup.results.filter.destination import check_destination
from lshdedup.results.filter.removals import Removals, reviewed_removals
from lshdedup.results.filter.writing import Filter
from lshdedup.results.groups.grouping import as_groups, duplicates_of_keepers
from lshdedup.results.groups.keepers import KeepPolicy
from lshdedup.results.groups.model import Group
from lshdedup.results.originals import Originals
from lshdedup.settings import LINKAGES, Options, Path, Reading, updated
from lshdedup.stages.band import is_enormous, judged_pairs
from lshdedup.stages.lineup import Pairs
from lshdedup.stages.novelty import Novelty
from lshdedup.stages.roles import ASKS, BOTH, LISTED
from lshdedup.stages.verify import verified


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
        self._session = Session(index, options, observer)
        self._policy, self._linkage = KeepPolicy(keep, prefer, keep_by), linkage
        self._new, self._rebuild = new, rebuild
        if linkage not in LINKAGES:
            raise UsageError(f"--linkage must be one of {', '.join(LINKAGES)}, not {linkage!r}.")
        if new and index is None:
            raise UsageError("--new needs --index DIR, which remembers what has been reported.")
        self._inputs = Inputs.of(sources, against, files)
        if rebuild and not self._inputs.sources:
            raise UsageError("--rebuild needs the sources to build from.")

    def __enter__(self) -> Self:
        session, inputs = self._session, self._inputs
        try:
            if inputs.all or self._new or session.index is None:
                session.write(create=bool(inputs.all), rebuild=self._rebuild, thorough=not self._new)
                session.shingle(inputs, adopt=self._new)
                if session.index is not None:  # a temporary one gets buckets alone, when it is searched
                    session.sign(buckets=True)
                if not self._new:
                    session.stop_writing()
            else:
                session.read(thorough=True)
        except BaseException:
            session.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._session.close()

    @cached_property
    def _is_reference(self) -> np.ndarray:
        """Where a source and a reference lie one inside the other, the inner one decides."""
        catalog, inputs = self._session.catalog, self._inputs
        by_file = np.zeros(len(catalog), bool)
        if inputs.references:
            outer = tuple(source.path + "/" for source in inputs.references)
            inner = [source for source in inputs.sources if source.path.startswith(outer)]
            for source in sorted([*inputs.references, *inner], key=lambda source: len(source.path)):
                by_file[catalog.from_source(os.fsencode(source.path))] = source in inputs.references
        return self._session.corpus.spread(by_file)

    @cached_property
    def _novelty(self) -> Novelty:
        novelty = Novelty(self._session.corpus, self._session.writer)
        self._session.count("new_documents", int(np.count_nonzero(novelty.is_new & self._is_comparable)))
        return novelty

    @property
    def _is_comparable(self) -> np.ndarray:
        return self._session.corpus.columns("size")[0] > 0

    def _roles(self) -> Iterator[np.ndarray]:
        """The searches that together find each wanted pair once."""
        is_new = self._novelty.is_new if self._new else np.ones(self._session.corpus.count, bool)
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
        session, has_warned = self._session, False
        session.counts["pairs"] = 0
        yield session.named(Pairs.joined([]))
        for roles in self._roles():
            for pairs in judged_pairs(session.join(roles), verified, session.context):
                if not has_warned and (has_warned := is_enormous(pairs)):
                    session.observer.warn(
                        "thousands of documents match one another, so there may be millions of pairs. "
                        "`lshdedup groups` lists each document once."
                    )
                session.count("pairs", len(pairs))
                yield session.named(
                    pairs.swapped(self._is_reference[pairs.a]) if self._inputs.references else pairs
                )

    def pairs(self) -> Iterator[Pair]:
        """Each pair once. `a` is the earlier in source order, or with `against` the one from the sources."""
        for batch in self.pair_batches():
            a, b, *numbers = (column.to_pylist() for column in batch.columns)
            yield from map(Pair, map(text_of, a), map(text_of, b), *numbers)

    @property
    def _originals(self) -> Originals:
        return Originals(self._session.corpus, self._session.manifest.options, self._session.spooled)

    @cached_property
    def _duplicates(self) -> Pairs:
        return self._duplicates_among(self._is_comparable)

    def _duplicates_among(self, takes_part: np.ndarray) -> Pairs:
        session, is_reference = self._session, self._is_reference
        if not (self._novelty.is_new if self._new else self._is_comparable).any():
            return Pairs.joined([])
        roles = np.where(is_reference, ASKS, LISTED if self._inputs.references else BOTH).astype(np.uint8)
        order = self._policy.best_first(self._originals, is_reference, session.observer)
        found = duplicates_of_keepers(
            session.join(roles * takes_part, order), self._linkage == "connected", session.context
        )
        if order is not None:
            found = Pairs(order[found.a], order[found.b], found.scores)
        found = found[~is_reference[found.b]]
        if self._new:
            is_new = self._novelty.is_new
            found = found[np.isin(found.a, found.a[is_new[found.a] | is_new[found.b]])]
        return found

    def _counted(self, duplicates: Pairs) -> Pairs:
        self._session.counts |= {
            "groups": len(np.unique(duplicates.a)),
            "duplicates": len(duplicates),
            "duplicate_bytes": int(self._originals.bytes_of(duplicates.b).sum()),
        }
        return duplicates

    def groups(self) -> Iterator[Group]:
        """Each keeper with its duplicates."""
        return as_groups(
            self._session.corpus, self._session.family, self._counted(self._duplicates), self._is_reference
        )

    def check_filter(self, output: Path | BinaryIO) -> None:
        """Raise an error if `filter` would refuse this output. Call it before `with`, to know at once."""
        reading = updated(Reading(), self._session.given)
        check_destination(self._inputs.sources, _named(output), reading, self._session.spooled)

    def filter(
        self, output: Path | BinaryIO, groups: Iterable[Group] | None = None
    ) -> Iterator[pa.RecordBatch]:
        """Write the sources without their duplicates, or without those of reviewed `groups`.

        Returns what was removed, in batches like those of pairs, with the columns `id` and `keep`.
        """
        session, target = self._session, _named(output)
        self.check_filter(target)
        if isinstance(target, str):
            self.check_output(target)
        corpus, family = session.corpus, session.family
        writer = Filter(self._originals, self._inputs.sources, self._is_reference, session.observer)
        writer.require_listable(session.manifest.passed_over)
        if groups is None:
            is_gone = writer.vanished_documents()
            removals = Removals(self._duplicates_among(~is_gone) if is_gone.any() else self._duplicates)
        else:
            removals = reviewed_removals(corpus, family, session.lineup, groups, session.observer)
        removed = self._counted(writer.removable(removals.pairs))
        writer.write(removed.b, target)
        return replace(removals, pairs=removed).log(corpus, family)

    def report(self) -> str:
        """One HTML page on which to review the groups."""
        from lshdedup.api.reporting import report_page

        sources = tuple(source.name for source in self._inputs.all)
        return report_page(self._session, self._originals, list(self.groups()), self._is_reference, sources)

    def mark_reported(self) -> None:
        """With `new`: call this once the results are safely delivered. Until then they stay new."""
        if self._new:
            self._novelty.settle()

    def check_output(self, path: Path) -> None:
        """Raise an error if writing there would harm an input or the index."""
        self._session.refuse_as_output(path)

    def summary(self) -> Summary:
        return self._session.summary()

    def skipped(self) -> Iterator[Skipped]:
        """Each document that is not compared, with `id`, `reason` and `detail`."""
        return self._session.skipped()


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
