"""The figures that describe one plan's S-curve for one family."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lshdedup.errors import UsageError
from lshdedup.families import Family
from lshdedup.plan import Plan

Points = tuple[tuple[float, float], ...]  # similarities or distances, each with its chance

_SLICES = 4000  # of an area
_FARTHEST = 1e150
_FAINT = 0.005  # a chance too small to see in a drawing


@dataclass(frozen=True)
class Sensitivity:
    """Pairs within `d1` collide with chance `p1` or more; pairs beyond `d2` with `p2` or less."""

    d1: float
    d2: float
    p1: float
    p2: float


def hashes_needed(error: float, confidence: float) -> int:
    """For the share of agreeing hashes to be within the error of its expectation, with this confidence."""
    if not 1e-6 <= error < 1:
        raise UsageError(f"--error must be at least 0.000001 and below 1, not {error!r}.")
    if not 0 < confidence < 1:
        raise UsageError(f"--confidence must be above 0 and below 1, such as 0.95, not {confidence!r}.")
    return math.ceil(2 / error**2 * math.log(2 / (1 - confidence)))


def _crossing(is_past: Callable[[float], bool]) -> float:
    """The agreement from which something holds, by bisection."""
    low, high = 0.0, 1.0
    for _ in range(52):
        middle = (low + high) / 2
        low, high = (low, middle) if is_past(middle) else (middle, high)
    return high


@dataclass(frozen=True)
class Scale:
    """Between scores and the values that people give: distances if the metric has them, else similarities."""

    family: Family

    @property
    def is_distance(self) -> bool:
        return self.family.scheme.has_distance

    @property
    def limits(self) -> tuple[float, float]:
        scheme = self.family.scheme
        highest = {"hamming": scheme.length, "euclidean": _FARTHEST}.get(scheme.metric, 1)
        return -1 if scheme.metric == "cosine" else 0, highest

    @property
    def threshold(self) -> float:
        return self.value(self.family.floor)

    def value(self, score: float) -> float:
        return round(abs(score), 11) if self.is_distance else score

    def scores(self, values: float | np.ndarray) -> np.ndarray:
        return np.atleast_1d(values) * (-1.0 if self.is_distance else 1.0)

    def agreement(self, value: float) -> float:
        return float(self.family.agreement(self.scores(value))[0])

    def similarity(self, value: float) -> float:
        return float(self.family.similarity(self.scores(value))[0])

    def value_at(self, agreement: float) -> float:
        return self.value(float(self.family.estimate(np.array([agreement]))[0]))

    def distance(self, value: float) -> float:
        """The distance in which sensitivity is stated. For cosine it is the angle, in degrees."""
        if self.is_distance:
            return value
        return round(
            math.degrees(math.acos(value)) if self.family.scheme.metric == "cosine" else 1 - value, 12
        )

    def checked(self, flag: str, value: float | None, default: float) -> float:
        lowest, highest = self.limits
        if value is None:
            return min(default, highest)
        if not lowest <= value <= highest:
            kind = "distance" if self.is_distance else "similarity"
            raise UsageError(f"{flag} must be a {kind} from {lowest:g} to {highest:g}, not {value!r}.")
        return value

    def near_and_far(self, near: float | None, far: float | None) -> tuple[float, float]:
        near = self.checked("--near", near, self.threshold)
        far = self.checked("--far", far, (4 * near or 1) if self.is_distance else near - abs(near) / 2)
        if self.scores(near)[0] < self.scores(far)[0]:
            raise UsageError(f"--near ({near:g}) must be closer than --far ({far:g}).")
        return near, far

    def unrelated(self, given: float | None) -> float:
        """Where pairs that have nothing to do with each other are taken to lie."""
        scheme = self.family.scheme
        usual = {"jaccard": 0.05, "cosine": 0, "hamming": scheme.length / 2}
        return self.checked("--unrelated", given, usual.get(scheme.metric, 10 * self.threshold or 1))


@dataclass(frozen=True)
class Curve:
    scale: Scale
    plan: Plan

    def chance(self, scores: np.ndarray) -> np.ndarray:
        return self.plan.chance(self.scale.family.agreement(scores))

    def _by_similarity(self, similarities: np.ndarray) -> np.ndarray:
        return self.chance(self.scale.family.score(similarities))

    def _where(self, chance: float) -> float:
        return self.scale.value_at(_crossing(lambda agreement: self.plan.chance(agreement) >= chance))

    @property
    def midpoint(self) -> float:
        return self._where(0.5)

    @property
    def fixed_point(self) -> float | None:
        """Where the plan leaves one hash's chance as it is. AND alone, or OR alone, has no such place."""
        if len({operator for operator, count in self.plan.steps if count > 1}) < 2:
            return None
        return self.scale.value_at(_crossing(lambda agreement: self.plan.chance(agreement) > agreement))

    @property
    def approximate_threshold(self) -> float | None:
        """The textbook's (1/b)^(1/r), which is for bands and rows only."""
        plan = self.plan
        return self.scale.value_at((1 / plan.bands) ** (1 / plan.rows)) if plan.is_banded else None

    def areas(self) -> tuple[float, float]:
        """Under the curve from similarity 0 to the threshold, and above it from there to 1."""
        threshold = self.scale.similarity(self.scale.threshold)
        below, above = np.linspace(0, threshold, _SLICES + 1), np.linspace(threshold, 1, _SLICES + 1)
        return (
            float(np.trapezoid(self._by_similarity(below), below)),
            float(np.trapezoid(1 - self._by_similarity(above), above)),
        )

    def sensitivity(self, near: float, far: float) -> tuple[Sensitivity, Sensitivity]:
        """Of one hash, and of the plan."""
        distances = self.scale.distance(near), self.scale.distance(far)
        p1, p2 = self.scale.agreement(near), self.scale.agreement(far)
        return Sensitivity(*distances, p1, p2), Sensitivity(*distances, *map(self.plan.chance, (p1, p2)))

    def similarity_steps(self) -> Points:
        similarities = np.arange(21) / 20
        return tuple(zip(similarities.tolist(), self._by_similarity(similarities).tolist(), strict=True))

    def _distance_step(self) -> float:
        """A round number, twenty of which reach to where the curve has all but ended."""
        rough = (
            max(min(self._where(_FAINT), 40 * (self.scale.threshold or math.inf)), self.scale.threshold) / 20
        )
        if self.scale.family.scheme.metric == "hamming":
            return max(math.ceil(rough), 1)
        power = 10.0 ** math.floor(math.log10(rough))
        return min(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)

    def points(self, steps: int) -> Points:
        """Evenly spaced along the part of the scale that is worth drawing."""
        end = 20 * self._distance_step() if self.scale.is_distance else 1
        values = np.unique(np.minimum(np.arange(steps + 1) * end / steps, self.scale.limits[1]))
        return tuple(zip(values.tolist(), self.chance(self.scale.scores(values)).tolist(), strict=True))
