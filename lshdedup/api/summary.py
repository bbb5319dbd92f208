"""What a run found and did, in numbers."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from lshdedup.errors import Reason
from lshdedup.index.corpus import Corpus
from lshdedup.settings import Scheme
from lshdedup.stages.minhash import Layout


@dataclass
class Summary:
    """Counts of what is in the index, then of what this run did. What a command does not do is None."""

    files: int = 0
    documents: int = 0
    skipped: int = 0
    skipped_by_reason: Mapping[str, int] = field(default_factory=dict)
    left_out: Mapping[str, int] = field(default_factory=dict)
    metric: str = "jaccard"
    shingle: str | None = None
    threshold: float | None = None
    max_distance: float | None = None
    plan: Mapping[str, Any] | None = None
    files_read: int | None = None
    files_removed: int | None = None
    documents_read: int | None = None
    new_documents: int | None = None
    candidates: int | None = None
    unusable_candidates: int | None = None
    pairs: int | None = None
    groups: int | None = None
    duplicates: int | None = None
    duplicate_bytes: int | None = None
    hints: list[str] = field(default_factory=list)
    seconds: float = 0.0

    @property
    def unreadable(self) -> int:
        """How many of the skipped may have had text."""
        return sum(count for reason, count in self.skipped_by_reason.items() if Reason(reason).is_failure)

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"unreadable": self.unreadable}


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
