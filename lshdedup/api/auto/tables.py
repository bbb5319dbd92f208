"""A search that compares the rows of tables field by field. Its rows are the documents, by their numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.api.auto.reading import read_fields
from lshdedup.api.matching import Matching
from lshdedup.families.items import Store
from lshdedup.families.jaccard import Jaccard
from lshdedup.fields.columns import is_incidental
from lshdedup.fields.linking import Linker, Question
from lshdedup.fields.model import Model
from lshdedup.fields.table import Table
from lshdedup.joins.grouping import Grouped
from lshdedup.joins.grouping.extras_rule import ExtrasRule
from lshdedup.results.groups.keepers import best_first
from lshdedup.run import Run
from lshdedup.sources.inputs import Inputs
from lshdedup.stages.pairs import BATCH, Pairs

_USUAL_THRESHOLD = 0.5
_WHOLE_ROW = "(whole row)"


@dataclass(frozen=True, kw_only=True)
class LearntScore(Jaccard):
    """For whoever measures or explains given pairs. The shingles play no part."""

    model: Model = field(compare=False)
    names: tuple[str, ...]
    explains: bool = False

    def measure(self, left: Store, a: np.ndarray, right: Store, b: np.ndarray, floor: float) -> np.ndarray:
        return self.model.scores(a, b)

    def fields(self, a: np.ndarray, b: np.ndarray) -> pa.StructArray:
        parts = (
            pa.StructArray.from_arrays(list(map(arrays.null_where_nan, each)), ["agreement", "weight"])
            for each in zip(*self.model.explained(a, b), strict=True)
        )
        return pa.StructArray.from_arrays(list(parts), [*self.names, _WHOLE_ROW])


def _summary(names: Sequence[tuple[str, ...]], ignored: dict[str, str], linker: Linker) -> dict[str, Any]:
    fields = [
        {"name": own[0], "against": own[1] if own[1:] else None, "agrees": agrees, "differs": differs}
        for own, (agrees, differs) in zip(names, (linker.model.worth().round(1) + 0).tolist(), strict=True)
    ]
    learnt = {"fields": fields, "ignored_fields": ignored, "learnt": linker.is_learnt}
    return {"metric": "fields", "shingle": None, "hints": [], **learnt}


def _labels(matching: Matching, sides: Sequence[np.ndarray]) -> Pairs:
    """The decisions on pairs that this search could find."""
    if not matching.decisions:
        return Pairs.joined([])
    a, b, are_duplicates = matching.decisions.labels()
    ours, theirs = sides[0], sides[-1]
    return Pairs(a, b, are_duplicates.astype(float))[ours[a] & theirs[b] | ours[b] & theirs[a]]


@dataclass(frozen=True)
class FieldMatching(Matching):
    linker: Linker | None = None  # unless a side has no rows

    @classmethod
    def of(cls, run: Run, inputs: Inputs) -> Self:
        request = run.request
        matching = super().of(
            run.asking(request.without("threshold")), inputs
        )  # a score is nothing to plan for
        is_reference, (keys, takes_part) = matching.is_reference, matching._keys
        is_row = matching.corpus.spread(matching.corpus.catalog.has_columns)
        if others := np.count_nonzero(takes_part & ~is_row):
            run.observer.warn(
                f"--auto compares the tables' rows, and leaves out the documents that are none ({others:,}). "
                "Search those apart, such as with --exclude."
            )
        sides = [side & takes_part for side in (~is_reference, is_reference)[: 1 + bool(inputs.references)]]
        if not all(side.any() for side in sides):
            return matching
        run.observer.begin("Reading the columns", 0, "")
        are_named = [each.asks_for("text_fields") for each in (request, request.for_references)[: len(sides)]]
        columns, ignored = read_fields(matching.originals, sides, are_named)
        names, incidental = list(columns), np.array(list(map(is_incidental, columns.values())))
        table = Table.of([columns.pop(each) for each in names], run.context.workspace)
        rows = sorted(map(np.flatnonzero, sides), key=lambda own: len(own) * request.best)  # the smaller asks
        keys = np.zeros(len(takes_part), np.uint64) if keys is None else keys
        threshold = request.threshold or _USUAL_THRESHOLD
        kept = matching.decisions.kept if matching.decisions else None
        question = Question(rows[0], rows[-1], keys, _labels(matching, sides), threshold, request.best, kept)
        linker, family = Linker.of(table, incidental, question, run.context), matching.pipeline.family
        run.chosen |= _summary(names, ignored, linker)
        score = LearntScore(
            family.scheme,
            replace(family.target, threshold=threshold),
            model=linker.model,
            names=tuple(each[0] for each in names),
            explains=request.asks_for("explain"),
        )
        return replace(matching, pipeline=replace(matching.pipeline, family=score), linker=linker)

    @property
    def layout(self) -> None:
        return None

    def _across(self, linker: Linker, is_present: np.ndarray | None = None) -> Pairs:
        """The best first, with the row of the sources as `a`."""
        pairs = linker.across(self.pipeline.request.best, is_present)
        return pairs.swapped(self.is_reference[pairs.a])

    @cached_property
    def _groups(self) -> np.ndarray:
        assert self.linker
        return self.linker.groups(self.pipeline.request.linkage == "connected")

    def pairs(self) -> Iterator[Pairs]:
        if linker := self.linker:
            for pairs in [self._across(linker)] if self.inputs.references else linker.within(self._groups):
                new = pairs[self.is_new[pairs.a] | self.is_new[pairs.b]]
                yield from (new[some] for some in arrays.slices(len(new), BATCH))

    def grouped(self, left_out: np.ndarray | None = None) -> Grouped:
        if not (linker := self.linker):
            return Grouped.of()
        request, is_present = self.pipeline.request, np.ones(self.corpus.count, bool)
        is_present = is_present if left_out is None else ~left_out
        if self.inputs.references:
            across = self._across(linker, is_present)
            pairs = Pairs(across.b, across.a, across.scores)[np.unique(across.a, return_index=True)[1]]
        else:
            order = best_first(request, self.originals, self.is_reference, self.pipeline.run.observer)
            order = self.decisions.first(order, True) if self.decisions else order
            members = (
                np.flatnonzero(is_present) if order is None else order[is_present[order]].astype(np.int64)
            )
            keepers = members[arrays.classes_of(self._groups[members].astype(np.uint64))]
            pairs = linker.scored(keepers[keepers != members], members[keepers != members])
            pairs = pairs[np.argsort(pairs.b)]
        if self.decisions:
            settled, is_left = self._settled(is_present)
            pairs = self.decisions.allow(pairs[is_left[pairs.b]])
            pairs = Pairs.joined([pairs, linker.scored(settled.a, settled.b)])
        pairs = pairs[np.isin(pairs.a, pairs.a[self.is_new[pairs.a] | self.is_new[pairs.b]])]
        rule = ExtrasRule.of(self.corpus, self.traits.extras, request.text_only)
        holds = rule.holds(pairs.a, pairs.b) if rule else np.ones(len(pairs), bool)
        return Grouped(pairs[holds], pairs[~holds])
