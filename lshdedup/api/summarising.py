"""From what a run has at hand to its summary."""

import time
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from lshdedup.api.summary import Summary
from lshdedup.errors import Reason
from lshdedup.index.corpus import Corpus, Skipped
from lshdedup.pipeline import Pipeline
from lshdedup.settings import Scheme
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


def skipped_documents(pipeline: Pipeline) -> Iterator[Skipped]:
    yield from (Skipped(*entry[1:]) for entry in pipeline.shingled.manifest.passed_over)
    yield from pipeline.corpus.skipped()


def summarise(pipeline: Pipeline) -> Summary:
    corpus, manifest, family = pipeline.corpus, pipeline.shingled.manifest, pipeline.family
    scheme, updated = manifest.scheme, pipeline.shingled.counts
    counts: dict[str, Any] = (vars(updated) if updated else {}) | pipeline.run.counts
    reasons = corpus.reason_counts + Counter(Reason(entry[2]) for entry in manifest.passed_over)
    summary = Summary(
        files=len(corpus.catalog),
        documents=corpus.count - corpus.reason_counts.total(),
        skipped=reasons.total(),
        skipped_by_reason={str(reason): count for reason, count in reasons.most_common()},
        metric=scheme.metric,
        shingle=scheme.shingle if scheme.is_shingled else None,
        plan=described_plan(pipeline.signed.layout) if pipeline.signed else None,
        hints=shortness_hint(corpus, scheme),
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
