"""What a plan will find and miss, and what each threshold would give on a source."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Unpack

from lshdedup.api.auto import choose, spooled
from lshdedup.api.keywords import Options
from lshdedup.api.outputs import refuse_as_output
from lshdedup.api.summarising import summarise
from lshdedup.errors import LshdedupError, UsageError
from lshdedup.families import family_for
from lshdedup.observer import Observer
from lshdedup.pipeline import Pipeline, read_index, read_sources
from lshdedup.plan import usual_plan
from lshdedup.request import Request, request_of
from lshdedup.request.settings import Path
from lshdedup.results.originals import Originals
from lshdedup.results.overwriting import check_replaceable
from lshdedup.results.tuning.curve import Curve, Points, Scale, Sensitivity, hashes_needed
from lshdedup.results.tuning.plot import plot_format, write_plot
from lshdedup.results.tuning.survey import Survey, survey
from lshdedup.run import Run
from lshdedup.sources.inputs import Inputs, Sources

USUAL_CONFIDENCE = 0.95
_LARGEST_COUNT = 10**15


@dataclass(frozen=True)
class Tuning:
    """A plan and its S-curve. What was not asked for, or does not apply, is None."""

    metric: str
    threshold: float  # as a similarity, whatever the metric
    max_distance: float | None
    bands: int
    rows: int
    construction: str
    hashes: int  # that the plan uses
    recall: float  # the chance of a pair just at the threshold
    midpoint: float  # the similarity whose chance is 1/2
    fixed_point: float | None  # the similarity whose chance is that of one hash
    approximate_threshold: float | None  # where one hash agrees with chance (1/bands)^(1/rows)
    distances: Mapping[str, float | None] | None  # those three as distances
    false_positive_area: float
    false_negative_area: float
    sensitivity: Mapping[str, Sensitivity]  # `before` and `after` amplification
    documents: int | None
    expected_candidates: float | None
    unrelated: float | None  # the similarity or distance assumed for every pair, with no source to go by
    error: float | None
    confidence: float | None
    hashes_needed: int | None
    curve: Points  # by similarity
    distance_curve: Points | None
    survey: Survey | None
    outline: Points = field(repr=False)  # fine enough to draw; by distance if the metric has one
    # What `auto` chooses for the sources: the `flags` and the `reason`.
    recommended: Mapping[str, Any] | None = None

    def as_json(self) -> dict[str, Any]:
        fields = asdict(self)
        del fields["outline"]
        for name, measure in (("curve", "similarity"), ("distance_curve", "distance")):
            if points := fields[name]:
                fields[name] = [{measure: value, "probability": chance} for value, chance in points]
        return fields


def _curve_without_source(request: Request, length: int | None) -> Curve:
    scheme = replace(request.scheme, length=length or 0)
    if scheme.metric == "hamming" and not length:
        raise UsageError("--metric hamming needs the length of the strings. Give --length N, or a source.")
    if length and scheme.metric != "hamming":
        raise UsageError("--length goes with --metric hamming.")
    family = family_for(scheme, request.target)
    return Curve(Scale(family), usual_plan(family.floor_agreement, family.target))


def _read(run: Run, inputs: Inputs) -> Pipeline:
    if not inputs.all:
        return Pipeline.of(run, read_index(run, thorough=True))
    writer = run.open_writer(create=True, thorough=True)
    pipeline = Pipeline.of(run, read_sources(run, writer, inputs))
    writer.commit()
    run.release(writer)
    return pipeline


def _curve_of_source(pipeline: Pipeline) -> Curve:
    summary = summarise(pipeline)
    if not summary.documents:
        raise LshdedupError("there is no document to compare. Check the source, or leave it out.")
    for hint in summary.hints:
        pipeline.run.observer.warn(hint)
    return Curve(Scale(pipeline.family), pipeline.layout.plan)


def _survey(pipeline: Pipeline, curve: Curve) -> Survey:
    originals = Originals.of(pipeline.shingled)
    return survey(
        curve,
        pipeline.corpus.sets,
        originals,
        lambda each, at: pipeline.at(at).pairs(each),
        pipeline.run.observer,
    )


def _figures(curve: Curve) -> dict[str, Any]:
    """The fields of a `Tuning` that follow from the curve alone."""
    scale, plan = curve.scale, curve.plan
    marks = {
        "midpoint": curve.midpoint,
        "fixed_point": curve.fixed_point,
        "approximate_threshold": curve.approximate_threshold,
    }
    false_positive_area, false_negative_area = curve.areas()
    return {
        "metric": scale.family.scheme.metric,
        "threshold": scale.similarity(scale.threshold),
        "max_distance": scale.threshold if scale.is_distance else None,
        "bands": plan.bands,
        "rows": plan.rows,
        "construction": str(plan),
        "hashes": plan.hashes,
        "recall": plan.chance(scale.family.floor_agreement),
        **{name: None if value is None else scale.similarity(value) for name, value in marks.items()},
        "distances": marks if scale.is_distance else None,
        "false_positive_area": false_positive_area,
        "false_negative_area": false_negative_area,
        "curve": curve.similarity_steps(),
        "distance_curve": curve.points(20) if scale.is_distance else None,
        "outline": curve.points(400),
    }


def tune(
    sources: Sources = (),
    *,
    index: Path | None = None,
    files: Iterable[Path] = (),
    documents: int | None = None,
    unrelated: float | None = None,
    length: int | None = None,
    near: float | None = None,
    far: float | None = None,
    error: float | None = None,
    confidence: float | None = None,
    plot: Path | None = None,
    observer: Observer | None = None,
    **options: Unpack[Options],
) -> Tuning:
    """The plan that a search would use, with its S-curve; given sources or an index, a survey of them too.

    `near`, `far` and `unrelated` are similarities, or distances if the metric has them. `plot` names an SVG
    or PNG file to write.
    """
    for flag, count in (("--documents", documents), ("--length", length)):
        if count is not None and not 1 <= count <= _LARGEST_COUNT:
            raise UsageError(f"{flag} must be from 1 to {_LARGEST_COUNT:,}, not {count!r}.")
    request = request_of("tune", options, index=index)
    if error is None and confidence is not None:
        raise UsageError("--confidence goes with --error E.")
    confidence = USUAL_CONFIDENCE if confidence is None else confidence
    needed = None if error is None else hashes_needed(error, confidence)
    if plot is not None:
        plot_format(os.fsdecode(plot))
        check_replaceable(os.fsdecode(plot))
    inputs = Inputs.of(sources, files=files)
    has_source = bool(inputs.all) or request.index is not None
    if has_source and (length is not None or unrelated is not None):
        raise UsageError("--length and --unrelated stand in for a source. Leave them out, or the source.")

    with Run(request, observer) as run:
        choice = choose(run, inputs := spooled(run, inputs)) if inputs.all else None
        pipeline = _read(run, inputs) if has_source else None
        curve = _curve_of_source(pipeline) if pipeline else _curve_without_source(run.request, length)
        before, after = curve.sensitivity(*curve.scale.near_and_far(near, far))
        if pipeline and plot is not None:
            refuse_as_output(plot, pipeline)
        surveyed = _survey(pipeline, curve) if pipeline else None

    if surveyed:
        documents, share = documents or surveyed.documents, surveyed.candidate_share
    else:
        unrelated = curve.scale.unrelated(unrelated)
        share = curve.plan.chance(curve.scale.agreement(unrelated))
    if plot is not None:
        write_plot(curve, os.fsdecode(plot), (observer or Observer()).warn)
    return Tuning(
        **_figures(curve),
        sensitivity={"before": before, "after": after},
        documents=documents,
        expected_candidates=math.comb(documents, 2) * share if documents else None,
        unrelated=unrelated if documents else None,
        error=error,
        confidence=confidence if needed else None,
        hashes_needed=needed,
        survey=surveyed,
        recommended=choice.as_json() if choice else None,
    )
