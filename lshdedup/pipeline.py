"""The main job: sources, shingles, signatures, candidates, verified pairs.

    pipeline = Pipeline.from_sources(run, writer, inputs)   # shingle
    pipeline.pairs(participants)                            # minhash, band, verify

Every command and every function of the API reaches the stages through here.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from lshdedup.errors import UsageError
from lshdedup.families import Family, family_for
from lshdedup.families.containment import Containment
from lshdedup.families.weighted import Rarity
from lshdedup.index.access import Writer
from lshdedup.index.catalog import Catalog
from lshdedup.index.corpus import Corpus
from lshdedup.request.settings import Target, updated
from lshdedup.run import Run
from lshdedup.sources.inputs import Inputs
from lshdedup.stages.band import band
from lshdedup.stages.band.candidates import estimated
from lshdedup.stages.band.join import Join
from lshdedup.stages.band.participants import Participants
from lshdedup.stages.band.postings import is_loose, post
from lshdedup.stages.band.probes import either_way, probe
from lshdedup.stages.band.roles import BOTH
from lshdedup.stages.band.scoring import scored_pairs
from lshdedup.stages.minhash import Signed, minhash
from lshdedup.stages.minhash.weighing import weigh
from lshdedup.stages.pairs import Pairs
from lshdedup.stages.screening import Screen
from lshdedup.stages.shingle import Shingled, shingle
from lshdedup.stages.shingle.health import warn_of_unknown_extras, warn_of_unread_files
from lshdedup.stages.shingle.needs import SHINGLES_ALONE, Needs
from lshdedup.stages.shingle.options.ignoring import with_ignored
from lshdedup.stages.shingle.options.scheme import settle_scheme, settled
from lshdedup.stages.verify import verify


class Pipeline:
    """Shingled documents. The later stages run when their results are asked for."""

    def __init__(self, run: Run, shingled: Shingled, screen: Screen | None = None) -> None:
        self.run, self.shingled, self._screen = run, shingled, screen
        self.signed: Signed | None = None  # the latest, which the next search may use again
        self.rarity: Rarity | None = None

    @classmethod
    def from_sources(
        cls,
        run: Run,
        writer: Writer,
        inputs: Inputs,
        needs: Needs = SHINGLES_ALONE,
        *,
        adopt: bool = False,
        will_plan: bool = True,
    ) -> Self:
        """Stage 1: read what is new or has changed. With `adopt`, the run's target becomes the index's."""
        writer.manifest = settled(writer.manifest, run.given, inputs.all, adopt, will_plan)
        if not needs.encoder:  # which stores no shingles, and does its own ignoring
            writer.manifest = with_ignored(writer.manifest, run.given, writer.folder, run.context)
        screen = Screen.of(writer, needs, run.context)
        shingled = shingle(inputs, writer, run.given, screen.needs if screen else needs, run.context)
        return cls(run, screen.finish(shingled) if screen else shingled, screen)

    @classmethod
    def from_index(cls, run: Run, thorough: bool) -> Self:
        """What stage 1 stored in an earlier run."""
        manifest = with_ignored(run.read_manifest(thorough), run.given, run.context.scratch, run.context)
        shingled = Shingled.of(manifest, Catalog.read(manifest.catalog), run.context)
        warn_of_unread_files(shingled.corpus.catalog, run.observer)
        warn_of_unknown_extras(shingled.corpus.catalog, run.observer)
        return cls(run, shingled)

    def read_in_full(self) -> None:
        """Stage 1 for the documents that screening passed over, so that any two can be measured."""
        if self._screen:
            self.shingled, self.signed, self._screen = self._screen.in_full(), None, None

    def store_signatures(self, writer: Writer, buckets: bool = True) -> None:
        """Stage 2, for the index's own target, kept for later runs."""
        self._keep(minhash(self.shingled, writer.manifest.target, self.run.context, writer, buckets=buckets))

    def weigh(self) -> None:
        """Before stage 2: from here on, a shingle counts for more the fewer documents hold it."""
        self.rarity, self.signed = weigh(self.shingled.sets, self.run.context), None
        self.family = family_for(self.family.scheme, self.family.target, self.rarity)

    def sign(self, target: Target, replan: bool = True) -> Signed:
        """Stage 2, as far as the index lacks it, for this run alone."""
        if self.signed and self.signed.layout.family.target == target:
            return self.signed
        return self._keep(minhash(self.shingled, target, self.run.context, replan=replan, rarity=self.rarity))

    def join(self, participants: Participants, target: Target | None = None) -> Join:
        """Stages 2 and 3, for whoever settles documents while their pairs are verified."""
        if isinstance(self.family, Containment):
            return probe(self.shingled, self.family, participants, self.run.context)
        family = replace(self.family, target=target) if target else self.family
        # A plain search keeps to its bands, whose plan the summary reports.
        if (target or self.rarity) and is_loose(family) and not (participants.roles == BOTH).any():
            return post(self.shingled, family, participants, self.run.context)
        return band(self.sign(family.target), participants, self.run.context)

    def pairs(self, participants: Participants, target: Target | None = None) -> Iterator[Pairs]:
        """Stages 2 to 4: the verified pairs of a document that asks with one that is listed."""
        if isinstance(self.family, Containment):
            return self._contained_pairs(participants)
        return verify(self.join(participants, target), self.run.context)

    def _contained_pairs(self, participants: Participants) -> Iterator[Pairs]:
        for each in either_way(participants, self.shingled.sets.sizes):
            for pairs in map(each.renumbered, verify(self.join(each), self.run.context)):
                yield pairs.swapped(pairs.a > pairs.b)

    def candidates(self) -> Iterator[Pairs]:
        """Stages 2 and 3 alone: every candidate, with the score that its signatures suggest."""
        if isinstance(self.family, Containment):
            raise UsageError("--contained uses no bands, so they give it no candidates. Use `find`.")
        target, everyone = self.family.target, Participants(np.full(self.corpus.count, BOTH, np.uint8))
        # Whoever spells out the bands and names no threshold wants all that they give.
        prune = target.is_planned or target.threshold is not None
        join = band(self.sign(target), everyone, self.run.context, estimates=True, prune=prune)
        return scored_pairs(join, estimated, self.run.context)

    def _keep(self, signed: Signed) -> Signed:
        self.shingled, self.signed = signed.shingled, signed
        return signed

    @property
    def corpus(self) -> Corpus:
        return self.shingled.corpus

    @cached_property
    def family(self) -> Family:
        """With the index's settings, and this run's own where they may differ."""
        manifest, given = self.shingled.manifest, self.run.given
        scheme, target = settle_scheme(manifest, given), updated(manifest.target, given)
        return Containment(scheme, target) if given.get("contained") else family_for(scheme, target)
