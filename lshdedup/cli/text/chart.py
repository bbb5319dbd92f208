"""A curve of chances, drawn with block characters."""

from collections.abc import Iterator, Sequence

import click
import numpy as np

_EIGHTHS = " ▁▂▃▄▅▆▇█"
_HEIGHT, _MARGIN, _TICKS = 10, 5, 5


def chart_lines(points: Sequence[tuple[float, float]], mark: float, label: str, width: int) -> Iterator[str]:
    """The points begin at 0. An arrow under the axis shows where `mark` is."""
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
