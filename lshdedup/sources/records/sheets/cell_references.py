"""References to cells, such as `Orders!$B$2:C9`, and what becomes of them when rows are dropped."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from lshdedup.sources.formats.zipped.office.charts import column_number
from lshdedup.sources.records.sheets.writer import MOST_COLUMNS, MOST_ROWS, column_letters

BROKEN = "#REF!"
_COLUMN, _ROW, _QUOTED = r"\$?[A-Z]{1,3}", r"\$?\d+", r"'(?:[^']|'')+'"
_TOKEN = re.compile(
    rf"(?<![\w.$])(?:(?P<sheet>{_QUOTED}|(?:\[\d+\])?[\w.]+(?::[\w.]+)?)!)?"
    rf"(?P<area>{_COLUMN}{_ROW}(?::{_COLUMN}{_ROW})?|{_ROW}:{_ROW}|{_COLUMN}:{_COLUMN})(?![\w.(!\[])"
    rf"""|"[^"]*"|{_QUOTED}|\[(?:'.|[^\[\]'])*\]"""  # a text, a name or a table's column may look like one
)
_COMPUTED = re.compile(r"(INDIRECT|OFFSET)\(|(\w:[\w.]+|'[^':]+:[^':]+')!")  # or through several sheets


def rows_in(area: str) -> list[int]:
    return sorted(map(int, re.findall(r"\d+", area)))


def filled(formula: str, down: int, across: int) -> str:
    """As it reads when it is copied to another cell."""

    def moved(part: re.Match[str]) -> str:
        if part[0].isdigit():
            return str((int(part[0]) + down - 1) % MOST_ROWS + 1)
        return column_letters((column_number(part[0]) + across - 1) % MOST_COLUMNS)

    def token(found: re.Match[str]) -> str:
        area = found["area"] or ""
        return found[0].removesuffix(area) + re.sub(r"(?<![$A-Z])[A-Z]+|(?<![$\d])\d+", moved, area)

    return _TOKEN.sub(token, formula)


class Shift(NamedTuple):
    """Rows count from 1."""

    sheet: str
    dropped: Sequence[int]  # in order

    def row(self, row: int) -> int:
        """Its new number. For a dropped one, that of the row which takes its place."""
        return row - bisect_left(self.dropped, row)

    def drops(self, row: int) -> bool:
        return self.row(row) == self.row(row + 1)

    def area(self, area: str, may_slide: bool = False) -> str:
        """Empty if none of its rows is left, unless it may slide to the next."""
        if not (rows := rows_in(area)):
            return area
        top, bottom = self.row(rows[0]), MOST_ROWS if rows[-1] == MOST_ROWS else self.row(rows[-1] + 1) - 1
        ends = iter((top, max(top, bottom)))
        return re.sub(r"\d+", lambda _: str(next(ends)), area) if top <= bottom or may_slide else ""

    def formula(self, formula: str, is_on_sheet: bool, is_rule: bool = False) -> str:
        """A rule, such as a conditional format, is written for the first row of its range."""

        def token(found: re.Match[str]) -> str:
            area, sheet = found["area"], (found["sheet"] or "").strip("'").replace("''", "'")
            if not (area and (sheet.casefold() == self.sheet.casefold() if sheet else is_on_sheet)):
                return found[0]
            may_slide = is_rule and not re.search(r"\$\d+$", area)
            return found[0].removesuffix(area) + (self.area(area, may_slide) or BROKEN)

        return _TOKEN.sub(token, formula)

    def cannot_follow(self, formula: str, is_on_sheet: bool) -> bool:
        """Whether it may reach the sheet's rows in a way that only computing it would show."""
        found = _COMPUTED.search(formula)
        return bool(found and (is_on_sheet or found[2] or self.sheet.casefold() in formula.casefold()))
