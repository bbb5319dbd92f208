"""One run's hold on an index, a scratch folder and an engine, and the order in which it runs the stages."""

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.api.inputs import Inputs, settle_scheme
from lshdedup.api.summarising import summarise
from lshdedup.api.summary import Summary
from lshdedup.engines import start_engine
from lshdedup.engines.budget import Budget
from lshdedup.errors import LshdedupError, UsageError
from lshdedup.families import Family, family_for
from lshdedup.index.access import Writer, existing_manifest, open_for_reading, open_for_writing
from lshdedup.index.catalog import Catalog
from lshdedup.index.corpus import Corpus, Skipped, text_of
from lshdedup.index.files import Folder
from lshdedup.index.manifest import Manifest
from lshdedup.index.parts import Part
from lshdedup.observer import Observer
from lshdedup.plan import Plan, usual_plan
from lshdedup.settings import Path, Resources, Target, given_options, updated
from lshdedup.sources.files.stamps import are_gone
from lshdedup.stages.band import Join, band
from lshdedup.stages.context import Context, Pace
from lshdedup.stages.lineup import Lineup, Pairs
from lshdedup.stages.minhash import Layout, minhash, signature_matrix
from lshdedup.stages.planning import choose_plan
from lshdedup.stages.shingle import Tally, shingle
from lshdedup.storage import is_remote
from lshdedup.workspace import temporary_workspace

_GROWTH_BEFORE_REPLANNING = 4


class Session(ExitStack):
    """Call `write` or `read`, then the stages in order."""

    manifest: Manifest
    catalog: Catalog
    writer: Writer

    def __init__(self, index: Path | None, options: Mapping[str, Any], observer: Observer | None) -> None:
        super().__init__()
        self.index = None if index is None else os.fsdecode(index)
        if self.index is not None and (is_remote(self.index) or not self.index):
            raise UsageError("--index must be a folder on a local or shared file system.")
        self.given = given_options(options)
        self.resources = updated(Resources(), self.given)
        self.observer = observer or Observer()
        self.spooled: dict[str, str] = {}
        self.counts: dict[str, Any] = {}  # for the summary
        self._writing = self.enter_context(ExitStack())
        self._started = time.monotonic()
        self._layout: Layout | None = None

    @cached_property
    def context(self) -> Context:
        resources, budget = self.resources, Budget.of(self.resources)
        kept = os.path.abspath(self.index) if self.index and resources.scheduler else None
        workspace = self.enter_context(temporary_workspace(resources.scratch or kept, budget.thread_memory))
        shared = [workspace.folder, *filter(None, [kept])]
        engine = self.enter_context(start_engine(resources.scheduler, budget.jobs, shared))
        workspace.thread_memory //= engine.budget_shares
        return Context(engine, workspace, self.observer)

    @property
    def scratch(self) -> Folder:
        return Folder(self.context.workspace.folder, is_kept=False)

    def write(self, create: bool, rebuild: bool = False, thorough: bool = False) -> None:
        if self.index is None:
            self.writer = Writer(self.scratch, Manifest())
        else:
            if not create:
                existing_manifest(self.index)
            opened = open_for_writing(
                os.path.abspath(self.index), self.resources.wait, rebuild, thorough, self.observer
            )
            self.writer = self._writing.enter_context(opened)
        self.see(self.writer.manifest, self.writer.catalog)

    def stop_writing(self) -> None:
        """Let the next writer in. A cluster's workers open files by name, so they keep the lock."""
        if self.index and not self.resources.scheduler:
            for file in self.manifest.files():
                _ = file.buffer
            self._writing.close()

    def read(self, thorough: bool) -> None:
        assert self.index is not None
        if self.resources.scheduler:
            self.write(create=False, thorough=thorough)
        manifest = open_for_reading(os.path.abspath(self.index), thorough)
        self.see(manifest, Catalog.read(manifest.catalog))
        self._warn_of_unread_files()

    def see(self, manifest: Manifest, catalog: Catalog) -> None:
        self.manifest, self.catalog = manifest, catalog
        for derived in ("corpus", "_lineup"):
            self.__dict__.pop(derived, None)

    @cached_property
    def corpus(self) -> Corpus:
        return Corpus(self.manifest.parts, self.catalog, self.context.workspace)

    @cached_property
    def _lineup(self) -> Lineup:
        return Lineup.of(self.corpus)

    @property
    def lineup(self) -> Lineup:
        return self._lineup.with_parts(self.corpus.parts)

    @property
    def family(self) -> Family:
        """With the index's settings, and this run's own where they may differ."""
        return family_for(settle_scheme(self.manifest, self.given), updated(self.manifest.target, self.given))

    def shingle(self, inputs: Inputs, adopt: bool, will_plan: bool = True) -> None:
        """Update the sources. With `adopt`, or in a new index, this run's target becomes the index's own."""
        writer = self.writer
        scheme = settle_scheme(writer.manifest, self.given, inputs.all)
        target = updated(writer.manifest.target, self.given)
        if will_plan:  # refuse an impossible target now, not after the reading
            usual_plan(family_for(scheme, target).floor_agreement, target)
        writer.manifest = replace(writer.manifest, scheme=scheme)
        if (adopt or writer.manifest.plan is None) and target != writer.manifest.target:
            writer.manifest = replace(writer.manifest, target=target, planned_for=0)
        self.spooled = inputs.spool(self.context.workspace)
        self.note(shingle(writer, inputs.all, self.given, self.spooled, self.context))
        self._warn_of_unread_files()
        if self.index:
            self._warn_of_vanished_sources()
        if self.counts["files_read"]:
            self._warn_of_repeated_ids()

    def note(self, tally: Tally) -> None:
        self.counts |= vars(tally)
        self.see(self.writer.manifest, self.writer.catalog)

    def _warn_of_unread_files(self) -> None:
        if unread := self.catalog.unread:
            self.observer.warn(
                f"the index is not up to date: {unread:,} of its files are still to be read. "
                "Run `lshdedup update` with their sources, or `lshdedup forget` them."
            )

    def _warn_of_vanished_sources(self) -> None:
        sources = self.catalog.sources.unique()
        if len(gone := np.flatnonzero(are_gone(sources))):
            others = f" (nor do {len(gone) - 1:,} other sources)" if len(gone) > 1 else ""
            self.observer.warn(
                f"{text_of(sources[gone[0]].as_py())} no longer exists{others}, but the index still holds "
                "its documents. If it was moved or deleted, take it out with `lshdedup forget`.",
                repeated=True,  # to keep what is gone in an index may be just what a nightly job is for
            )

    def _warn_of_repeated_ids(self) -> None:
        corpus, writer = self.corpus, self.writer
        if len(hashes := corpus.repeated_id_hashes):
            example = corpus.own_ids(np.flatnonzero(corpus.columns("id_hash")[0] == hashes[0])[:1])[0]
            self.observer.warn(
                f"ids are repeated ({len(hashes):,} of them, such as {text_of(example.as_py())}), "
                "so the records that share one go by FILE:ROW.",
                repeated=len(hashes) <= writer.manifest.repeated_ids,
            )
        if len(hashes) != writer.manifest.repeated_ids:
            writer.manifest = replace(writer.manifest, repeated_ids=len(hashes))
            writer.commit()

    def plan(self, target: Target, replan: bool = True) -> tuple[Layout, int]:
        """The layout for a target, and the documents that it was planned for."""
        manifest, family = self.manifest, family_for(self.manifest.scheme, target)
        serves = (
            target == manifest.target
            and self.corpus.count <= _GROWTH_BEFORE_REPLANNING * manifest.planned_for
        )
        if manifest.plan and (serves or not replan):
            return Layout(family, Plan.parse(manifest.plan)), manifest.planned_for
        return Layout(family, choose_plan(family, self.lineup)), self.corpus.count

    def _replace_part(self, part: Part) -> tuple[Part, ...]:
        self.corpus.parts = tuple(part if old.number == part.number else old for old in self.corpus.parts)
        return self.corpus.parts

    def sign(self, buckets: bool) -> None:
        """Store the signatures, and the buckets, that the index's own target calls for."""
        writer, pace = self.writer, Pace()
        self._layout, planned_for = self.plan(self.manifest.target)
        writer.manifest = replace(writer.manifest, plan=str(self._layout.plan), planned_for=planned_for)
        for part in minhash(self.corpus.parts, self._layout, writer.folder, self.context, True, buckets):
            writer.manifest = replace(writer.manifest, parts=self._replace_part(part))
            if pace.is_due():
                writer.commit()
                pace.done()
        writer.commit()
        self.manifest = writer.manifest

    def layout(self, target: Target, replan: bool = True) -> Layout:
        """Have buckets for a target. Those that the index lacks are made in scratch."""
        if self._layout is None or self._layout.family.target != target:
            self._layout = self.plan(target, replan)[0]
        for part in minhash(self.corpus.parts, self._layout, self.scratch, self.context, False, True):
            self._replace_part(part)
        return self._layout

    def join(
        self,
        roles: np.ndarray,
        order: np.ndarray | None = None,
        *,
        target: Target | None = None,
        estimates: bool = False,
        prune: bool = True,
    ) -> Join:
        """Band the documents, in `order` if there is one, for this run's target unless another is given."""
        corpus, layout = self.corpus, self.layout(target or self.family.target)
        lineup, fingerprints = self.lineup, corpus.columns("fingerprint_low", "fingerprint_high")
        roles = roles * (lineup.sizes > 0)
        if order is not None:
            workspace = self.context.workspace
            lineup, roles = lineup.reordered(order, workspace), roles[order]
            fingerprints = [workspace.store([column[order]], np.uint64).array for column in fingerprints]
        signatures = (
            signature_matrix(corpus, layout, order) if estimates or not layout.plan.is_banded else None
        )
        return band(lineup, layout, roles, fingerprints, signatures, self.context, prune)

    def named(self, pairs: Pairs, value_name: str = "similarity") -> pa.RecordBatch:
        family = family_for(self.manifest.scheme, self.manifest.target)
        columns = {"a": self.corpus.ids(pairs.a), "b": self.corpus.ids(pairs.b)}
        columns[value_name] = arrays.from_numpy(family.similarity(pairs.scores))
        if value_name == "similarity" and (distances := family.distance(pairs.scores)) is not None:
            columns["distance"] = arrays.from_numpy(distances)
        return pa.RecordBatch.from_arrays(list(columns.values()), list(columns))

    def count(self, name: str, amount: int) -> None:
        self.counts[name] = self.counts.get(name, 0) + amount

    def skipped(self) -> Iterator[Skipped]:
        yield from (Skipped(*entry[1:]) for entry in self.manifest.passed_over)
        yield from self.corpus.skipped()

    def summary(self) -> Summary:
        summary = summarise(self.corpus, self.manifest, self.family, self._layout, self.counts)
        summary.seconds = round(time.monotonic() - self._started, 3)
        return summary

    def refuse_as_output(self, path: Path) -> None:
        name = os.fsdecode(path)
        real = name if is_remote(name) else os.path.realpath(name)
        if self.catalog.holds(real):
            raise UsageError(
                f"{name} is one of the inputs, and is not written over. Write elsewhere, or --exclude it."
            )
        if self.index and real.startswith(os.path.realpath(self.index) + "/"):
            raise LshdedupError(f"{name} is inside the index. Write elsewhere.")
