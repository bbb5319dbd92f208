"""The marks of lists, so that a document equals its PDF, which cannot tell them from text.

A reader writes the numbers that its format leaves to be counted, and any mark that might mean something.
Plain bullets go in every format, since some PDFs only draw them.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

_BULLETS = "•◦▪‣⁃·\uf0b7\uf0a7"  # the last two are those of Symbol and Wingdings
_BULLET = re.compile(rf"(?:^|(?<=\t)) *[{_BULLETS}] +(?=[^\s{_BULLETS}])", re.MULTILINE)
_PLACEHOLDER = re.compile(r"%(\d+)(?:%(?!\d))?")  # LibreOffice closes it, too
_NUMBER = re.compile(r"\s*-?[0-9]{1,9}\s*")
_ROMAN = {1000: "m", 900: "cm", 500: "d", 400: "cd", 100: "c", 90: "xc", 50: "l", 40: "xl"}
_ROMAN |= {10: "x", 9: "ix", 5: "v", 4: "iv", 1: "i"}
_NAMES = {  # in CSS, Word and PowerPoint
    "1": "decimal arabic",
    "01": "decimal-leading-zero decimalzero",
    "a": "lower-alpha lower-latin lowerletter alphalc",
    "A": "upper-alpha upper-latin upperletter alphauc",
    "i": "lower-roman lowerroman romanlc",
    "I": "upper-roman upperroman romanuc",
    "": "none bullet",
}
STYLES = {name: style for style, names in _NAMES.items() for name in names.split()}


class Level(NamedTuple):
    pattern: str = ""  # %1 stands for the number of the first level
    style: str = ""  # how it writes its first number
    start: int = 1


@dataclass
class Numbering:
    """Counts the items of one list. Levels count from 0."""

    numbers: dict[int, int] = field(default_factory=dict)

    def next_mark(self, levels: Mapping[int, Level], depth: int, start: int | None = None) -> str:
        def shown(match: re.Match[str]) -> str:
            level = levels.get(at := int(match[1]) - 1, Level())
            return spelled(self.numbers.setdefault(at, level.start), level.style)

        own = levels.get(depth, Level())
        self.numbers = {at: number for at, number in self.numbers.items() if at <= depth}
        self.numbers[depth] = self.numbers.get(depth, own.start - 1) + 1 if start is None else start
        return _PLACEHOLDER.sub(shown, own.pattern).strip()


def spelled(number: int, style: str) -> str:
    if style.lower() not in ("a", "i") or not 0 < number < 4000:
        return str(number).zfill(2 if style == "01" else 1) if style else ""
    text = ""
    if style.lower() == "a":
        text = chr(ord("a") + (number - 1) % 26) * ((number + 25) // 26)
    else:
        for value, letters in _ROMAN.items():
            text, number = text + letters * (number // value), number % value
    return text.upper() if style.isupper() else text


def number_in(text: str | None, default: int) -> int:
    return int(text) if text and _NUMBER.fullmatch(text) else default


def without_bullets(text: str) -> str:
    """One that has a line or a cell to itself is a tick, and stays."""
    return _BULLET.sub("", text) if any(bullet in text for bullet in _BULLETS) else text
