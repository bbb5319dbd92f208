"""The S-curve as an SVG or PNG file."""

import os
from collections.abc import Callable
from importlib.util import find_spec

import numpy as np

from lshdedup.errors import LshdedupError, UsageError
from lshdedup.results.tuning.curve import Curve
from lshdedup.storage import open_result

_BLUE, _ORANGE, _RED, _GREY = "#1f5fa8", "#e69f00", "#c0392b", "#666666"


def plot_format(path: str) -> str:
    """Raises an error if the plot could not be made, so that this is known before any work is done."""
    format = os.path.splitext(path)[1].lower().removeprefix(".")
    if format not in ("svg", "png"):
        raise UsageError(f"--plot must name a .svg or .png file, not {path!r}.")
    if not find_spec("matplotlib"):
        raise LshdedupError("--plot needs matplotlib. Install the extra: pip install '.[plot]'")
    return format


def write_plot(curve: Curve, path: str, warn: Callable[[str], None]) -> None:
    format = plot_format(path)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    scale, plan, family = curve.scale, curve.plan, curve.scale.family
    values = np.union1d([value for value, _ in curve.points(400)], [scale.threshold])
    scores, threshold = scale.scores(values), scale.scores(scale.threshold)
    chances = curve.chance(scores)

    figure = Figure(figsize=(7.2, 4.6), layout="constrained")
    axes = figure.subplots()
    axes.plot(values, chances, color=_BLUE, linewidth=2, label=f"all {plan.hashes} hashes")
    axes.plot(values, family.agreement(scores), color=_GREY, linestyle=":", label="one hash")
    axes.axvline(scale.threshold, color="black", linestyle="--", lw=1, label=f"threshold {scale.threshold:g}")
    if values[0] <= curve.midpoint <= values[-1]:
        axes.plot(curve.midpoint, 0.5, "o", color=_BLUE, label=f"midpoint {curve.midpoint:.3g}")
    for edge, side, color, label in (
        (0, scores <= threshold, _ORANGE, "false positives (checked, then dropped)"),
        (1, scores >= threshold, _RED, "false negatives (missed)"),
    ):
        axes.fill_between(
            values, chances, edge, where=side.tolist(), color=color, alpha=0.3, lw=0, label=label
        )
    axes.set(
        title=f"{plan.bands} × {plan.rows} (bands × rows)" if plan.is_banded else str(plan),
        xlabel=f"{family.scheme.metric.title()} {'distance' if scale.is_distance else 'similarity'}",
        ylabel="Chance of becoming a candidate",
        xlim=(values[0], values[-1]),
        ylim=(-0.02, 1.02),
    )
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")

    # With no date and no random ids, the same curve gives the same bytes.
    metadata = {"Date": None, "Creator": None} if format == "svg" else {}
    with rc_context({"svg.hashsalt": "lshdedup", "svg.fonttype": "none"}), open_result(path, warn) as out:
        figure.savefig(out, format=format, dpi=150, metadata=metadata)
