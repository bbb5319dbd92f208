"""The value of a spreadsheet's cell, of which its text is only a rounded and localised view."""

import re

from lshdedup.sources.formats.workbook.cells import amount, symbol
from lshdedup.sources.formats.xml_events import Attributes

_AROUND_DIGITS = re.compile(r"(\D*?)[.,]?\d(?:.*\d)?[.,]?(\D*)", re.DOTALL)
_DURATION = re.compile(r"PT(\d\d)H(\d\d)M(\d\d)S")


def value_of(cell: Attributes, shown: str) -> str:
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
