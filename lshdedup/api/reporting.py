"""Giving the report's page what it asks of a search."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lshdedup.api.matching import Matching
from lshdedup.api.summary import Summary
from lshdedup.index.ids import IdFinder
from lshdedup.results.groups.model import Group
from lshdedup.results.report import Totals, render_report


def _totals(matching: Matching, summary: Summary) -> Totals:
    family, equality = matching.pipeline.family, matching.same.equality
    of_what = f" of {summary.shingle} shingles" if summary.shingle else ""
    of_what += "" if summary.weights == "none" else f", weighted by {summary.weights}"
    measure = "Containment" if summary.contained else f"{summary.metric.title()} similarity"
    return Totals(
        summary.documents,
        summary.skipped,
        int(matching.originals.bytes_of(np.flatnonzero(matching.is_comparable)).sum()),
        summary.duplicate_bytes or 0,
        1.0 if equality else float(family.similarity(np.array([family.floor]))[0]),
        f"The same {equality}" if equality else measure + of_what,
        tuple(source.name for source in matching.inputs.all) or (matching.pipeline.run.index or "",),
        summary.contained,
    )


def report_page(matching: Matching, groups: list[Group], summary: Summary) -> str:
    family, store = matching.pipeline.family, matching.corpus.sets.store
    ids = [
        id for group in groups for id in (group.keep, *(each.id for each in group.duplicates + group.spared))
    ]
    numbers = dict(zip(ids, IdFinder(matching.corpus).find_texts(ids).tolist(), strict=True))

    def texts(wanted: Sequence[str], most_characters: int) -> Mapping[str, str]:
        documents = np.array([numbers[id] for id in wanted], np.int64)
        found = dict(matching.originals.texts(documents, most_characters))
        return {id: found[numbers[id]] for id in wanted if numbers[id] in found}

    def similarities(members: Sequence[str]) -> list[list[float]]:
        own = np.array([numbers[id] for id in members], np.int64)
        scores = family.measure(store, np.repeat(own, len(own)), store, np.tile(own, len(own)), -math.inf)
        return family.similarity(scores).reshape(len(own), -1).tolist()

    def is_reference(id: str) -> bool:
        return bool(matching.is_reference[numbers[id]])

    totals = _totals(matching, summary)
    matching.pipeline.run.observer.begin("Writing the report", 0, "")
    return render_report(groups, totals, texts, similarities, is_reference)
