"""Giving the report's page what it asks of a search."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lshdedup.api.summarising import summarise
from lshdedup.index.ids import IdFinder
from lshdedup.pipeline import Pipeline
from lshdedup.results.groups.model import Group
from lshdedup.results.originals import Originals
from lshdedup.results.report import Totals, render_report


def _totals(pipeline: Pipeline, originals: Originals, sources: tuple[str, ...]) -> Totals:
    summary, family = summarise(pipeline), pipeline.family
    of_what = f" of {summary.shingle} shingles" if summary.shingle else ""
    return Totals(
        summary.documents,
        summary.skipped,
        int(originals.bytes_of(np.flatnonzero(pipeline.corpus.sets.sizes)).sum()),
        summary.duplicate_bytes or 0,
        float(family.similarity(np.array([family.floor]))[0]),
        f"{summary.metric.title()} similarity{of_what}",
        sources or (pipeline.run.index or "",),
    )


def report_page(
    pipeline: Pipeline,
    originals: Originals,
    groups: list[Group],
    is_reference: np.ndarray,
    sources: tuple[str, ...],
) -> str:
    family, store = pipeline.family, pipeline.corpus.sets.store
    ids = [id for group in groups for id in (group.keep, *(match.id for match in group.duplicates))]
    numbers = dict(zip(ids, IdFinder(pipeline.corpus).find_texts(ids).tolist(), strict=True))

    def texts(wanted: Sequence[str], most_characters: int) -> Mapping[str, str]:
        found = dict(originals.texts(np.array([numbers[id] for id in wanted], np.int64), most_characters))
        return {id: found[numbers[id]] for id in wanted if numbers[id] in found}

    def similarities(members: Sequence[str]) -> list[list[float]]:
        own = np.array([numbers[id] for id in members], np.int64)
        scores = family.measure(store, np.repeat(own, len(own)), store, np.tile(own, len(own)), -math.inf)
        return family.similarity(scores).reshape(len(own), -1).tolist()

    totals = _totals(pipeline, originals, sources)
    pipeline.run.observer.begin("Writing the report", 0, "")
    return render_report(groups, totals, texts, similarities, lambda id: bool(is_reference[numbers[id]]))
