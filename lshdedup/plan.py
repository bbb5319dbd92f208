"""S-curves: how hashes are combined, and the combination that reaches a recall.

Everything here is in terms of agreement, the chance that two documents agree on one hash.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from lshdedup.errors import UsageError
from lshdedup.request.settings import MOST_HASHES, Target

USUAL_HASHES = 128
Chance = TypeVar("Chance", float, np.ndarray)


@dataclass(frozen=True)
class Plan:
    """AND and OR steps, applied to the hashes from left to right. The usual case is rows, then bands."""

    steps: tuple[tuple[str, int], ...]

    @classmethod
    def banded(cls, bands: int, rows: int) -> "Plan":
        return cls((("and", rows), ("or", bands)))

    @classmethod
    def parse(cls, construction: str) -> "Plan":
        steps = [
            re.fullmatch(r"\s*(and|or):([1-9][0-9]{0,5})\s*", step)
            for step in construction.lower().split(",")
        ]
        if not all(steps):
            raise UsageError(f"--construction must be steps such as and:6,or:21, not {construction!r}.")
        return cls(tuple((step[1], int(step[2])) for step in steps if step))

    def __str__(self) -> str:
        return ",".join(f"{operator}:{count}" for operator, count in self.steps)

    @property
    def hashes(self) -> int:
        return math.prod(count for _, count in self.steps)

    @property
    def rows(self) -> int:
        """How many hashes make one bucket key: all that the leading AND steps take."""
        rows = 1
        for operator, count in self.steps:
            if operator == "or" and count > 1:
                break
            rows *= count
        return rows

    @property
    def bands(self) -> int:
        return math.prod(count for operator, count in self.steps if operator == "or")

    @property
    def is_banded(self) -> bool:
        """Whether sharing a bucket is all that makes a candidate."""
        return self.bands * self.rows == self.hashes

    def band_starts(self) -> np.ndarray:
        """The first hash of each band. A later AND needs its first part to hold, so only that is bucketed."""
        starts, span = np.zeros(1, np.int64), 1
        for operator, count in self.steps:
            if operator == "or":
                starts = (span * np.arange(count)[:, None] + starts).ravel()
            span *= count
        return starts

    def chance(self, agreement: Chance) -> Chance:
        """Of becoming a candidate."""
        for operator, count in self.steps:
            agreement = agreement**count if operator == "and" else 1 - (1 - agreement) ** count
        return agreement

    def accepts(self, agreeing: np.ndarray) -> np.ndarray:
        """Which pairs are candidates, given a row for each that says which hashes agree."""
        held = agreeing[:, : self.hashes]
        for operator, count in self.steps:
            grouped = held.reshape(len(held), held.shape[1] // count, count)
            held = (np.logical_and if operator == "and" else np.logical_or).reduce(grouped, axis=2)
        return held[:, 0]


def bands_needed(agreement: float, rows: int, recall: float) -> int:
    """The fewest bands of so many rows that reach the recall; past MOST_HASHES if none can."""
    band_agrees = agreement**rows
    if band_agrees >= 1:
        return 1
    if band_agrees < 1e-12:
        return MOST_HASHES + 1
    return max(1, math.ceil(math.log1p(-recall) / math.log1p(-band_agrees)))


def sufficient_plans(agreement: float, recall: float, most_hashes: int) -> Iterator[Plan]:
    """For each number of rows, the smallest plan that reaches the recall."""
    for rows in range(1, most_hashes + 1):
        if (bands := bands_needed(agreement, rows, recall)) * rows > most_hashes:
            return
        yield Plan.banded(bands, rows)


def _most_rows(agreement: float, recall: float, hashes: int) -> Plan:
    rows = max((plan.rows for plan in sufficient_plans(agreement, recall, hashes)), default=1)
    return Plan.banded(hashes // rows, rows)


def _unchecked_plan(agreement: float, target: Target) -> Plan:
    if target.construction:
        return Plan.parse(target.construction)
    hashes = target.hashes or USUAL_HASHES
    if target.bands:
        return Plan.banded(target.bands, target.rows or max(1, hashes // target.bands))
    rows = target.rows or 1
    if not target.hashes:
        hashes = max(hashes, rows * bands_needed(agreement, rows, target.recall))
    if target.rows or hashes > MOST_HASHES:
        return Plan.banded(max(1, hashes // rows), rows)
    return _most_rows(agreement, target.recall, hashes)


def usual_plan(agreement: float, target: Target) -> Plan:
    """What the target spells out, or else the most rows that reach its recall at this agreement."""
    plan = _unchecked_plan(agreement, target)
    if plan.hashes > MOST_HASHES:
        fix = "Ask for closer pairs or a lower --recall" if target.is_planned else "Use fewer bands or rows"
        raise UsageError(f"This plan needs more than the limit of {MOST_HASHES:,} hashes. {fix}.")
    if target.hashes and plan.hashes > target.hashes:
        raise UsageError(f"This plan needs {plan.hashes} hashes, but --hashes is {target.hashes}. Raise it.")
    return plan
