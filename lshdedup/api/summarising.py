"""From what a run has at hand to its summary."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from lshdedup.api.summary import Summary, described_plan, shortness_hint
from lshdedup.errors import Reason
from lshdedup.families import Family
from lshdedup.index.corpus import Corpus
from lshdedup.index.manifest import Manifest
from lshdedup.stages.minhash import Layout


def summarise(
    corpus: Corpus, manifest: Manifest, family: Family, layout: Layout | None, counts: Mapping[str, Any]
) -> Summary:
    scheme = manifest.scheme
    reasons = corpus.reason_counts + Counter(Reason(entry[2]) for entry in manifest.passed_over)
    summary = Summary(
        files=len(corpus.catalog),
        documents=corpus.count - corpus.reason_counts.total(),
        skipped=reasons.total(),
        skipped_by_reason={str(reason): count for reason, count in reasons.most_common()},
        metric=scheme.metric,
        shingle=scheme.shingle if scheme.is_shingled else None,
        plan=described_plan(layout) if layout else None,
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
    return summary
