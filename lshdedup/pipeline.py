"""The main job. Each stage takes the value of the one before it:

    shingle(Inputs) -> Shingled;  minhash -> Signed;  band -> Join;  verify -> Pairs

A `Pipeline` never changes. It starts from stage 1, and works out the others when they are asked for.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from lshdedup.families import Family, family_for
from lshdedup.families.jaccard import Containment
from lshdedup.index.access import Writer
from lshdedup.index.corpus import Corpus
from lshdedup.joins import choose_join
from lshdedup.request import Request
from lshdedup.request.settings import Target
from lshdedup.run import Run
from lshdedup.sources.inputs import Inputs
from lshdedup.stages.band import band
from lshdedup.stages.band.join import Join
from lshdedup.stages.band.participants import Participants
from lshdedup.stages.minhash import Signed, minhash, plan_layout
from lshdedup.stages.minhash.layout import Layout
from lshdedup.stages.minhash.weighing import weigh
from lshdedup.stages.pairs import Pairs
from lshdedup.stages.screening import screen
from lshdedup.stages.shingle import Shingled, shingle, stored
from lshdedup.stages.shingle.demand import SHINGLES_ALONE, Demand
from lshdedup.stages.shingle.options.settling import settled_request
from lshdedup.stages.verify import verify


def read_sources(run: Run, writer: Writer, inputs: Inputs, demand: Demand = SHINGLES_ALONE) -> Shingled:
    """Stage 1: read what is new or has changed."""
    read = screen if demand.candidates_only else shingle
    return read(inputs, writer, run.request, demand, run.context)


def read_index(run: Run, thorough: bool) -> Shingled:
    """What stage 1 stored in an earlier run."""
    return stored(run.read_manifest(thorough), run.request, run.context)


@dataclass(frozen=True)
class Pipeline:
    run: Run
    request: Request  # with what the index remembers
    shingled: Shingled
    family: Family

    @classmethod
    def of(cls, run: Run, shingled: Shingled) -> Self:
        request = settled_request(run.request, shingled.manifest)
        rarity = weigh(shingled.sets, run.context) if request.is_weighted else None
        settings = request.scheme, request.target
        family = Containment(*settings) if request.contained else family_for(*settings, rarity)
        return cls(run, request, shingled, family)

    def at(self, target: Target) -> Self:
        """The same documents, for another threshold or plan."""
        return (
            self
            if target == self.family.target
            else replace(self, family=replace(self.family, target=target))
        )

    @property
    def corpus(self) -> Corpus:
        return self.shingled.corpus

    @cached_property
    def layout(self) -> Layout:
        return plan_layout(self.shingled, self.family)

    @cached_property
    def signed(self) -> Signed:
        """Stage 2, as far as the index lacks it."""
        return minhash(self.shingled, self.layout, self.run.context)

    def join(self, participants: Participants) -> Join:
        """Stage 3: by bands, unless another join suits the search."""
        if other := choose_join(self.request, self.family):
            return other.join(self.shingled, self.family, participants, self.run.context)
        return band(self.signed, participants, self.run.context)

    def pairs(self, participants: Participants) -> Iterator[Pairs]:
        """Stage 4: each pair of a document that asks and one that is listed, once, the earlier as `a`."""
        other = choose_join(self.request, self.family)
        for each in other.passes(participants, self.shingled.sets.sizes) if other else [participants]:
            for pairs in map(each.renumbered, verify(self.join(each), self.run.context)):
                yield pairs if each.order is None else pairs.swapped(pairs.a > pairs.b)
