"""Giving the report's page what it asks of a search."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from lshdedup.api.matching import Matching
from lshdedup.api.summary import Summary
from lshdedup.engines import in_shares
from lshdedup.index.catalog import FORMATS
from lshdedup.index.ids import IdFinder
from lshdedup.joins.grouping import Grouped
from lshdedup.pipeline import Pipeline
from lshdedup.request import Request
from lshdedup.results.groups.file import read_entries
from lshdedup.results.groups.listing import as_groups
from lshdedup.results.groups.model import Group
from lshdedup.results.originals import Originals
from lshdedup.results.report import Setting, Totals, render_report
from lshdedup.results.report.commands import Command, filter_command, quarantine_command
from lshdedup.results.report.evidence import members
from lshdedup.results.report.limits import LIMITS
from lshdedup.results.report.rows import read_table, row_texts
from lshdedup.sources.inputs import InMemory, Table
from lshdedup.stages.pairs import Pairs
from lshdedup.stages.verify import exact_pairs
from lshdedup.storage import open_input, place_at


def _read(shared: tuple[Originals, int], documents: np.ndarray) -> list[tuple[int, str]]:
    originals, most = shared
    is_row = originals.corpus.catalog.has_columns[originals.corpus.files_of(documents)]
    return [*originals.texts(documents[~is_row], most), *row_texts(originals, documents[is_row], most)]


def page_of(
    pipeline: Pipeline, groups: Sequence[Group], numbers: Mapping[str, int], totals: Totals, setting: Setting
) -> str:
    """`numbers` has the document of each member whose text is to be shown."""
    family, corpus, context = pipeline.family, pipeline.corpus, pipeline.run.context

    def texts(wanted: Sequence[str], most_characters: int) -> Mapping[str, str]:
        """Workers read them, and each file once."""
        documents = np.array([numbers[id] for id in wanted if id in numbers], np.int64)
        files = np.unique(owners := corpus.files_of(documents))
        shares = in_shares(files, corpus.catalog.facts["size"][files], context.part_bytes)
        tasks = (documents[(owners >= some[0]) & (owners <= some[-1])] for some in shares if len(some))
        shared = context.engine.share((Originals.of(pipeline.shingled), most_characters))
        found = dict(chain.from_iterable(context.engine.map(_read, shared, tasks)))
        return {id: found[numbers[id]] for id in wanted if numbers.get(id) in found}

    def similarities(pairs: Sequence[tuple[str, str]]) -> list[float]:
        a, b = (np.array([numbers[pair[side]] for pair in pairs], np.int64) for side in (0, 1))
        return family.similarity(exact_pairs(a, b, family, corpus.sets, context).scores).tolist()

    return render_report(groups, totals, setting, texts, similarities, context.engine)


def earlier_lines(paths: Sequence[str]) -> Iterator[dict[str, Any]]:
    for path in paths:
        if not place_at(path).absence():  # `--accept` is yet to make it
            with open_input(path) as stream:
                yield from read_entries(stream, path, dict)


def _totals(matching: Matching, summary: Summary) -> Totals:
    family, equality = matching.pipeline.family, matching.pipeline.request.equality
    of_what = f" of {summary.shingle} shingles" if summary.shingle else ""
    of_what += "" if summary.weights == "none" else f", weighted by {summary.weights}"
    measure = "Containment" if summary.contained else f"{summary.metric.title()} similarity"
    if summary.fields:
        measure = f"A {'learnt score' if summary.learnt else 'score'} over {len(summary.fields)} fields"
    return Totals(
        summary.documents,
        summary.skipped,
        int(matching.originals.bytes_of(np.flatnonzero(matching.is_comparable)).sum()),
        summary.duplicate_bytes or 0,
        1.0 if equality else float(family.similarity(np.array([family.floor]))[0]),
        f"The same {equality}" if equality else measure + of_what,
        tuple(source.name for source in matching.inputs.sources) or (matching.pipeline.run.index or "",),
        summary.contained,
        bool(summary.fields),
    )


def _candidates(matching: Matching, found: Pairs) -> Grouped:
    """Beside what the search has `found`: each reference with the rows that count it among their closest."""
    pipeline, closest = matching.pipeline, Pairs.joined([])
    freely = replace(matching, pipeline=replace(pipeline, request=pipeline.request.without("best")))
    for batch in freely.pairs():
        pairs = Pairs.joined([closest, batch])
        pairs = pairs[np.lexsort((pairs.b, -pairs.scores, pairs.a))]
        closest = pairs[np.arange(len(pairs)) - np.searchsorted(pairs.a, pairs.a) < LIMITS.candidates]
    others = Pairs(closest.b, closest.a, closest.scores)
    own, known = (each.a.astype(np.int64) << 32 | each.b for each in (others, found))
    return Grouped(found, others[~np.isin(own, known)])


def _counterparts(request: Request, summary: Summary) -> tuple[Sequence[str], Sequence[str]]:
    """The fields of the sources, and in the same order those of the references that they were set against."""
    if summary.fields:
        return [each["name"] for each in summary.fields], [each["against"] for each in summary.fields]
    ours, theirs = request.text_fields or ("text",), request.against_text_fields
    return (ours, theirs) if len(ours) == len(theirs) else ((), ())


def _commands(matching: Matching, documents: np.ndarray) -> Iterator[Command]:
    corpus, originals, inputs = matching.corpus, matching.originals, matching.inputs
    if any(isinstance(source, InMemory | Table) for source in inputs.all):
        return
    files = np.unique(corpus.files_of(documents[~matching.is_reference[documents]])).tolist()
    formats = corpus.catalog.facts["format"]
    fixed = [file for file in files if formats[file] or place_at(originals.path(file)).obstacle]
    if len(fixed) < len(files):
        yield quarantine_command()
    if fixed:
        sources = [source.name for source in inputs.sources] or list(map(originals.path, files))
        is_one_file = len(sources) == 1 and sources[0] in (originals.name(fixed[0]), originals.path(fixed[0]))
        yield filter_command(
            matching.pipeline.request, sources, FORMATS[formats[fixed[0]]] if is_one_file else None
        )


def report_page(matching: Matching, grouped: Grouped, summary: Summary) -> str:
    pipeline, inputs = matching.pipeline, matching.inputs
    is_row = matching.corpus.spread(matching.corpus.catalog.has_columns)
    is_matching = bool(inputs.references) and is_row[matching.is_comparable].all()
    grouped = _candidates(matching, grouped.duplicates) if is_matching else grouped
    explaining: dict[str, Any] = {"explains": True} if summary.fields else {}
    family, is_reference = replace(pipeline.family, **explaining), matching.is_reference
    groups = list(
        as_groups(matching.digests, family, grouped, matching.traits, is_reference, inputs.folders())
    )
    pipeline.run.observer.begin("Writing the report", 0, "")
    ids = list(dict.fromkeys(chain.from_iterable(map(members, groups))))
    documents = IdFinder(matching.corpus).find_texts(ids)
    by_document = dict(zip(documents.tolist(), ids, strict=True))
    table = read_table(
        matching.originals, by_document, is_reference, _counterparts(pipeline.request, summary)
    )
    setting = Setting(
        "matches" if is_matching else "groups",
        scope=[source.path for source in inputs.all] or [place_at(pipeline.run.index or "").resolved().text],
        references=[source.name for source in inputs.references],
        fixed=frozenset(ids[at] for at in np.flatnonzero(is_reference[documents]).tolist()),
        commands=list(_commands(matching, documents)),
        earlier=list(earlier_lines(pipeline.request.decisions)),
        # Of a table in memory, only the compared columns are at hand.
        table=replace(table, whole=not any(isinstance(source, Table) for source in inputs.all)),
        best=pipeline.request.best,
    )
    numbers = dict(zip(ids, documents.tolist(), strict=True))
    return page_of(pipeline, groups, numbers, _totals(matching, summary), setting)
