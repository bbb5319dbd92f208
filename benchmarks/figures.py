"""A measured figure beside its target, and the Markdown that shows it."""

from dataclasses import dataclass

from benchmarks.floor import slowness


def row(*cells: object) -> str:
    return "| " + " | ".join(" ".join(str(cell).split()).replace("|", r"\|") for cell in cells) + " |"


def heading(*titles: str) -> str:
    return row(*titles) + "\n" + "|---" * len(titles) + "|"


def number(value: float, unit: str = "") -> str:
    """Three digits or so; four decimals for a bare share, since 0.9949 must not read as 0.995."""
    if isinstance(value, int) or value >= 100:
        digits = f"{value:,.0f}"
    else:
        digits = f"{value:.3g}" if unit else f"{value:.4f}"
    return f"{digits} {unit}".strip()


@dataclass(frozen=True)
class Figure:
    measure: str
    measured: str
    target: str = ""
    met: bool | None = None  # None for a figure that is only shown

    def __str__(self) -> str:
        verdict = {True: "met", False: "**missed**", None: ""}[self.met]
        return row(self.measure, self.measured, self.target, verdict)


def shown(measure: str, value: float, unit: str = "") -> Figure:
    return Figure(measure, number(value, unit))


def at_least(measure: str, value: float, target: float, unit: str = "") -> Figure:
    return Figure(measure, number(value, unit), f"at least {target:g} {unit}", value >= target)


def at_most(measure: str, value: float, target: float, unit: str = "") -> Figure:
    return Figure(measure, number(value, unit), f"at most {target:g} {unit}", value <= target)


def exactly(measure: str, value: int, target: int) -> Figure:
    return Figure(measure, number(value), number(target), value == target)


def in_time(measure: str, value: float, target: float, unit: str = "s") -> Figure:
    """A time against a target that is scaled to this machine."""
    scaled = target * slowness()
    described = f"at most {number(scaled, unit)} ({target:g} {unit} unscaled)"
    return Figure(measure, number(value, unit), described, value <= scaled)
