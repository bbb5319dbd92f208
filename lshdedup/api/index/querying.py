"""Answering queries from an open index."""

import json
import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lshdedup import arrays
from lshdedup.api.index.equals import Equals
from lshdedup.errors import Reason, UsageError
from lshdedup.families import Family
from lshdedup.families.items import Items
from lshdedup.index.access import Writer
from lshdedup.index.corpus import bytes_of, text_of
from lshdedup.index.ignored import Ignored
from lshdedup.index.manifest import Manifest
from lshdedup.joins.lookups import BucketLookup, ContainmentLookup
from lshdedup.joins.runs.words import split_words
from lshdedup.pipeline import Pipeline
from lshdedup.request.settings import Reading, Selection
from lshdedup.results.groups.listing import matches
from lshdedup.results.groups.model import Match
from lshdedup.results.relations.relation import Traits, relate
from lshdedup.results.relations.traits import StoredTraits, traits_of
from lshdedup.sources.content import Content
from lshdedup.sources.inputs import Inputs
from lshdedup.sources.records.fields import Kind, WantedFields
from lshdedup.sources.records.values import entry_of, entry_of_object, records_of
from lshdedup.stages.minhash import minhash
from lshdedup.stages.minhash.layout import Layout
from lshdedup.stages.shingle import Shingled
from lshdedup.stages.shingle.demand import Demand
from lshdedup.stages.shingle.shingling import encode_values
from lshdedup.stages.shingle.tasks import may_hold_records
from lshdedup.stages.shingle.update import read_again, update_index
from lshdedup.workspace import Workspace


@dataclass(frozen=True, slots=True)
class Answer:
    query: str
    matches: tuple[Match, ...]
    skipped: str | None = None  # why the query could not be compared
    hint: str | None = None  # why it may have found nothing

    def as_json(self) -> dict[str, Any]:
        fields = {"query": self.query, "matches": [match.as_json() for match in self.matches]}
        return fields | {name: why for name in ("skipped", "hint") if (why := getattr(self, name))}


def typed_values(text: str, content: str, reading: Reading) -> tuple[Any, dict[int, Any]]:
    """One typed document as a batch, and its problem. A set or a vector is a list, or a record with one."""
    if content == "text":
        return [bytes_of(text)], {}
    wanted = replace(WantedFields.of(reading), kind=Kind(content))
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
    return BucketLookup(shingled.sets, layout, pipeline.family)


def _equality(same: Sequence[str], top: int | None) -> str | None:
    wanted = {same} if isinstance(same, str) else set(same)
    if not wanted <= {"bytes", "text"}:
        raise UsageError(f"query takes --same bytes or --same text, not {min(wanted - {'bytes', 'text'})!r}.")
    if top is not None and top < 1:
        raise UsageError(f"--top must be 1 or more, not {top}.")
    return min(wanted, default=None)


class Querier:
    def __init__(self, pipeline: Pipeline) -> None:
        run, manifest = pipeline.run, pipeline.shingled.manifest
        self._run, self._corpus, self._manifest = run, pipeline.corpus, manifest
        self._pipeline, self._family, self._request = pipeline, pipeline.family, pipeline.request
        self.lookup: BucketLookup | ContainmentLookup | None = None  # which `--same` does without
        self._traits, self._explaining = StoredTraits(pipeline.shingled, run.context), threading.Lock()
        self._equals = Equals(pipeline.shingled, self._traits, run.context)
        self._reading = manifest.options[0][0] if manifest.options else Reading()

    def open_lookup(self, layout: Layout | None) -> None:
        """`layout` is that of the stored buckets, unless the search is for containment."""
        self.lookup = (
            _bucket_lookup(self._pipeline, layout)
            if layout
            else ContainmentLookup(self._pipeline.shingled.sets, self._family, self._run.context)
        )

    def _matches(self, items: Items, top: int | None, traits: Traits | None, same: str | None) -> list[Match]:
        if same and traits:
            return self._equals.of_document(traits, same)[:top]
        assert self.lookup
        documents, scores = self.lookup.neighbours(items, top)
        relations = None
        if traits and len(documents):
            with self._explaining:
                self._traits.learn_wording(documents)
                content = self._manifest.scheme.content
                relations = relate(traits.repeated(len(documents)), self._traits.of(documents), content)
        return matches(self._corpus, self._family, documents, scores, relations, items.sizes)

    def _hint(self, text: str) -> str | None:
        """A text that is shorter than a shingle shares none with any longer one."""
        scheme, words = self._manifest.scheme, split_words(text).folded
        unit, size = scheme.window
        if not scheme.is_shingled or not 0 < len(words if unit == "word" else " ".join(words)) < size:
            return None
        return (
            f"too short to match: this index compares runs of {size} {unit}s. Give more of the text, with "
            "--contained, or make an index with a shorter --shingle, such as char:3."
        )

    def answer_text(self, text: str, top: int | None, explain: bool, same: Sequence[str]) -> Answer:
        equality, workspace = _equality(same, top), self._run.context.workspace
        items = encode_text(self._family, text, self._reading, workspace, self._manifest.ignored)
        data = bytes_of(text)
        traits = traits_of(Content(data), None, items, self._family) if explain or equality else None
        found, problem = self._matches(items, top, traits, equality), items.problems.get(0)
        hint = None if found or problem or equality else self._hint(text)
        return Answer(text, tuple(found), str(problem) if problem else None, hint)

    def answer_files(
        self, inputs: Inputs, top: int | None, explain: bool, same: Sequence[str]
    ) -> Iterator[Answer]:
        """The files become a temporary index of their own, so they are read just as the indexed ones were."""
        context, equality = self._run.context, _equality(same, top)
        demand = Demand("all" if explain or equality else "none", inventory=bool(equality))
        reading = self._reading if self._reading.read_as == "text" else replace(self._reading, read_as="auto")
        manifest = Manifest(self._manifest.scheme, self._manifest.target, options=((reading, Selection()),))
        writer = Writer(context.scratch, replace(manifest, ignored=self._manifest.ignored))
        spooled = inputs.spool(context.workspace)
        update_index(writer, inputs.sources, self._request, spooled, demand, context)
        for _, name, reason, detail in writer.manifest.passed_over:
            yield Answer(name, (), f"{reason}: {detail}")
        identical: dict[int, list[Match]] = {}
        if equality:
            identical = self._equals.of_files(
                Shingled.of(writer.manifest, writer.catalog, context, spooled=spooled)
            )
            files = np.arange(len(writer.catalog))
            is_due = may_hold_records(writer.catalog, files, writer.manifest.options)
            is_due = (is_due & ~np.isin(files, [*identical])) | (~is_due & (equality == "text"))
            read_again(writer, files[is_due], demand, context, spooled)
            for file in files[~is_due].tolist():
                yield Answer(
                    text_of(writer.catalog.names[file].as_py()), tuple(identical.get(file, [])[:top])
                )
        asked = Shingled.of(writer.manifest, writer.catalog, context)
        corpus, traits = asked.corpus, StoredTraits(asked, context)
        skipped = (each for each in corpus.skipped() if not equality or Reason(each.reason).may_pass)
        reasons = {each.id: ": ".join(filter(None, (each.reason, each.detail))) for each in skipped}
        for chunk in arrays.slices(corpus.count, 1 << 12):
            documents = np.arange(chunk.start, chunk.stop)
            owners = corpus.files_of(documents).tolist()
            for document, name, file in zip(documents, corpus.id_texts(documents), owners, strict=True):
                own = traits.of(np.array([document])) if explain or equality else None
                found = [
                    *identical.get(file, ()),
                    *self._matches(corpus.sets.items_of(document), top, own, equality),
                ]
                yield Answer(
                    name, tuple(dict.fromkeys(found) if equality else found)[:top], reasons.get(name)
                )
