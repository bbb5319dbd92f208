"""What a run found and did, in numbers."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from lshdedup.errors import Reason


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
    spared: int | None = None
    same: list[str] = field(default_factory=list)
    partly_read: int = 0  # documents that are compared without a part that could not be read
    weights: str = "none"
    best: bool = False
    references: int | None = None  # how many of the documents are those of `--against`
    contained: bool = False  # the threshold is then a share of one document
    fields: list[dict[str, Any]] = field(default_factory=list)  # compared one by one, with what each is worth
    ignored_fields: Mapping[str, str] = field(default_factory=dict)  # and why
    learnt: bool = False  # whether their weights are the table's own
    borderline: int | None = None  # matches in the lowest quarter of the range above the threshold
    chosen: Mapping[str, Any] | None = None  # by `auto`, for texts: the `flags` and the `reason`
    changed_since_review: int | None = None  # duplicates in reviewed groups that stay for that reason
    kept_pairs: int | None = None  # pairs of the documents that decisions keep, and so leave out
    parts: Mapping[str, Mapping[str, float]] | None = None  # of a split: each one's `documents` and `share`

    @property
    def unreadable(self) -> int:
        """How many of the skipped may have had text."""
        return sum(count for reason, count in self.skipped_by_reason.items() if Reason(reason).is_failure)

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"unreadable": self.unreadable}


@dataclass
class PassageSummary(Summary):
    min_length: int = 0
    passages: int | None = None
    common: int | None = None
    common_passages: int | None = None  # that more than `common` documents hold, and that started no pair


@dataclass
class StripSummary(PassageSummary):
    common_lines: int = 0
    stripped: int = 0  # documents that had any
