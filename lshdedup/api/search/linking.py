"""The two options for linking records, `--weights` and `--best`, and what they cannot go with."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lshdedup.errors import UsageError
from lshdedup.pipeline import Pipeline
from lshdedup.request.settings import WEIGHTS, flag
from lshdedup.results.groups.keepers import KeepPolicy
from lshdedup.results.relations.sameness import Sameness
from lshdedup.sources.inputs import Inputs


@dataclass(frozen=True)
class Linking:
    weights: str = "none"
    best: bool = False

    def __post_init__(self) -> None:
        if self.weights not in WEIGHTS:
            raise UsageError(f"--weights must be one of {', '.join(WEIGHTS)}, not {self.weights!r}.")

    @property
    def is_weighted(self) -> bool:
        return self.weights != "none"

    def check_weights(self, given: Mapping[str, Any]) -> None:
        _require_jaccard(given.get("metric", "jaccard"))
        if "sketch" in given:
            raise UsageError("--weights has a MinHash of its own, so --sketch cannot apply. Leave one out.")

    def check(self, inputs: Inputs, same: Sameness, policy: KeepPolicy, given: Mapping[str, Any]) -> None:
        """Refuse what a search can tell before it reads anything."""
        if self.is_weighted:
            self.check_weights(given)
        if self.is_weighted and same.equality:
            raise UsageError(f"--same {same.equality} measures nothing to give --weights to. Leave one out.")
        if not self.best:
            return
        if not inputs.references:
            raise UsageError("--best matches two sets one to one. Name the second with --against SOURCE.")
        for name in ("keep", "prefer", "keep_by", "linkage"):
            if getattr(policy, name) and getattr(policy, name) != getattr(KeepPolicy(), name):
                raise UsageError(
                    f"--best goes by similarity alone, so {flag(name)} cannot apply. Leave one out."
                )

    def apply_weights(self, pipeline: Pipeline) -> None:
        if self.is_weighted:
            _require_jaccard(pipeline.family.scheme.metric)  # the index or the sources may imply another
            pipeline.weigh()


def _require_jaccard(metric: str) -> None:
    if metric != "jaccard":
        raise UsageError(f"--weights goes with --metric jaccard, but the metric is {metric}. Leave it out.")
