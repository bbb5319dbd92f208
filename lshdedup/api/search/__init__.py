"""Searching sources, or a kept index, for near-duplicates.

`Search` makes the request. Its `Matching` reads the sources, says which documents are set against which, and
gives their pairs or groups. `calls` and `frames` run a whole search in one call.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, BinaryIO, Self, Unpack

import numpy as np
import pyarrow as pa

from lshdedup.api.hints import borderline, web_page_hints
from lshdedup.api.keywords import Options
from lshdedup.api.matching import Matching
from lshdedup.api.outputs import (
    check_copy,
    name_or_stream,
    reading_of_source,
    refuse_as_output,
    writer_of_copy,
)
from lshdedup.api.search.accepting import accept
from lshdedup.api.search.losses import warn_of_losses
from lshdedup.api.statistics import by_source, of_groups
from lshdedup.api.summarising import skipped_documents, summarise
from lshdedup.api.summary import Summary
from lshdedup.index.corpus import Skipped
from lshdedup.joins.grouping import Grouped
from lshdedup.observer import Observer
from lshdedup.pipeline import Pipeline
from lshdedup.request import request_of
from lshdedup.request.making import extended
from lshdedup.request.settings import USUAL_KEEP, Path, flag
from lshdedup.results.filter.annotations import Annotations
from lshdedup.results.filter.destination import require_columns
from lshdedup.results.filter.edits import Dropping, Edit, Labelling
from lshdedup.results.filter.removals import Removals, reviewed_removals
from lshdedup.results.filter.writing import Filter
from lshdedup.results.groups.listing import as_groups
from lshdedup.results.groups.model import Group
from lshdedup.results.pair_table import Pair, pair_tables, pairs_in
from lshdedup.results.shown import Shown
from lshdedup.results.web_pages import SitePairs
from lshdedup.run import Run
from lshdedup.sources.inputs import Inputs, References, Sources
from lshdedup.stages.pairs import Pairs, is_enormous

_FOR_KEEPERS = ("keep", "prefer", "keep_by", "linkage")


class Search:
    """One search. Use it in a `with` block, which reads the sources and later clears up.

    `sources` are paths, a table or (id, text) pairs; `files` are more paths, as if met in a folder. With
    `index` the work is kept for the next search, and the sources may be left out. `same` names what two
    documents must agree in. `keep`, `prefer`, `keep_by`, `linkage` and `text_only` shape the groups.
    With `weights="rarity"` rare shingles count for more, and with `best` each document has at most one match.
    `decisions` are files of what a person decided; `accept` adds what is listed, when the block ends well.

    `explain` gives pairs and removals their `relation` and `differs`. Groups always have them, and with
    `explain` they get them without extracting any document twice. `show` names fields of which each
    pair gets both records' values.
    """

    def __init__(
        self,
        sources: Sources = (),
        *,
        index: Path | None = None,
        against: References = (),
        files: Iterable[Path] = (),
        new: bool = False,
        rebuild: bool = False,
        keep: str = USUAL_KEEP,
        prefer: Sequence[str] = (),
        keep_by: str | None = None,
        linkage: str = "keeper",
        same: Sequence[str] = (),
        text_only: bool = False,
        weights: str = "none",
        best: bool = False,
        explain: bool = False,
        show: Sequence[str] = (),
        observer: Observer | None = None,
        **options: Unpack[Options],
    ) -> None:
        self._inputs = Inputs.of(sources, against, files)
        self._request = request_of(
            "search",
            options,
            index=index,
            against=[each.name for each in self._inputs.references],
            new=new,
            rebuild=rebuild,
            keep=keep,
            prefer=prefer,
            keep_by=keep_by,
            linkage=linkage,
            same=same,
            text_only=text_only,
            weights=weights,
            best=best,
            explain=explain,
            show=show,
        )
        self._run, self._site_pairs = Run(self._request, observer), SitePairs()
        self._show = tuple(dict.fromkeys(self._request.show))
        self._listed: Grouped | None = None
        self._is_accept_due = self._request.accept
        self._inputs.check_rebuild(self._request.rebuild)

    def __enter__(self) -> Self:
        try:
            _ = self._matching
        except BaseException:
            self._run.close()
            raise
        return self

    def __exit__(self, error: object, *_: object) -> None:
        try:
            if error is None:
                self._accept()
        finally:
            self._run.close()

    def _accept(self) -> None:
        if self._is_accept_due:
            self._is_accept_due = False
            accept(self._matching, self._listed)

    @cached_property
    def _matching(self) -> Matching:
        if self._request.auto:
            from lshdedup.api.auto import chosen_matching

            return chosen_matching(self._run, self._inputs)
        return Matching.of(self._run, self._inputs)

    @property
    def _pipeline(self) -> Pipeline:
        return self._matching.pipeline

    def _counted_pairs(self) -> Iterator[Pairs]:
        self._run.counts["pairs"], has_warned = 0, False
        for pairs in self._matching.pairs():
            if not has_warned and (has_warned := is_enormous(pairs)):
                self._run.observer.warn(
                    "thousands of documents match one another, so there may be millions of pairs. "
                    "`lshdedup groups` lists each document once."
                )
            self._run.count("pairs", len(pairs))
            self._run.count("borderline", borderline(pairs, self._pipeline))
            self._site_pairs.note(self._matching.corpus, pairs, self._pipeline.family.perfect)
            yield pairs

    def pair_batches(self) -> Iterator[pa.RecordBatch]:
        """The pairs in bulk: `a` and `b` as bytes, `similarity`, and `distance` if the metric has one.

        The first batch is empty, so that there are always columns to go by.
        """
        matching, observer = self._matching, self._run.observer
        traits = matching.traits if self._request.explain else None
        shown = Shown(matching.originals, self._show, observer) if self._show else None
        return pair_tables(matching.corpus, self._pipeline.family, self._counted_pairs(), traits, shown=shown)

    def pairs(self) -> Iterator[Pair]:
        """Each pair once. `a` is the earlier in source order, or with `against` the one from the sources."""
        for batch in self.pair_batches():
            yield from pairs_in(batch, self._show)

    @cached_property
    def _grouped(self) -> Grouped:
        return self._matching.grouped()

    def _counted(self, grouped: Grouped) -> Grouped:
        self._site_pairs, self._listed = SitePairs(), grouped
        self._site_pairs.note(self._matching.corpus, grouped.duplicates, self._pipeline.family.perfect)
        self._run.counts |= {
            "groups": len(np.unique(grouped.duplicates.a)),
            "duplicates": len(grouped.duplicates),
            "borderline": borderline(grouped.duplicates, self._pipeline),
            "duplicate_bytes": int(self._matching.originals.bytes_of(grouped.duplicates.b).sum()),
            "spared": len(grouped.spared),
        }
        return grouped

    def groups(self) -> Iterator[Group]:
        """Each keeper with its duplicates, and with the documents that are spared."""
        matching, grouped = self._matching, self._counted(self._grouped)
        family, folders = self._pipeline.family, self._inputs.folders()
        return as_groups(matching.digests, family, grouped, matching.traits, matching.is_reference, folders)

    def check_filter(self, output: Path | BinaryIO) -> None:
        """Raise an error if `filter` would refuse this output. Call it before `with`, to know at once."""
        check_copy(output, self._inputs, self._request, self._pipeline if "_matching" in vars(self) else None)

    def filter(
        self, output: Path | BinaryIO, groups: Iterable[Group] | None = None
    ) -> Iterator[pa.RecordBatch]:
        """Write the sources without their duplicates, or without those of reviewed `groups`.

        Returns what was removed, in batches like those of pairs, with the columns `id` and `keep`.
        """
        target = name_or_stream(output)
        matching, writer, removals = self._removals(target, groups)
        if groups is None:
            warn_of_losses(matching, removals.pairs)
        self._write(writer, Dropping(matching.originals, removals.pairs.b), target, removals)
        return removals.log(
            matching.corpus, self._pipeline.family, matching.traits if self._request.explain else None
        )

    def check_annotate(self, output: Path | BinaryIO) -> None:
        """The same as `check_filter`, for `annotate`."""
        if self._inputs.sources:
            require_columns(self._inputs.sources, reading_of_source(self._inputs, self._request))
        self.check_filter(output)

    def annotate(self, output: Path | BinaryIO, groups: Iterable[Group] | None = None) -> None:
        """Write the sources with every row, and with three more columns.

        A row that `filter` would drop has its keeper's id in `duplicate_of`, and a `duplicate_similarity`.
        `duplicate_group` is that id too, or else the row's own.
        """
        target = name_or_stream(output)
        matching, writer, removals = self._removals(target, groups)
        annotations = Annotations(matching.corpus, self._pipeline.family, removals)
        edit = Labelling(matching.originals, annotations, writer.files, self._run.observer)
        self._write(writer, edit, target, removals)

    def _write(self, writer: Filter, edit: Edit, target: str | BinaryIO, removals: Removals) -> None:
        writer.write(edit, target, self._matching.kind_of_copy)
        if self._request.append and not isinstance(target, str):
            target.flush()  # a full disk must show before the rows count as kept
        self._matching.settle(removals.pairs)

    def _removals(
        self, target: str | BinaryIO, groups: Iterable[Group] | None
    ) -> tuple[Matching, Filter, Removals]:
        matching, observer = self._matching, self._run.observer
        self.check_filter(target)
        if groups is not None:
            extended(self._request, "filter", groups="-")
            matching = matching.in_full()
            if idle := [flag(name) for name in _FOR_KEEPERS if self._request.asks_for(name)]:
                observer.warn(
                    f"the reviewed groups name their keepers, so this is ignored: {', '.join(idle)}."
                )
        writer = writer_of_copy(target, matching.pipeline, self._inputs)
        if self._request.append:
            writer.require_whole("append")
        if groups is None:
            is_gone = writer.vanished_documents()
            grouped = matching.grouped(is_gone) if is_gone.any() else self._grouped
            removals = Removals(grouped.duplicates)
        else:
            removals, changed = reviewed_removals(groups, matching.digests, self._pipeline.family, observer)
            grouped, self._run.counts["changed_since_review"] = Grouped.of(), changed
        removed = self._counted(replace(grouped, duplicates=writer.removable(removals.pairs))).duplicates
        return matching, writer, replace(removals, pairs=removed)

    def report(self) -> str:
        """One HTML page on which to review the groups."""
        from lshdedup.api.search.reporting import report_page

        return report_page(self._matching, self._counted(self._grouped), self.summary())

    def mark_reported(self) -> None:
        """With `new`: call this once the results are safely delivered. Until then they stay new."""
        self._accept()
        if novelty := self._matching.novelty:
            novelty.settle()

    def check_output(self, path: Path) -> None:
        """Raise an error if writing there would harm an input or the index."""
        refuse_as_output(path, self._pipeline)

    def summary(self) -> Summary:
        summary = summarise(self._pipeline, self._matching.layout, self._matching.by_bytes)
        summary.hints += web_page_hints(self._pipeline, summary, self._site_pairs)
        return summary

    def statistics(self) -> dict[str, Any]:
        """What `--stats` adds to the summary: `sources`, and any `group_sizes` and `largest_groups`."""
        if not self._listed:
            return {"sources": by_source(self._matching.corpus, self._inputs)}
        originals, found = self._matching.originals, self._listed.duplicates
        return {"sources": by_source(originals.corpus, self._inputs, duplicates=found.b)} | of_groups(
            originals, found
        )

    def skipped(self) -> Iterator[Skipped]:
        """Each document that is not compared, with `id`, `reason` and `detail`."""
        return skipped_documents(self._pipeline, self._matching.by_bytes)
