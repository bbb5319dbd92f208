"""What `tune` found, for a person."""

import math
import textwrap
from collections.abc import Iterator, Sequence

import click
import numpy as np

from lshdedup import Tuning
from lshdedup.cli.terminal import counted, measure_text, printable
from lshdedup.cli.text.summary import plan_text
from lshdedup.cli.text.tables import display_width
from lshdedup.results.tuning.survey import Example, Survey
from lshdedup.system import shell

_LABEL, _CELL, _ID = 16, 22, 24  # columns
_DISTANCES = {"jaccard": "; d is 1 - similarity", "cosine": "; d is the angle in degrees"}
_ADVICE = (
    "Go down the list until an example is no longer a duplicate to you, and take the threshold above it. "
    "`lshdedup compare A B` shows how two files differ."
)
_EIGHTHS = " ▁▂▃▄▅▆▇█"
_HEIGHT, _MARGIN, _TICKS = 10, 5, 5


def _bold(text: str) -> str:
    return click.style(text, bold=True)


def _chance(chance: float) -> str:
    """With enough digits to show how far it is from 0 or from 1, up to seven."""
    gap = min(chance, 1 - chance)
    if 0 < gap < 5e-8:
        return "<0.0000001" if chance < 0.5 else ">0.9999999"
    return f"{chance:.{4 if gap == 0 or gap >= 0.001 else 7}f}"


def _roughly(count: float, noun: str) -> str:
    """To three significant digits."""
    return counted(round(float(f"{count:.3g}")), noun)


def _measure(tuning: Tuning) -> str:
    return "distance" if tuning.distances else "similarity"


def _figures(tuning: Tuning) -> Iterator[tuple[str, str]]:
    measure, marks = _measure(tuning), tuning.distances or vars(tuning)
    threshold = tuning.max_distance if tuning.distances else tuning.threshold
    yield "Threshold", f"{tuning.metric.title()} {measure} {threshold:g}"
    yield "Plan", plan_text(vars(tuning))
    yield "Hashes", f"{tuning.hashes:,}"
    for label, name, meaning in (
        ("Midpoint", "midpoint", "where half the pairs become candidates"),
        ("(1/b)^(1/r)", "approximate_threshold", "about where the curve is steepest"),
        ("Fixed point", "fixed_point", "where the chance is that of one hash"),
    ):
        if marks[name] is not None:
            yield label, f"{measure} {marks[name]:.3g}, {meaning}"
    yield "False positives", f"area {tuning.false_positive_area:.3g}: checked, then dropped"
    yield "False negatives", f"area {tuning.false_negative_area:.3g}: missed"
    yield "Sensitivity", f"(d1, d2, p1, p2){_DISTANCES.get(tuning.metric, '')}"
    for label, each in zip(("  one hash", "  amplified"), tuning.sensitivity.values(), strict=True):
        yield label, f"({each.d1:.4g}, {each.d2:.4g}, {_chance(each.p1)}, {_chance(each.p2)})"
    if tuning.documents and tuning.expected_candidates is not None:
        basis = (
            "going by the pairs of the source"
            if tuning.survey
            else f"assuming that all pairs are at {measure} {tuning.unrelated:g} (--unrelated)"
        )
        among = counted(tuning.documents, "document")
        yield "Candidates", f"about {_roughly(tuning.expected_candidates, 'pair')} among {among}, {basis}"
    if tuning.hashes_needed:
        aim = f"an error within {tuning.error:g}, with confidence {tuning.confidence}"
        yield "Hashes needed", f"{tuning.hashes_needed:,} for {aim}"


def _chance_table(tuning: Tuning, width: int) -> Iterator[str]:
    points = tuning.distance_curve or tuning.curve
    shape = "g" if tuning.distance_curve else ".2f"
    cells = [f"{value:>10{shape}} {_chance(chance)}".ljust(_CELL) for value, chance in points]
    height = math.ceil(len(cells) / min(max(width // _CELL, 1), 3))
    yield _bold((f"{_measure(tuning):>10} chance".ljust(_CELL) * len(cells[::height])).rstrip())
    yield from ("".join(cells[row::height]).rstrip() for row in range(height))


def _clipped(text: str, width: int) -> str:
    if display_width(text) <= width:
        return text
    while text and display_width(text) >= width:
        text = text[:-1]
    return text + "…"


def _example_lines(example: Example, width: int) -> Iterator[str]:
    # The end of a path says more than its beginning.
    ids = [_clipped(printable(id)[::-1][: 4 * _ID], _ID)[::-1] for id in (example.a, example.b)]
    for id, text in zip(ids, (example.text_a, example.text_b), strict=True):
        name = id + " " * (max(map(display_width, ids)) - display_width(id))
        excerpt = _clipped(printable(text), width - display_width(name) - 6)
        yield f"    {click.style(name, fg='cyan')}  {excerpt}".rstrip()


def _survey_lines(survey: Survey, width: int) -> Iterator[str]:
    documents = counted(survey.documents, "document")
    if survey.exact:
        basis = f"exact, from every pair of {documents}"
    elif survey.sampled == survey.documents:
        basis = f"estimates, from a search of all {documents}"
    else:
        basis = f"estimates, scaled up from the neighbours of {survey.sampled:,} of {documents}"
    yield from map(_bold, textwrap.wrap(f"Pairs at each threshold ({basis})", width))
    shown = None
    for level in survey.levels:
        flag = (
            f"-t {level.threshold:g}"
            if level.max_distance is None
            else f"--max-distance {level.max_distance:g}"
        )
        if not (example := level.example):
            yield f"{_bold(flag)}: {'no pairs' if survey.exact else 'none seen'}"
            continue
        pairs = counted(level.pairs, "pair") if survey.exact else f"about {_roughly(level.pairs, 'pair')}"
        if example == shown:
            yield f"{_bold(flag)}: the same"
            continue
        closeness = measure_text(example.similarity) if example.distance is None else f"{example.distance:g}"
        yield f"{_bold(flag)}: {pairs}; the least alike is at {closeness}"
        yield from _example_lines(shown := example, width)
    if shown:
        yield from textwrap.wrap(_ADVICE, width)


def tuning_lines(tuning: Tuning, width: int) -> Iterator[str]:
    width = max(width, 40)
    if tuning.survey:
        yield from _survey_lines(tuning.survey, width)
        yield ""
    threshold = tuning.threshold if tuning.max_distance is None else tuning.max_distance
    yield _bold("Chance of becoming a candidate")
    yield from _chart_lines(tuning.outline, threshold, f"{_measure(tuning)} (▲ is the threshold)", width)
    yield ""
    yield from _chance_table(tuning, width)
    yield ""
    for label, text in _figures(tuning):
        for number, line in enumerate(textwrap.wrap(text, width - _LABEL - 1, break_on_hyphens=False)):
            yield f"{_bold(('' if number else label).ljust(_LABEL))} {line}"
    if recommended := tuning.recommended:
        yield ""
        yield from textwrap.wrap(recommended["reason"], width)
        if recommended["flags"]:
            yield f"{_bold('Recommended:')} {printable(shell.joined(recommended['flags']))}"


def _chart_lines(points: Sequence[tuple[float, float]], mark: float, label: str, width: int) -> Iterator[str]:
    """In block characters. The points begin at 0. An arrow under the axis shows where `mark` is."""
    values, chances = np.array(points).T
    spacing = min(max((width - _MARGIN - 8) // _TICKS, 4), 12)
    span, end = spacing * _TICKS, values[-1]
    heights = np.rint(np.interp(np.linspace(0, end, span + 1), values, chances) * _HEIGHT * 8).astype(int)
    for row in reversed(range(_HEIGHT)):
        side = {_HEIGHT - 1: "1 ┤", _HEIGHT // 2 - 1: "0.5 ┤"}.get(row, "│")
        cells = "".join(_EIGHTHS[eighths] for eighths in np.clip(heights - 8 * row, 0, 8))
        yield side.rjust(_MARGIN) + click.style(cells.rstrip(), fg="cyan")

    axis = ["─" if column % spacing else "┬" for column in range(span + 1)]
    axis[min(round(mark / end * span), span)] = click.style("▲", bold=True)
    yield "0 └".rjust(_MARGIN) + "".join(axis)
    ticks = (f"{tick:.4g} ".ljust(spacing) for tick in np.linspace(0, end, _TICKS + 1))
    yield " " * _MARGIN + "".join(ticks).rstrip()
    yield " " * _MARGIN + label
