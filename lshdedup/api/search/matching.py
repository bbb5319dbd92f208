"""Which documents a search sets against which."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from lshdedup import arrays
from lshdedup.api.cautions import warn_if_nothing_is_compared, warn_of_idle_options
from lshdedup.api.references import reference_documents
from lshdedup.api.search.linking import Linking
from lshdedup.index.access import Writer
from lshdedup.index.novelty import Novelty
from lshdedup.observer import MOST_WARNINGS
from lshdedup.pipeline import Pipeline
from lshdedup.results.best import best_pairs
from lshdedup.results.groups.grouping import Grouped, group_equals, group_similar
from lshdedup.results.groups.keepers import KeepPolicy
from lshdedup.results.groups.sparing import Sparing
from lshdedup.results.originals import Originals
from lshdedup.results.relations.any_file import ByBytes, with_any_file
from lshdedup.results.relations.sameness import Sameness
from lshdedup.results.relations.traits import StoredTraits
from lshdedup.sources.inputs import Inputs
from lshdedup.stages.band.equal import equal_pairs
from lshdedup.stages.band.participants import Participants
from lshdedup.stages.band.roles import ASKS, BOTH, LISTED
from lshdedup.stages.pairs import BATCH, Pairs


class Matching:
    """`writer` is given if only what is new is wanted."""

    def __init__(
        self, pipeline: Pipeline, inputs: Inputs, same: Sameness, linking: Linking, writer: Writer | None
    ) -> None:
        self.pipeline, self.inputs, self.same, run = pipeline, inputs, same, pipeline.run
        self.linking = linking
        linking.apply_weights(pipeline)
        self.novelty = Novelty(pipeline.corpus, writer) if writer else None
        self.by_bytes: ByBytes | None = None
        self.is_comparable = pipeline.corpus.columns("size")[0] > 0
        if same.equality:
            self.by_bytes = with_any_file(pipeline.shingled, run.context)
            pipeline.shingled = self.by_bytes.shingled
            self.is_comparable |= self.by_bytes.documents
            for document, problem in list(self.by_bytes.failures.items())[:MOST_WARNINGS]:
                run.observer.warn(f"skipped {pipeline.corpus.id_texts(np.array([document]))[0]}: {problem}")
        self._take_documents()
        self.is_new = self.novelty.is_new if self.novelty else np.ones(self.corpus.count, bool)
        if self.novelty:
            run.count("new_documents", int(np.count_nonzero(self.is_new & self.is_comparable)))
        if inputs.references:
            run.count("references", int(np.count_nonzero(self.is_reference & self.is_comparable)))
        warn_of_idle_options(pipeline, inputs)
        warn_if_nothing_is_compared(pipeline, self.is_comparable, self.is_reference)

    def read_in_full(self) -> None:
        """Before measuring pairs that no search has found."""
        self.pipeline.read_in_full()
        self._take_documents()

    def _take_documents(self) -> None:
        shingled = self.pipeline.shingled
        self.corpus, self.originals = shingled.corpus, Originals.of(shingled)
        self.traits = StoredTraits(shingled, self.pipeline.run.context)

    @cached_property
    def is_reference(self) -> np.ndarray:
        return reference_documents(self.corpus, self.inputs)

    @cached_property
    def _keys(self) -> tuple[np.ndarray | None, np.ndarray]:
        return self.same.keys(self.traits, self.originals, self.is_comparable, self.pipeline.run.observer)

    def _searches(self) -> Iterator[Participants]:
        """Those that together find each wanted pair once."""
        is_new, is_reference = self.is_new, self.is_reference
        searches = [(is_new, self.is_comparable)]
        if self.inputs.references:
            searches = [
                (is_new & ~is_reference, is_reference),
                (is_new & is_reference, ~is_new & ~is_reference),
            ]
        for asks, listed in searches:
            if (asks & self.is_comparable).any() and listed.any():
                keys, takes_part = self._keys
                yield Participants(
                    (asks * np.uint8(ASKS) | listed * np.uint8(LISTED)) * takes_part, keys=keys
                )

    def _best(self, left_out: np.ndarray | None = None) -> Pairs:
        """Old documents take part even with `--new`, since they may have the better claim."""
        if not (self.is_new & self.is_comparable).any():
            return Pairs.joined([])
        keys, takes_part = self._keys
        roles = np.where(self.is_reference, np.uint8(LISTED), np.uint8(ASKS))
        roles *= takes_part if left_out is None else takes_part & ~left_out
        pairs = best_pairs(self.pipeline, Participants(roles, keys=keys), self.same.equality is not None)
        return pairs[self.is_new[pairs.a] | self.is_new[pairs.b]]

    def pairs(self) -> Iterator[Pairs]:
        """`a` is the earlier, or with references the one from the sources."""
        if self.linking.best:
            best = self._best()
            yield from (best[some] for some in arrays.slices(len(best), BATCH))
            return
        for each in self._searches():
            if self.same.equality and each.keys is not None:
                found = equal_pairs(each.keys, each.roles, self.pipeline.family.perfect)
            else:
                found = self.pipeline.pairs(each)
            for pairs in found:
                yield pairs.swapped(self.is_reference[pairs.a]) if self.inputs.references else pairs

    def grouped(self, policy: KeepPolicy, left_out: np.ndarray | None = None) -> Grouped:
        run, is_reference = self.pipeline.run, self.is_reference
        if not (self.is_new & self.is_comparable).any():
            return Grouped.of()
        if self.linking.best:
            return self._grouped_in_twos(self._best(left_out), policy)
        keys, takes_part = self._keys
        roles = np.where(is_reference, ASKS, LISTED if self.inputs.references else BOTH).astype(np.uint8)
        roles *= takes_part if left_out is None else takes_part & ~left_out
        order = policy.best_first(
            self.originals, is_reference, run.observer, bool(run.given.get("contained"))
        )
        each = Participants(roles, order, keys)
        found = self._grouped_in_order(each, policy).map(each.renumbered)
        found = found.map(lambda pairs: pairs[~is_reference[pairs.b]])
        if self.novelty:
            members = Pairs.joined([found.duplicates, found.spared])
            with_news = members.a[self.is_new[members.a] | self.is_new[members.b]]
            found = found.map(lambda pairs: pairs[np.isin(pairs.a, with_news)])
        return found

    def _grouped_in_twos(self, best: Pairs, policy: KeepPolicy) -> Grouped:
        pairs = Pairs(best.b, best.a, best.scores)[np.argsort(best.a)]
        if sparing := Sparing.of(self.corpus, self.traits.extras, policy.text_only):
            holds = sparing.holds(pairs.a, pairs.b)
            return Grouped(pairs[holds], pairs[~holds])
        return Grouped.of(pairs)

    def _grouped_in_order(self, each: Participants, policy: KeepPolicy) -> Grouped:
        if self.same.equality and each.keys is not None:
            return group_equals(
                each.in_order(each.keys), each.in_order(each.roles), self.pipeline.family.perfect
            )
        if sparing := Sparing.of(self.corpus, self.traits.extras, policy.text_only):
            each = replace(each, variants=sparing.variants())
            sparing = sparing if each.order is None else sparing.reordered(each.order)
        return group_similar(
            self.pipeline.join(each), policy.linkage == "connected", sparing, self.pipeline.run.context
        )
