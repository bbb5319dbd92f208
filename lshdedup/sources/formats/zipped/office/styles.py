"""How a workbook shows its cells: only a cell's style says that its number is a date, a price or a share."""

import re
from datetime import datetime, timedelta
from typing import NamedTuple

from lshdedup.sources.formats.xml_events import START
from lshdedup.sources.formats.zipped.cells import amount, before_epoch, plain_number, symbol
from lshdedup.sources.formats.zipped.package import Package
from lshdedup.sources.records.sheets.cells import text_of

BUILT_IN = {
    **dict.fromkeys([*range(14, 23), *range(27, 37), 45, 47, *range(50, 59)], "yyyy-mm-dd"),
    **dict.fromkeys([5, 6, 7, 8, 42, 44], "$0"),
    **dict.fromkeys([9, 10], "0%"),
}
_WHITE_OF_THEME = {"theme": "0"}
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


def number_formats(package: Package, styles: str) -> dict[str, NumberFormat]:
    """By the number of the style."""
    codes = {str(number): code for number, code in BUILT_IN.items()}
    used = []
    for event, tag, attributes in package.events(styles, frozenset({"cellStyleXfs", "dxfs"})):
        if (event, tag) == (START, "xf"):
            used.append(attributes.get("numFmtId", ""))
        elif (event, tag) == (START, "numFmt"):
            codes[attributes["numFmtId"]] = attributes["formatCode"]
    formats = {number: NumberFormat.of(codes.get(number, "")) for number in set(used)}
    return {str(style): formats[number] for style, number in enumerate(used)}


def fills(package: Package, styles: str) -> dict[str, str]:
    """The colour that each style fills a cell with."""
    colours: list[str] = []
    used, is_solid = [], False
    for event, tag, attributes in package.events(styles, frozenset({"cellStyleXfs", "dxfs"})):
        if event != START:
            continue
        if tag == "xf":
            used.append(int(attributes.get("fillId", 0)))
        elif tag == "fill":
            colours.append("")
        elif tag == "patternFill":
            is_solid = attributes.get("patternType") == "solid"
        elif tag == "fgColor" and is_solid and colours and attributes != _WHITE_OF_THEME:
            colours[-1] = attributes.get("rgb", "")[-6:] or str(sorted(attributes.items()))
    return {str(style): colours[fill] for style, fill in enumerate(used) if 0 <= fill < len(colours)}
