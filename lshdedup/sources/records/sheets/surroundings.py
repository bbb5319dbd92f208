"""What an `.xlsx` file ties to the rows of a sheet: tables, filters, rules, names, comments and charts."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from xml.dom import minidom

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.labels import NAMES
from lshdedup.sources.records.sheets.cell_references import BROKEN, Shift, rows_in
from lshdedup.sources.records.sheets.writer import column_letters

_RULES = {"f", "formula", "formula1", "formula2", "calculatedColumnFormula"}
_FORMULAS = _RULES | {"definedName", "totalsRowFormula"}
_NOTE_SHAPE = re.compile(rb"(<(\w+:)shape\b(?:(?!</\2shape>).)*?:Row>)(\d+)(<.*?</\2shape>)", re.DOTALL)


@dataclass(frozen=True)
class Surroundings:
    shift: Shift
    last_header: (
        tuple[int, int] | None
    )  # the row and column, from 1, of the cell after which labels are added
    note: Callable[[str, str], None]  # takes what the user must be told, and where

    def revised(self, xml: str | bytes, is_on_sheet: bool) -> bytes:
        document = minidom.parseString(xml)
        for element in document.getElementsByTagName("*"):
            tag, text = element.localName, element.firstChild
            if tag in _FORMULAS and isinstance(text, minidom.Text):
                text.data = self._formula(text.data, is_on_sheet, tag in _RULES)
            elif tag == "hyperlink" and (target := element.getAttribute("location")):
                element.setAttribute("location", self._formula(target, is_on_sheet, is_rule=False))
            elif tag == "calcPr" and self.shift.dropped:
                element.setAttribute("fullCalcOnLoad", "1")
            if is_on_sheet or (
                tag == "worksheetSource" and element.getAttribute("sheet") == self.shift.sheet
            ):
                self._move(element)
        return document.toxml("utf-8")

    def revised_notes(self, shapes: bytes) -> bytes:
        """The boxes of comments are in VML, which need not be well-formed."""

        def moved(shape: re.Match[bytes]) -> bytes:
            row = int(shape[3]) + 1
            return b"" if self.shift.drops(row) else b"%s%d%s" % (shape[1], self.shift.row(row) - 1, shape[4])

        return _NOTE_SHAPE.sub(moved, shapes)

    def _formula(self, old: str, is_on_sheet: bool, is_rule: bool) -> str:
        new = self.shift.formula(old, is_on_sheet, is_rule)
        if new.count(BROKEN) > old.count(BROKEN):
            self.note(f"these referred to a dropped row, and now say {BROKEN}", old)
        return new

    def _move(self, element: Any) -> None:
        tag, text = element.localName, element.firstChild
        if tag == "row":  # of a drawing's corner, from 0
            text.data = str(self.shift.row(int(text.data) + 1) - 1)
        elif tag.endswith("CellAnchor") and element.getElementsByTagNameNS("*", "pic"):
            rows = [int(row.firstChild.data) + 1 for row in element.getElementsByTagNameNS("*", "row")]
            if self.shift.drops(rows[0]) and rows[-1] - rows[0] <= 1:
                self.note("comments and pictures went with their rows", f"row {rows[0]}")
                _remove(element)
        elif tag == "sqref":
            text.data = self._areas(text.data, element.parentNode)
        elif tag in ("table", "autoFilter", "dimension") and element.hasAttribute("ref"):
            self._resize(element)
        elif tag != "selection":
            for name in filter(element.hasAttribute, ("ref", "sqref")):
                element.setAttribute(name, self._areas(element.getAttribute(name), element))

    def _areas(self, old: str, owner: Any) -> str:
        """What has no cell left is removed."""
        new, tag = " ".join(filter(None, map(self.shift.area, old.split()))), owner.localName
        if tag == "mergeCell" and new and self.shift.drops(rows_in(old)[0]):
            self.note("merged cells lost their value with their first row", old)
        if tag == "comment" and not new:
            self.note("comments and pictures went with their rows", f"row {rows_in(old)[0]}")
        if not new or (tag == "mergeCell" and len(set(new.split(":"))) == 1):
            _remove(owner)
        return new

    def _resize(self, element: Any) -> None:
        """Labels join a table or a filter, or sorting it would part them from their rows."""
        old, tag = element.getAttribute("ref"), element.localName
        if not (ends := re.fullmatch(r"([A-Z]+)(\d+):([A-Z]+)(\d+)", self.shift.area(old, may_slide=True))):
            return
        left, top, right, bottom = ends[1], int(ends[2]), ends[3], int(ends[4])
        totals = int(element.getAttribute("totalsRowCount") or 0)
        if tag == "table" and (self.shift.drops(rows_in(old)[0]) or (totals and bottom - top < 2)):
            raise UnreadableError(
                Reason.UNSUPPORTED, f"the Excel table at {old} would lose its header or its rows"
            )
        row, column = self.last_header or (0, 1)
        if row and (tag == "dimension" or (top, right) == (row, column_letters(column - 1))):
            right = max(right, column_letters(column + len(NAMES) - 1), key=lambda each: (len(each), each))
            for columns in element.getElementsByTagNameNS("*", "tableColumns"):
                _add_labels(columns)
        element.setAttribute("ref", f"{left}{top}:{right}{max(bottom, top + 1)}")  # a table needs two rows


def _children(element: Any) -> list[Any]:
    return [child for child in element.childNodes if isinstance(child, minidom.Element)]


def _add_labels(columns: Any) -> None:
    own = _children(columns)
    for id, name in enumerate(NAMES, 1 + max(int(column.getAttribute("id")) for column in own)):
        added = columns.appendChild(columns.ownerDocument.createElement(own[0].tagName))
        added.setAttribute("id", str(id))
        added.setAttribute("name", name)
    columns.setAttribute("count", str(len(own) + len(NAMES)))


def _remove(element: Any) -> None:
    """Excel takes an empty list for damage, but for that of comments."""
    parent = element.parentNode
    parent.removeChild(element)
    if parent.hasAttribute("count"):
        parent.setAttribute("count", str(len(_children(parent))))
    is_root = not isinstance(parent.parentNode, minidom.Element)
    if not (is_root or _children(parent) or parent.localName == "commentList"):
        _remove(parent)
