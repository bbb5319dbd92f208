"""The data of a chart: its kind, titles, categories and values."""

import re
from collections.abc import Iterator

from lshdedup.sources.formats.workbook.cells import plain_number
from lshdedup.sources.formats.xml_events import Event, starts, text_within, within
from lshdedup.sources.formats.zipped.package import Package

Cells = dict[str, dict[int, dict[int, str]]]  # by the sheet's name, the row and the column

_LEFT_OUT = frozenset({"extLst", "dLbls", "Fallback"})
_REFERENCES = ("numRef", "strRef", "multiLvlStrRef")
_RANGE = re.compile(r"'?(.+?)'?!\$?([A-Z]{1,3})\$?(\d+)(?::\$?([A-Z]{1,3})\$?(\d+))?")


def column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def data_of(package: Package, part: str, cells: Cells | None) -> str:
    kinds, titles, values = set(), [], []
    events = package.events(part, _LEFT_OUT)
    for tag, attributes in starts(events):
        if tag.endswith("Chart") or "layoutId" in attributes:
            kinds.add(attributes.get("layoutId", tag))
        elif tag == "rich":
            titles.append("".join(_texts(within(events), "t")))
        elif tag in _REFERENCES:
            values += _referred(list(within(events)), cells)
        elif tag in ("v", "pt"):
            values.append(text_within(events).strip())
    package.spend(len(values))
    titles = [title for title in titles if title not in values]  # programs copy a lone series' name there
    return (
        f"{sorted(kinds)} {sorted(filter(None, titles))} {[plain_number(value) for value in values if value]}"
    )


def _texts(events: Iterator[Event], wanted: str) -> list[str]:
    return [text_within(events) for _ in starts(events, wanted)]


def _referred(reference: list[Event], cells: Cells | None) -> list[str]:
    """A workbook's chart shows its cells. Any other has a copy of their values, or at least their address."""
    formulas = _texts(iter(reference), "f")
    match = _RANGE.fullmatch("".join(formulas))
    if not (cells and match and (sheet := cells.get(match[1].replace("''", "'")))):
        return _texts(iter(reference), "v") or formulas
    columns = range(column_number(match[2]), column_number(match[4] or match[2]) + 1)
    rows = range(int(match[3]), int(match[5] or match[3]) + 1)
    return [
        value for row in sheet if row in rows for column, value in sheet[row].items() if column in columns
    ]
