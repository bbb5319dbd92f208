"""A spreadsheet's cells, alike in every format: values in full with their symbols, and colours."""

import re
from datetime import date, datetime, time, timedelta

from lshdedup.sources.content import ExtraKind
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.xml_events import Attributes

Cell = str | float | bool | datetime | date | time | timedelta | None
NOT_IN_A_CELL = re.compile("_x00[01][0-9A-F]_|[\t\r\n]")
_MARGIN_CODE = re.compile(r'&(?:(&)|([LCR])|"[^"]*"|K[0-9A-Fa-f+-]{6}|\d+|[A-Za-z])')
_AROUND_DIGITS = re.compile(r"(\D*?)[.,]?\d(?:.*\d)?[.,]?(\D*)", re.DOTALL)
_DURATION = re.compile(r"PT(\d\d)H(\d\d)M(\d\d)S")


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


class Colouring:
    """The filled cells below a sheet's heading, with which people mark rows or draw a schedule."""

    def __init__(self) -> None:
        self._heading_row = 0
        self._runs: list[tuple[int, int, int, str]] = []  # the row, the columns, and the colour

    def add(self, row: int, column: int, colour: str, has_value: bool, count: int = 1) -> None:
        if has_value and not self._heading_row:
            self._heading_row = row
        colour = colour.lower()
        if colour in ("", "ffffff", "transparent") or not 0 < self._heading_row < row:
            return
        start = column
        if self._runs and (last := self._runs[-1]) == (row, last[1], column, colour):
            start = self._runs.pop()[1]
        self._runs.append((row, start, column + count, colour))

    def note(self, found: Findings) -> None:
        if self._runs:
            found.add_words(ExtraKind.COMMENTS, f"filled: {self._runs}")


def plain_number(value: str, scale: int = 1) -> str:
    """With the digits that a spreadsheet keeps. What is no number stays as it is."""
    if value.isdigit() and scale == 1:
        return value
    try:
        return f"{float(value) * scale:.15g}"
    except ValueError:
        return value


def amount(value: str, before: str, after: str) -> str:
    """A number between the symbols or units that its format shows."""
    number = plain_number(value, 100 if "%" in before + after else 1)
    sign = "-" if number.startswith("-") else ""
    # A unit that is a word stays one.
    before += " " * before[-1:].isalpha()
    after = " " * after[:1].isalpha() + after
    return f"{sign}{before}{number.removeprefix('-')}{after}"


def epoch_of(from_1904: bool) -> datetime:
    return datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)


def before_epoch(days: float, epoch: datetime) -> date | timedelta | float:
    """A negative number that is styled as a date or a time, as LibreOffice and scripts write them."""
    try:
        span = timedelta(seconds=round(days * 86400))
        return span if days > -1 else (epoch if days % 1 else epoch.date()) + span
    except OverflowError:
        return days


def symbol(literal: str) -> str:
    """What a format shows beside a number, less the ways to pad it and to write its sign."""
    return literal.strip(" \xa0\u202f()-−+")


def margin_text(source: str) -> str:
    """Without the codes for fonts and fields. Left, centre and right are set apart."""
    return NOT_IN_A_CELL.sub(" ", _MARGIN_CODE.sub(lambda code: code[1] or " " * bool(code[2]), source))


def opendocument_value(cell: Attributes, shown: str) -> str:
    """The text that a cell shows is only a rounded and localised view of it."""
    kind = cell.get("office:value-type")
    if kind in ("float", "currency", "percentage") and "office:value" in cell and not shown.startswith("#"):
        if shown.isalpha():  # TRUE, in the user's language
            return shown
        around = _AROUND_DIGITS.fullmatch(shown)
        return amount(
            cell["office:value"], *(map(symbol, around.groups()) if around else (symbol(shown), ""))
        )
    if kind == "date" and "office:date-value" in cell:
        return cell["office:date-value"].removesuffix("T00:00:00").replace("T", " ")
    if kind == "time" and (duration := _DURATION.fullmatch(cell.get("office:time-value", ""))):
        return ":".join(duration.groups())
    if kind == "boolean" and "office:boolean-value" in cell:
        return cell["office:boolean-value"].upper()
    return " ".join(shown.splitlines()).replace("\t", " ")
