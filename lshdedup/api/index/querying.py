"""Answering queries from an open index."""

import json
import math
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lshdedup import arrays
from lshdedup.errors import UsageError
from lshdedup.families import Family
from lshdedup.families.items import Items
from lshdedup.index.access import Writer
from lshdedup.index.corpus import bytes_of
from lshdedup.index.ignored import Ignored
from lshdedup.index.manifest import Manifest
from lshdedup.joins.lookups import BucketLookup, ContainmentLookup
from lshdedup.pipeline import Pipeline
from lshdedup.request.settings import Reading, Selection
from lshdedup.results.groups.listing import matches
from lshdedup.results.groups.model import Match
from lshdedup.results.relations.relation import Traits, relate
from lshdedup.results.relations.traits import StoredTraits, traits_of
from lshdedup.sources.content import Content
from lshdedup.sources.inputs import Inputs
from lshdedup.sources.records.fields import Kind, Wanted
from lshdedup.sources.records.values import entry_of, entry_of_object, records_of
from lshdedup.stages.minhash import minhash
from lshdedup.stages.minhash.layout import Layout
from lshdedup.stages.shingle import Shingled
from lshdedup.stages.shingle.demand import Demand
from lshdedup.stages.shingle.parts import encode_values
from lshdedup.stages.shingle.update import update_index
from lshdedup.workspace import Workspace


@dataclass(frozen=True, slots=True)
class Answer:
    query: str
    matches: tuple[Match, ...]
    skipped: str | None = None  # why the query could not be compared

    def as_json(self) -> dict[str, Any]:
        fields = {"query": self.query, "matches": [match.as_json() for match in self.matches]}
        return fields if self.skipped is None else {**fields, "skipped": self.skipped}


def typed_values(text: str, content: str, reading: Reading) -> tuple[Any, dict[int, Any]]:
    """One typed document as a batch, and its problem. A set or a vector is a list, or a record with one."""
    if content == "text":
        return [bytes_of(text)], {}
    wanted = replace(Wanted.of(reading), kind=Kind(content))
    entry = entry_of(wanted, None, [text], cells=True)
    with suppress(ValueError, RecursionError):
        if isinstance(record := json.loads(text), dict):
            entry = entry_of_object(wanted, record)
    records = records_of(wanted, [1], [entry], 1)
    return records.values, records.problems


def encode_text(
    family: Family, text: str, reading: Reading, workspace: Workspace, ignored: Ignored | None
) -> Items:
    return encode_values(family, *typed_values(text, family.scheme.content, reading), {}, workspace, ignored)


def _bucket_lookup(pipeline: Pipeline, layout: Layout) -> BucketLookup:
    run, manifest, floor = pipeline.run, pipeline.shingled.manifest, pipeline.family.floor
    shingled = minhash(pipeline.shingled, layout, run.context).shingled
    if shingled.manifest.parts != manifest.parts:
        run.observer.warn(
            "some buckets are not stored, and were made for this run alone. "
            f"`lshdedup update --index {run.index}` stores them."
        )
    recall = layout.plan.chance(float(layout.family.agreement(np.array([floor]))[0]))
    if floor < layout.family.floor and recall < manifest.target.recall:
        wanted = f"--max-distance {-floor:g}" if manifest.scheme.has_distance else f"--threshold {floor:g}"
        run.observer.warn(
            f"the buckets were planned for closer matches, so at {wanted} the recall is "
            f"{math.floor(1000 * recall) / 1000}. "
            f"To raise it: `lshdedup update --index {run.index} {wanted}`."
        )
    return BucketLookup(shingled.sets, layout, floor)


class Querier:
    def __init__(self, pipeline: Pipeline, layout: Layout | None) -> None:
        """`layout` is that of the stored buckets, unless the search is for containment."""
        run, manifest = pipeline.run, pipeline.shingled.manifest
        self._run, self._corpus, self._manifest = run, pipeline.corpus, manifest
        self._family = family = pipeline.family
        self._request = pipeline.request
        self._lookup = (
            _bucket_lookup(pipeline, layout)
            if layout
            else ContainmentLookup(pipeline.shingled.sets, family, run.context)
        )
        self._traits, self._explaining = StoredTraits(pipeline.shingled, run.context), threading.Lock()
        self._reading = manifest.options[0][0] if manifest.options else Reading()

    def _matches(self, items: Items, top: int | None, traits: Traits | None) -> tuple[Match, ...]:
        if top is not None and top < 1:
            raise UsageError(f"--top must be 1 or more, not {top}.")
        documents, scores = self._lookup.neighbours(items, top)
        relations = None
        if traits and len(documents):
            with self._explaining:
                self._traits.learn_wording(documents)
                content = self._manifest.scheme.content
                relations = relate(traits.repeated(len(documents)), self._traits.of(documents), content)
        return tuple(matches(self._corpus, self._family, documents, scores, relations, items.sizes))

    def answer_text(self, text: str, top: int | None, explain: bool) -> Answer:
        items = encode_text(
            self._family, text, self._reading, self._run.context.workspace, self._manifest.ignored
        )
        traits = traits_of(Content(bytes_of(text)), None, items, self._family) if explain else None
        return Answer(
            text, self._matches(items, top, traits), str(items.problems[0]) if items.problems else None
        )

    def answer_files(self, inputs: Inputs, top: int | None, explain: bool) -> Iterator[Answer]:
        """The files become a temporary index of their own, so they are read just as the indexed ones were."""
        context, demand = self._run.context, Demand("all" if explain else "none")
        reading = self._reading if self._reading.read_as == "text" else replace(self._reading, read_as="auto")
        manifest = Manifest(self._manifest.scheme, self._manifest.target, options=((reading, Selection()),))
        writer = Writer(context.scratch, replace(manifest, ignored=self._manifest.ignored))
        update_index(writer, inputs.sources, self._request, inputs.spool(context.workspace), demand, context)
        for _, name, reason, detail in writer.manifest.passed_over:
            yield Answer(name, (), f"{reason}: {detail}")
        asked = Shingled.of(writer.manifest, writer.catalog, context)
        corpus, traits = asked.corpus, StoredTraits(asked, context)
        reasons = {each.id: ": ".join(filter(None, (each.reason, each.detail))) for each in corpus.skipped()}
        for chunk in arrays.slices(corpus.count, 1 << 12):
            documents = np.arange(chunk.start, chunk.stop)
            for document, name in zip(documents, corpus.id_texts(documents), strict=True):
                own = traits.of(np.array([document])) if explain else None
                yield Answer(name, self._matches(corpus.sets.items_of(document), top, own), reasons.get(name))
