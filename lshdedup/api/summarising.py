"""From what a run has at hand to its summary."""

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from lshdedup.api.hints import hints_for
from lshdedup.api.summary import Summary
from lshdedup.errors import Reason
from lshdedup.index.corpus import Skipped
from lshdedup.index.shards import are_final
from lshdedup.pipeline import Pipeline
from lshdedup.results.relations.any_file import ByBytes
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


def _not_to_tell(pipeline: Pipeline, by_bytes: ByBytes | None) -> np.ndarray:
    """Or one bad row in a final shard would fail `--strict` for ever."""
    corpus, is_final = pipeline.corpus, np.zeros(pipeline.corpus.count, bool)
    is_final = corpus.spread(are_final(corpus.catalog)) if pipeline.request.append else is_final
    return is_final | by_bytes.tried if by_bytes else is_final


def skipped_documents(pipeline: Pipeline, by_bytes: ByBytes | None = None) -> Iterator[Skipped]:
    yield from (Skipped(*entry[1:]) for entry in pipeline.shingled.manifest.passed_over)
    yield from pipeline.corpus.skipped(but=_not_to_tell(pipeline, by_bytes))
    if by_bytes:
        names = pipeline.corpus.id_texts(np.array(list(by_bytes.failures), np.int64))
        for name, each in zip(names, by_bytes.failures.values(), strict=True):
            yield Skipped(name, each.reason, each.detail)


def summarise(pipeline: Pipeline, layout: Layout | None = None, by_bytes: ByBytes | None = None) -> Summary:
    """`layout` is that of the bands, if the run used any."""
    corpus, manifest, family = pipeline.corpus, pipeline.shingled.manifest, pipeline.family
    unread = corpus.reason_counts(but=by_bytes.tried if by_bytes else None)
    told = corpus.reason_counts(but=_not_to_tell(pipeline, by_bytes))
    if by_bytes:
        failed = Counter(each.reason for each in by_bytes.failures.values())
        unread, told = unread + failed, told + failed
    request, scheme, updated = pipeline.request, manifest.scheme, pipeline.shingled.counts
    counts: dict[str, Any] = (vars(updated) if updated else {}) | pipeline.run.counts
    reasons = told + Counter(Reason(entry[2]) for entry in manifest.passed_over)
    summary = Summary(
        files=len(corpus.catalog),
        documents=corpus.count - unread.total(),
        skipped=reasons.total(),
        skipped_by_reason={str(reason): count for reason, count in reasons.most_common()},
        metric=scheme.metric,
        shingle=scheme.shingle if scheme.is_shingled else None,
        plan=described_plan(layout) if layout else None,
        contained=request.contained,
        same=list(dict.fromkeys(request.same)),
        weights=request.weights or "none",
        best=request.best,
        partly_read=corpus.partly_read,
        **counts,
    )
    summary.left_out = dict(summary.left_out)
    if not scheme.has_distance:
        summary.threshold = family.floor
    elif family.target.max_distance is not None or family.target.threshold:
        summary.max_distance = round(abs(family.floor), 11)
    summary.hints = [] if by_bytes else hints_for(pipeline, summary)
    summary.seconds = round(time.monotonic() - pipeline.run.started, 3)
    return replace(summary, **pipeline.run.chosen)
