"""What a sheet holds besides plain values: only its style says that a number is a date or a price."""

import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from lshdedup.sources.formats.workbook.cells import (
    Colouring,
    amount,
    before_epoch,
    plain_number,
    symbol,
    text_of,
)

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_BUILT_IN = {
    **dict.fromkeys([*range(14, 23), *range(27, 37), 45, 47, *range(50, 59)], "yyyy-mm-dd"),
    **dict.fromkeys([5, 6, 7, 8, 42, 44], "$0"),
    **dict.fromkeys([9, 10], "0%"),
}
_TOKEN = re.compile(
    r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|\[\$(?P<currency>[^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].'
    r"|(?P<digit>general|e[+-]|[0#?@.,/])|(?P<date>[dyhs])|(?P<end>;)|(?P<plain>.)",
    re.IGNORECASE,
)


class NumberFormat(NamedTuple):
    is_date: bool = False
    before: str = ""
    after: str = ""

    @classmethod
    @lru_cache
    def of(cls, code: str) -> "NumberFormat":
        sides, side = ["", ""], 0
        for token in _TOKEN.finditer(code):
            if token["date"]:
                return cls(is_date=True)
            if token["end"]:  # the format of negative numbers follows
                break
            if token["digit"]:
                sides[1], side = "", 1
            elif token.lastgroup:
                sides[side] += token[token.lastgroup]
        return cls(False, symbol(sides[0]), symbol(sides[1]))

    def show(self, value: str, epoch: datetime) -> str:
        if not self.is_date:
            return (
                amount(value, self.before, self.after) if self.before or self.after else plain_number(value)
            )
        try:
            if (days := float(value)) < 0:
                return text_of(before_epoch(days, epoch))
            moment = epoch + timedelta(seconds=round(days * 86400))
        except (ValueError, OverflowError):
            return value
        return str(moment.time() if days < 1 else moment.date() if days.is_integer() else moment)


class Style(NamedTuple):
    number: NumberFormat
    fill: str

    @classmethod
    def of(cls, number: int, codes: dict[int, str], fill: str) -> "Style":
        """`codes` are the workbook's own number formats."""
        return cls(NumberFormat.of(codes.get(number, _BUILT_IN.get(number, ""))), fill)


@dataclass
class Details:
    """Rows and columns count from 0."""

    styles: list[Style]
    units: dict[tuple[int, int], NumberFormat] = field(default_factory=dict)  # of the cells that show any
    errors: dict[int, dict[int, str]] = field(default_factory=dict)
    colouring: Colouring = field(default_factory=Colouring)
    formulas: bytearray = field(default_factory=bytearray)
    headers: list[str] = field(default_factory=list)
    footers: list[str] = field(default_factory=list)
    boxes: list[str] = field(default_factory=list)

    def add_cell(self, row: int, column: int, style: int, has_value: bool) -> None:
        if style < len(self.styles):
            number, fill = self.styles[style]
            self.colouring.add(row + 1, column + 1, fill, has_value)
            if has_value and (number.before or number.after):
                self.units[row, column] = number

    def add_error(self, row: int, column: int, code: int) -> None:
        self.errors.setdefault(row, {})[column] = _ERRORS.get(code, "#ERROR")
