"""Excel: the values of all sheets, row by row."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.formats.zipped.package import END, START, TEXT, Package

_LEFT_OUT = frozenset({"rPh", "extLst"})  # pronunciation guides, and extensions
_BUILT_IN_DATE_FORMATS = frozenset(map(str, [*range(14, 23), *range(27, 37), 45, 47, *range(50, 59)]))
_LITERALS_IN_FORMAT = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')
_ESCAPED_CONTROL = re.compile("_x00[01][0-9A-F]_")


def read(package: Package, workbook: str) -> str:
    if workbook.endswith(".bin"):
        raise UnreadableError(Reason.UNSUPPORTED, "a binary Excel workbook; save it as .xlsx")
    strings = [
        text for part in package.linked(workbook, "sharedStrings") for _, text in _values(package, part, "si")
    ]
    date_styles = {
        style for part in package.linked(workbook, "styles") for style in _date_styles(package, part)
    }
    from_1904 = any(
        item.get("date1904") in ("1", "true") for item in package.elements(workbook, "workbookPr")
    )
    epoch = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)

    cells = []
    for sheet in package.listed(workbook, "sheet"):
        for cell, value in _values(package, sheet, "c"):
            if not value:
                continue
            kind = cell.get("t", "n")
            if kind == "s":
                value = strings[int(value)]
                package.spend(len(value))
            elif kind == "b":
                value = "FALSE" if value == "0" else "TRUE"
            elif kind == "n":
                value = _number(value, epoch if cell.get("s") in date_styles else None)
            cells.append(value)
    return _ESCAPED_CONTROL.sub(" ", "\n".join(cells))


def _values(package: Package, part: str, tag: str) -> Iterator[tuple[dict[str, str], str]]:
    """The attributes and the text of each cell or shared string."""
    holder: dict[str, str] = {}
    text, in_value = "", False
    for event, value, attributes in package.events(part, _LEFT_OUT):
        if event == TEXT:
            if in_value:
                text += value
        elif value in ("t", "v"):
            in_value = event == START
        elif value == tag and event == START:
            holder, text = attributes, ""
        elif value == tag and event == END:
            yield holder, text


def _date_styles(package: Package, styles: str) -> list[str]:
    """A date is a number, and only the style of its cell says otherwise."""
    date_formats = set(_BUILT_IN_DATE_FORMATS)
    formats = []
    for event, tag, attributes in package.events(styles, frozenset({"cellStyleXfs", "dxfs"})):
        if (event, tag) == (START, "xf"):
            formats.append(attributes.get("numFmtId"))
        elif (event, tag) == (START, "numFmt"):
            placeholders = _LITERALS_IN_FORMAT.sub("", attributes["formatCode"])
            if re.search("[dyhs]", placeholders, re.IGNORECASE):
                date_formats.add(attributes["numFmtId"])
    return [str(style) for style, format in enumerate(formats) if format in date_formats]


def _number(value: str, epoch: datetime | None) -> str:
    try:
        number = float(value)
        if epoch is None:
            return value if value.isdigit() else f"{number:.15g}"  # the digits that Excel shows
        moment = epoch + timedelta(seconds=round(number * 86400))
    except (ValueError, OverflowError):
        return value
    return str(moment.time() if number < 1 else moment.date() if number.is_integer() else moment)
