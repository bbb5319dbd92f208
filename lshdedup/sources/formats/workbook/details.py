"""What a sheet of a binary workbook holds besides plain values."""

from dataclasses import dataclass, field
from typing import NamedTuple

from lshdedup.sources.formats.zipped.cells import Colouring
from lshdedup.sources.formats.zipped.office.styles import BUILT_IN, NumberFormat

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


class Style(NamedTuple):
    number: NumberFormat
    fill: str

    @classmethod
    def of(cls, number: int, codes: dict[int, str], fill: str) -> "Style":
        """`codes` are the workbook's own number formats."""
        return cls(NumberFormat.of(codes.get(number, BUILT_IN.get(number, ""))), fill)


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
