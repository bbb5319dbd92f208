"""A shortcut through stages 1 to 3, for a search of plain files that keeps no index.

Most documents share no bucket with any other, so nothing ever looks at their shingles. `skimming` signs the
files that are cheap to read again, and stores their buckets alone. `Screen` then has stage 1 read those that
turn out to share one. From there on they are documents like any other, so the results are the same bytes.
"""

from dataclasses import replace
from typing import Self

import numpy as np

from lshdedup.index.access import Writer
from lshdedup.index.sets import ShingleSets
from lshdedup.stages.band.buckets import shared_buckets
from lshdedup.stages.band.roles import BOTH
from lshdedup.stages.context import Context
from lshdedup.stages.minhash.planning import choose_plan, glanced_at
from lshdedup.stages.minhash.signing import sign_parts
from lshdedup.stages.screening.skimming import Skimmer
from lshdedup.stages.shingle import Shingled, shingle_again
from lshdedup.stages.shingle.needs import Needs


class Screen:
    """Its `needs` are for stage 1, and `finish` takes what that returns."""

    def __init__(self, skimmer: Skimmer, writer: Writer, needs: Needs, context: Context) -> None:
        self.needs = replace(needs, skimmer=skimmer)
        self._layout, self._writer, self._context = skimmer.layout, writer, context

    @classmethod
    def of(cls, writer: Writer, needs: Needs, context: Context) -> Self | None:
        """None where it would not pay."""
        is_suited = needs.candidates_only and needs.digests != "all" and not writer.folder.is_kept
        skimmer = Skimmer.of(writer.manifest) if is_suited else None
        return cls(skimmer, writer, needs, context) if skimmer else None

    def finish(self, shingled: Shingled) -> Shingled:
        """With the shingles of every document that can be in a pair."""
        self._shingled, family = shingled, self._layout.family
        if not _is_skimmed(shingled).any():
            return shingled
        # A file that has changed is signed as it is now, and may then share a bucket with yet another.
        while len(due := self._due()):
            self._sets_with(due)
        [sizes] = self._shingled.corpus.columns("size")
        if (
            choose_plan(family, int(np.count_nonzero(sizes)), len(sizes), self._sets_with)
            != self._layout.plan
        ):
            return self.in_full()
        planned = replace(self._writer.manifest, plan=str(self._layout.plan), planned_for=len(sizes))
        return replace(self._shingled, manifest=planned)

    def in_full(self) -> Shingled:
        """With the shingles of every document."""
        self._sets_with(np.arange(self._shingled.corpus.count))
        return self._shingled

    def _sets_with(self, documents: np.ndarray) -> ShingleSets:
        corpus = self._shingled.corpus
        if len(due := documents[_is_skimmed(self._shingled)[documents]]):
            files = np.unique(corpus.files_of(due))
            self._shingled = shingle_again(self._shingled, files, self._writer, self.needs, self._context)
        return self._shingled.sets

    def _due(self) -> np.ndarray:
        """The skimmed documents that share a bucket, and those that the planner is going to ask for."""
        writer, context, corpus = self._writer, self._context, self._shingled.corpus
        parts = {part.number: part for part in writer.manifest.parts}
        parts |= {
            part.number: part
            for part in sign_parts(writer.manifest.parts, self._layout, writer.folder, context, False, True)
        }
        writer.manifest = replace(writer.manifest, parts=tuple(parts.values()))
        self._shingled = replace(self._shingled, manifest=writer.manifest)
        roles = context.workspace.store([(corpus.columns("size")[0] > 0) * BOTH], np.uint8)
        is_wanted = np.zeros(corpus.count, bool)
        is_wanted[glanced_at(corpus.count, self._layout.family.target.seed)] = True
        for table in shared_buckets(self._shingled.sets, roles, None, self._layout.plan.bands, context):
            is_wanted[table.memberships >> np.uint64(32)] = True
        return np.flatnonzero(is_wanted & _is_skimmed(self._shingled))


def _is_skimmed(shingled: Shingled) -> np.ndarray:
    return (shingled.corpus.columns("size")[0] > 0) & (shingled.sets.sizes == 0)
