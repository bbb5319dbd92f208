"""Which documents a search sets against which."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from lshdedup import arrays
from lshdedup.api.cautions import warn_if_nothing_is_compared, warn_of_idle_options
from lshdedup.families.cosine import ShingleCosine, VectorCosine
from lshdedup.index.corpus import Corpus
from lshdedup.index.novelty import Novelty
from lshdedup.index.shards import Shards
from lshdedup.joins import choose_join
from lshdedup.joins.best import best_pairs
from lshdedup.joins.grouping import Grouped, group
from lshdedup.joins.grouping.extras_rule import ExtrasRule
from lshdedup.observer import MOST_WARNINGS
from lshdedup.pipeline import Pipeline, read_index, read_sources
from lshdedup.results.decisions import Decisions
from lshdedup.results.decisions.file import read_decisions
from lshdedup.results.groups.appending import appended
from lshdedup.results.groups.digests import Digests
from lshdedup.results.groups.following import Roster
from lshdedup.results.groups.keepers import best_first, deleted_mail
from lshdedup.results.originals import Originals, reference_documents
from lshdedup.results.relations.any_file import ByBytes, with_any_file
from lshdedup.results.relations.sameness import equality_classes, same_details, same_keys
from lshdedup.results.relations.traits import StoredTraits
from lshdedup.run import Run
from lshdedup.sources.inputs import Inputs
from lshdedup.stages.band.participants import ASKS, BOTH, LISTED, Participants
from lshdedup.stages.minhash import store_signatures
from lshdedup.stages.minhash.layout import Layout
from lshdedup.stages.pairs import BATCH, Pairs
from lshdedup.stages.shingle import Shingled, with_shingles
from lshdedup.stages.shingle.demand import Demand


def _demand(run: Run) -> Demand:
    request = run.request
    return Demand(
        "all"
        if request.needs_wording or request.append
        else "dear to read again"
        if request.explain
        else "none",
        any_file=request.equality is not None,
        bytes_only=request.equality == "bytes" and run.index is None and not request.min_words,
        candidates_only=not (
            request.equality or request.contained or request.is_weighted or request.best or request.decisions
        ),
        adopts_target=request.new,
    )


def _read(run: Run, inputs: Inputs) -> tuple[Shingled, Novelty | None, Shards | None]:
    request = run.request
    if run.index is not None and not (inputs.all or request.new):
        return read_index(run, thorough=True), None, None
    writer = run.open_writer(bool(inputs.all), request.rebuild, thorough=not (request.new or request.append))
    shingled = read_sources(run, writer, inputs, _demand(run))
    if run.index is not None:  # a temporary one gets buckets alone, when it is searched
        shingled = store_signatures(shingled, writer, run.context).shingled
    if request.new:
        details = same_details(request, StoredTraits(shingled, run.context), Originals.of(shingled))
        return shingled, Novelty(shingled.corpus, writer, request.same, details), None
    if request.append:
        if len((shards := Shards(shingled.corpus, writer)).repeated):
            corpus = Corpus(shingled.manifest.parts, shards.catalog, run.context.workspace)
            shingled = replace(shingled, corpus=corpus)
        return shingled, None, shards
    run.release(writer)
    return shingled, None, None


@dataclass(frozen=True)
class Matching:
    pipeline: Pipeline
    inputs: Inputs
    novelty: Novelty | None  # if only what is new is wanted
    by_bytes: ByBytes | None  # if files of any kind take part
    roster: Roster | None = None  # of the decisions
    shards: Shards | None = None  # if the sources are appended

    @classmethod
    def of(cls, run: Run, inputs: Inputs) -> Self:
        """Read the inputs, count them, and warn of whatever the user may not expect."""
        roster = read_decisions(paths, run.request.accept) if (paths := run.request.decisions) else None
        shingled, novelty, shards = _read(run, inputs)
        by_bytes = with_any_file(shingled, run.context) if run.request.equality else None
        matching = cls(
            Pipeline.of(run, by_bytes.shingled if by_bytes else shingled),
            inputs,
            novelty,
            by_bytes,
            roster,
            shards,
        )
        for document, problem in list(by_bytes.failures.items() if by_bytes else ())[:MOST_WARNINGS]:
            run.observer.warn(f"skipped {shingled.corpus.id_texts(np.array([document]))[0]}: {problem}")
        if novelty:
            run.count("new_documents", int(np.count_nonzero(matching.is_new & matching.is_comparable)))
        if matching.decisions:
            run.count("kept_pairs", matching.decisions.kept_count)
        if inputs.references:
            run.count("references", int(np.count_nonzero(matching.is_reference & matching.is_comparable)))
        warn_of_idle_options(matching.pipeline, inputs)
        warn_if_nothing_is_compared(matching.pipeline, matching.is_comparable, matching.is_reference)
        return matching

    def in_full(self) -> Self:
        """For measuring pairs that no search has found."""
        pipeline, run = self.pipeline, self.pipeline.run
        shingled = with_shingles(pipeline.shingled, np.arange(self.corpus.count), _demand(run), run.context)
        return replace(self, pipeline=replace(pipeline, shingled=shingled))

    @property
    def corpus(self) -> Corpus:
        return self.pipeline.corpus

    @cached_property
    def originals(self) -> Originals:
        return Originals.of(self.pipeline.shingled)

    @cached_property
    def traits(self) -> StoredTraits:
        return StoredTraits(self.pipeline.shingled, self.pipeline.run.context)

    @cached_property
    def digests(self) -> Digests:
        return Digests(self.pipeline.shingled, self.pipeline.run.context)

    @cached_property
    def decisions(self) -> Decisions | None:
        return Decisions.of(self.roster, self.digests, self.pipeline.family) if self.roster else None

    def _settled(self, is_present: np.ndarray | bool) -> tuple[Pairs, np.ndarray]:
        """The decided duplicates that this search may drop, and the documents that are left to it."""
        pairs = self.decisions.duplicates if self.decisions else Pairs.joined([])
        is_left = np.ones(self.corpus.count, bool) & is_present
        pairs = pairs[is_left[pairs.a] & is_left[pairs.b] & ~self.is_reference[pairs.b]]
        is_left[pairs.b] = False
        return pairs, is_left

    @cached_property
    def is_comparable(self) -> np.ndarray:
        return (self.corpus.columns("size")[0] > 0) | (self.by_bytes.documents if self.by_bytes else False)

    @cached_property
    def is_new(self) -> np.ndarray:
        return self.novelty.is_new if self.novelty else np.ones(self.corpus.count, bool)

    @cached_property
    def is_reference(self) -> np.ndarray:
        return reference_documents(self.corpus, self.inputs)

    @property
    def layout(self) -> Layout | None:
        """That of the bands, if the search goes by them."""
        pipeline = self.pipeline
        is_idle = (
            choose_join(pipeline.request, pipeline.family) or "changed_since_review" in pipeline.run.counts
        )
        return None if is_idle or not self.is_comparable.any() else pipeline.layout

    @cached_property
    def _keys(self) -> tuple[np.ndarray | None, np.ndarray]:
        request, observer = self.pipeline.request, self.pipeline.run.observer
        return same_keys(request, self.traits, self.originals, self.is_comparable, observer)

    def _participants(self, roles: np.ndarray, order: np.ndarray | None = None) -> Participants:
        keys, takes_part = self._keys
        return Participants(
            roles.astype(np.uint8) * takes_part,
            order,
            keys,
            kept=self.decisions.kept if self.decisions else None,
        )

    def _equals(self) -> Iterator[np.ndarray]:
        """For `--best`: an identical partner wins a tie, and then one with the same text."""
        corpus, copies = (
            self.corpus,
            arrays.classes_of(*self.corpus.columns("fingerprint_low", "fingerprint_high")),
        )
        yield equality_classes(self.traits, corpus, by_text=False)
        self.traits.learn_wording(np.flatnonzero((np.bincount(copies)[copies] > 2) & self.is_comparable))
        yield equality_classes(self.traits, corpus, by_text=True)
        # By the cosine, a multiple of a vector ties with its copy.
        if not isinstance(self.pipeline.family, ShingleCosine | VectorCosine):
            yield copies

    def _best(self, is_present: np.ndarray | bool = True) -> Pairs:
        """Old documents take part even with `--new`, since they may have the better claim."""
        pipeline, (settled, is_left) = self.pipeline, self._settled(is_present)
        is_left[settled.a] = False
        each = self._participants(np.where(self.is_reference, LISTED, ASKS) * is_left)
        workspace = pipeline.run.context.workspace
        pairs = best_pairs(
            lambda at: pipeline.at(at).pairs,
            pipeline.family,
            pipeline.corpus.sets.store,
            each,
            self._equals(),
            workspace,
        )
        pairs = Pairs.joined(
            [Pairs(settled.b, settled.a, settled.scores)[self.is_reference[settled.a]], pairs]
        )
        pairs = pairs[np.argsort(-pairs.scores, kind="stable")]
        return pairs[self.is_new[pairs.a] | self.is_new[pairs.b]]

    def pairs(self) -> Iterator[Pairs]:
        """`a` is the earlier, or with references the one from the sources."""
        is_new, is_reference = self.is_new & self.is_comparable, self.is_reference
        if self.pipeline.request.best and is_new.any():
            best = self._best()
            yield from (best[some] for some in arrays.slices(len(best), BATCH))
            return
        sides = [(is_new, self.is_comparable)]
        if self.inputs.references:
            sides = [(is_new & ~is_reference, is_reference), (is_new & is_reference, ~is_new & ~is_reference)]
        for asks, listed in sides:  # which between them have each wanted pair once
            if asks.any() and (listed & self.is_comparable).any():
                for pairs in self.pipeline.pairs(self._participants(asks * ASKS | listed * LISTED)):
                    yield pairs.swapped(is_reference[pairs.a]) if self.inputs.references else pairs

    @property
    def kind_of_copy(self) -> str:
        """The copy of a final shard may be all that is left of it, so no other shard's replaces it."""
        return f"copy of {self.shards.keys[:1].to_pylist()}" if self.shards else "copy"

    def settle(self, removed: Pairs) -> None:
        """Once the copy is delivered, what it kept becomes final."""
        if self.shards:
            self.shards.settle(np.column_stack([removed.a, removed.b, removed.scores.view(np.int64)]))

    def grouped(self, left_out: np.ndarray | None = None) -> Grouped:
        """What is in an archive never goes, and no loose file goes in its favour."""
        corpus, references = self.corpus, self.is_reference if self.inputs.references else None
        if self.shards:
            return appended(self.shards, corpus, self._grouped, self.pipeline.run.observer)
        if not (is_member := corpus.spread(corpus.catalog.is_member)).any():
            return self._grouped(left_out, references)
        found = self._grouped(left_out, references, is_member)
        pairs = found.duplicates
        stays = is_member[pairs.b] | (is_member[pairs.a] & (corpus.rows_of(pairs.b) == 0))
        return Grouped(pairs[~stays], Pairs.joined([found.spared, pairs[stays]]))

    def _grouped(
        self, left_out: np.ndarray | None, references: np.ndarray | None, is_member: np.ndarray | None = None
    ) -> Grouped:
        request, run = self.pipeline.request, self.pipeline.run
        is_reference = self.is_reference if references is None else references
        if not (self.is_new & self.is_comparable).any():
            return Grouped.of()
        is_present = True if left_out is None else ~left_out
        if references is not None:
            is_present = ~(is_reference & deleted_mail(self.corpus)) & is_present
        # Equal documents have the same extras.
        rule = None if request.equality else ExtrasRule.of(self.corpus, self.traits.extras, request.text_only)
        if request.best:
            best = self._best(is_present)
            pairs = Pairs(best.b, best.a, best.scores)[np.argsort(best.a)]
            holds = rule.holds(pairs.a, pairs.b) if rule else np.ones(len(pairs), bool)
            return Grouped(pairs[holds], pairs[~holds])

        order = best_first(request, self.originals, self.is_reference, run.observer)
        roles = np.where(is_reference, ASKS, BOTH if references is None else LISTED)
        settled, is_left = self._settled(is_present)
        if self.decisions and not self.inputs.references:  # a part cannot lead its whole
            order = self.decisions.first(order, not request.contained and ~deleted_mail(self.corpus))
        if is_member is not None:
            order = np.arange(self.corpus.count) if order is None else order
            order = order[np.lexsort((is_member[order], ~is_reference[order]))]
        each = self._participants(roles * is_left, order)
        if rule:
            each = replace(each, variants=rule.variants())
            rule = rule if order is None else rule.reordered(order)
        found = group(self.pipeline.join(each), request.linkage == "connected", rule, run.context)
        found = found.map(each.renumbered).map(lambda pairs: pairs[~is_reference[pairs.b]])
        if self.decisions:
            found = found.map(self.decisions.allow)
            found = replace(found, duplicates=Pairs.joined([found.duplicates, settled]))
        if self.novelty:
            members = Pairs.joined([found.duplicates, found.spared])
            with_news = members.a[self.is_new[members.a] | self.is_new[members.b]]
            found = found.map(lambda pairs: pairs[np.isin(pairs.a, with_news)])
        return found
