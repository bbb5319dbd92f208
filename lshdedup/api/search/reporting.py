"""Giving the report's page what it asks of a search."""

from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np

from lshdedup.api.search.matching import Matching
from lshdedup.api.summary import Summary
from lshdedup.engines import in_shares
from lshdedup.index.ids import IdFinder
from lshdedup.results.groups.model import Group
from lshdedup.results.originals import Originals
from lshdedup.results.report import Totals, render_report
from lshdedup.stages.context import Context
from lshdedup.stages.verify.exact import exact_pairs


def _totals(matching: Matching, summary: Summary) -> Totals:
    family, equality = matching.pipeline.family, matching.pipeline.request.equality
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


def _read(shared: tuple[Originals, int], documents: np.ndarray) -> list[tuple[int, str]]:
    originals, most_characters = shared
    return list(originals.texts(documents, most_characters))


def _texts(
    originals: Originals, documents: np.ndarray, most_characters: int, context: Context
) -> dict[int, str]:
    """Workers read them, and each file once."""
    corpus, engine = originals.corpus, context.engine
    owners = corpus.files_of(documents)
    files = np.unique(owners)
    shares = in_shares(files, corpus.catalog.facts["size"][files], context.part_bytes)
    tasks = (documents[(owners >= some[0]) & (owners <= some[-1])] for some in shares)
    return dict(chain.from_iterable(engine.map(_read, engine.share((originals, most_characters)), tasks)))


def report_page(matching: Matching, groups: list[Group], summary: Summary) -> str:
    family, corpus, context = matching.pipeline.family, matching.corpus, matching.pipeline.run.context
    ids = [
        id for group in groups for id in (group.keep, *(each.id for each in group.duplicates + group.spared))
    ]
    numbers = dict(zip(ids, IdFinder(matching.corpus).find_texts(ids).tolist(), strict=True))

    def texts(wanted: Sequence[str], most_characters: int) -> Mapping[str, str]:
        documents = np.array([numbers[id] for id in wanted], np.int64)
        found = _texts(matching.originals, documents, most_characters, context)
        return {id: found[numbers[id]] for id in wanted if numbers[id] in found}

    def similarities(pairs: Sequence[tuple[str, str]]) -> list[float]:
        a, b = (np.array([numbers[pair[side]] for pair in pairs], np.int64) for side in (0, 1))
        return family.similarity(exact_pairs(a, b, family, corpus.sets, context).scores).tolist()

    def is_reference(id: str) -> bool:
        return bool(matching.is_reference[numbers[id]])

    totals = _totals(matching, summary)
    context.observer.begin("Writing the report", 0, "")
    return render_report(groups, totals, texts, similarities, is_reference, context.engine)
