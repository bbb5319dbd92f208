"""The values that a cell can have, and how each reads as text."""

from datetime import date, datetime, time, timedelta

Cell = str | float | bool | datetime | date | time | timedelta | None


def text_of(cell: Cell) -> str:
    """As a CSV file would have it: whole numbers without a point, and dates in the order that sorts."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool):
        return "TRUE" if cell else "FALSE"
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e21 else f"{cell:.15g}"
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(abs(cell.total_seconds())), 60)
        return f"{'-' * (cell.days < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if cell is None else str(cell)
