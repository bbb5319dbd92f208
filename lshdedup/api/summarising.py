"""From what a run has at hand to its summary."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from lshdedup import arrays
from lshdedup.api.summary import Summary
from lshdedup.errors import Reason
from lshdedup.index.corpus import Corpus, Skipped
from lshdedup.pipeline import Pipeline
from lshdedup.results.relations.any_file import ByBytes
from lshdedup.settings import Scheme
from lshdedup.sources.decoding.compression import SUFFIXES
from lshdedup.stages.minhash.layout import Layout


def described_plan(layout: Layout) -> dict[str, Any]:
    plan = layout.plan
    recall = plan.chance(layout.family.floor_agreement)
    return {
        "bands": plan.bands,
        "rows": plan.rows,
        "construction": str(plan),
        "hashes": layout.hashes,
        "recall": recall,
    }


def shortness_hint(corpus: Corpus, scheme: Scheme) -> list[str]:
    """Below about twice its length, one changed word spoils most of a document's shingles."""
    unit, size = scheme.window
    if not scheme.is_shingled or (unit == "word" and size == 1):
        return []
    sizes, words = corpus.columns("size", "words")
    has_words = (sizes > 0) & (words > 0)
    is_short = has_words & (words < 2 * size if unit == "word" else sizes == 1)
    if 2 * np.count_nonzero(is_short) <= np.count_nonzero(has_words):
        return []
    better = "char:3" if unit == "word" or size > 3 else "char:1" if size == 2 else "char:2"
    return [
        f"Most documents are too short for {scheme.shingle}, so only near-exact copies match. "
        f"Try --shingle {better}."
    ]


def tables_hint(corpus: Corpus) -> list[str]:
    """In a folder, a CSV file is one document unless a field is named."""
    catalog = corpus.catalog
    is_table = arrays.ends_with(catalog.names, [".csv", ".tsv"], ["", *SUFFIXES]) & (
        catalog.facts["format"] == 0
    )
    if 2 * catalog.facts["size"][is_table].sum() <= catalog.facts["size"].sum():
        return []
    return ["Each CSV file was compared as one document. To compare their rows, give --text-field COLUMN."]


def _failed_by_bytes(corpus: Corpus, by_bytes: ByBytes) -> Iterator[Skipped]:
    names = corpus.id_texts(np.array(list(by_bytes.failures), np.int64))
    return (
        Skipped(name, each.reason, each.detail)
        for name, each in zip(names, by_bytes.failures.values(), strict=True)
    )


def skipped_documents(pipeline: Pipeline, by_bytes: ByBytes | None = None) -> Iterator[Skipped]:
    yield from (Skipped(*entry[1:]) for entry in pipeline.shingled.manifest.passed_over)
    yield from pipeline.corpus.skipped(but=by_bytes.tried if by_bytes else None)
    yield from _failed_by_bytes(pipeline.corpus, by_bytes) if by_bytes else ()


def summarise(pipeline: Pipeline, same: Sequence[str] = (), by_bytes: ByBytes | None = None) -> Summary:
    corpus, manifest, family = pipeline.corpus, pipeline.shingled.manifest, pipeline.family
    unread = corpus.reason_counts(but=by_bytes.tried if by_bytes else None)
    if by_bytes:
        unread.update(each.reason for each in by_bytes.failures.values())
    scheme, updated = manifest.scheme, pipeline.shingled.counts
    counts: dict[str, Any] = (vars(updated) if updated else {}) | pipeline.run.counts
    reasons = unread + Counter(Reason(entry[2]) for entry in manifest.passed_over)
    summary = Summary(
        files=len(corpus.catalog),
        documents=corpus.count - unread.total(),
        skipped=reasons.total(),
        skipped_by_reason={str(reason): count for reason, count in reasons.most_common()},
        metric=scheme.metric,
        shingle=scheme.shingle if scheme.is_shingled else None,
        plan=described_plan(pipeline.signed.layout) if pipeline.signed and not by_bytes else None,
        hints=[] if by_bytes else shortness_hint(corpus, scheme) + tables_hint(corpus),
        same=list(same),
        weights="rarity" if pipeline.rarity else "none",
        partly_read=corpus.partly_read,
        **counts,
    )
    summary.left_out = dict(summary.left_out)
    if not scheme.has_distance:
        summary.threshold = family.floor
    elif family.target.max_distance is not None or family.target.threshold:
        summary.max_distance = round(abs(family.floor), 11)
    if summary.plan and family.target.is_planned and summary.plan["recall"] < family.target.recall:
        summary.hints.append(
            f"So few hashes cannot reach a recall of {family.target.recall}. Raise --hashes."
        )
    summary.seconds = round(time.monotonic() - pipeline.run.started, 3)
    return summary
