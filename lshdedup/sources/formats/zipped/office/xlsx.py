"""Excel: headers, the values of all sheets (hidden or not) row by row, text boxes, then footers."""

import re
from collections.abc import Iterator

from lshdedup.sources.content import ExtraKind
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.layout import Layout, each_once, joined, tick
from lshdedup.sources.formats.lists import number_in
from lshdedup.sources.formats.workbook.cells import NOT_IN_A_CELL, Colouring, epoch_of, margin_text
from lshdedup.sources.formats.workbook.details import NumberFormat, Style
from lshdedup.sources.formats.xml_events import END, START, TEXT, Attributes, attribute, starts, text_within
from lshdedup.sources.formats.zipped.office.additions import note_comments, note_macros_and_signatures
from lshdedup.sources.formats.zipped.office.charts import Cells, column_number
from lshdedup.sources.formats.zipped.office.story import Story
from lshdedup.sources.formats.zipped.package import Package

_LEFT_OUT = frozenset({"rPh", "extLst"})  # pronunciation guides, and extensions
_MARGIN = re.compile("(?:odd|even|first)(Header|Footer)")
_FILES = {"image": ExtraKind.PICTURES} | dict.fromkeys(
    ["oleObject", "package", "control"], ExtraKind.ATTACHMENTS
)
_PLAIN = Style(NumberFormat(), "")
_WHITE_OF_THEME = {"theme": "0"}
_FORMULA_TOKEN = re.compile(
    r"""(?P<text>"[^"]*")|'(?P<sheet>[^']*)'|\s|_xl\w+\.|(?<=TRUE)\(\)|(?<=FALSE)\(\)"""
    r"|(?<![\w.])(?P<column>\$?[A-Z]{1,3})(?P<row>\$?\d+)(?![\w(!])",
    re.IGNORECASE,
)


def read(package: Package, workbook: str, found: Findings) -> str:
    return _Workbook(package, workbook, found).text()


class _Workbook:
    def __init__(self, package: Package, part: str, found: Findings) -> None:
        self._package, self._part, self._found = package, part, found
        self._strings = [
            text for strings in package.linked(part, "sharedStrings") for text in _strings(package, strings)
        ]
        self._styles: dict[str, Style] = {}
        for styles in package.linked(part, "styles"):
            self._styles |= _styles(package, styles)
        from_1904 = any(
            item.get("date1904") in ("1", "true") for item in package.elements(part, "workbookPr")
        )
        self._epoch = epoch_of(from_1904)
        self._margins: dict[str, list[str]] = {"Header": [], "Footer": []}
        self._cells: Cells | None = {} if package.names("xl/charts/") else None

    def text(self) -> str:
        package, found = self._package, self._found
        names = [sheet.get("name", "") for sheet in package.elements(self._part, "sheet")]
        sheets = list(zip(names, package.listed(self._part, "sheet"), strict=False))
        texts = []
        for name, sheet in sheets:
            with found.part(f"sheet {name!r}"):
                texts.append(self._values(name, sheet))
        for name, sheet in sheets:  # a chart may show the cells of a later sheet
            with found.part(f"sheet {name!r}"):
                note_comments(package, sheet, found)
                texts += drawn_texts(package, sheet, found, self._cells)
        for part in package.linked(self._part, "richValueRel"):  # pictures within cells
            _note_files(package, part, found)
        note_macros_and_signatures(package, self._part, found)
        return joined([*each_once(self._margins["Header"]), *texts, *each_once(self._margins["Footer"])])

    def _values(self, name: str, sheet: str) -> str:
        events, links = self._package.events(sheet, _LEFT_OUT), self._package.hyperlinks(sheet)
        layout, formulas, colouring = Layout(self._found), _Formulas(), Colouring()
        kept = None if self._cells is None else self._cells.setdefault(name, {})
        cell: Attributes = {}
        row = column = 0
        value, in_value = "", False
        for event, tag, attributes in events:
            if event == TEXT:
                if in_value:
                    value += tag
            elif tag in ("t", "v"):
                in_value = event == START
            elif tag == "c" and event == START:
                cell, value = attributes, ""
                stated = column_number(cell.get("r", "").rstrip("0123456789")) or column + 1
                layout.end_cell(stated - max(column, 1))
                column = stated
            elif tag == "c":
                colouring.add(row, column, self._styles.get(cell.get("s", "0"), _PLAIN).fill, bool(value))
                if value:
                    layout.write(self._shown(cell, value))
                if value and kept is not None:
                    kept.setdefault(row, {})[column] = self._shown(cell | {"s": ""}, value)
            elif tag == "row" and event == START:
                row, column = int(attributes.get("r", row + 1)), 0
            elif tag == "row":
                layout.end_row()
            elif tag == "f" and event == START:
                formulas.add(row, column, attributes, text_within(events))
            elif tag == "hyperlink" and event == START:
                target = links.get(attribute(attributes, "id"), "")
                self._found.add_link(f"{target}#{attributes.get('location', '')}")
            elif event == START and (margin := _MARGIN.fullmatch(tag)):
                self._margins[margin[1]].append(margin_text(text_within(events)))
        self._found.add_words(ExtraKind.FORMULAS, "\n".join(formulas.lines))
        colouring.note(self._found)
        return layout.text()

    def _shown(self, cell: Attributes, value: str) -> str:
        kind = cell.get("t", "n")
        if kind == "n":
            return self._styles.get(cell.get("s", "0"), _PLAIN).number.show(value, self._epoch)
        if kind == "b":
            return "FALSE" if value == "0" else "TRUE"
        if kind == "s":
            value = self._strings[int(value)]
            self._package.spend(len(value))
            return value
        return NOT_IN_A_CELL.sub(" ", value)


def drawn_texts(package: Package, sheet: str, found: Findings, cells: Cells | None) -> Iterator[str]:
    """Those of a sheet's text boxes and controls. Its pictures and charts are noted."""
    for part in (sheet, *package.linked(sheet, "vmlDrawing")):
        _note_files(package, part, found)
    for part in package.linked(sheet, "drawing"):
        yield Story(package, part, found, cells).text()
    for part in package.linked(sheet, "ctrlProp"):
        for control in package.elements(part, "formControlPr"):
            if control.get("objectType") in ("CheckBox", "Radio"):
                yield tick(control.get("checked") == "Checked")
            else:
                yield control.get("sel", "")


def _note_files(package: Package, part: str, found: Findings) -> None:
    for link in package.links(part).values():
        if link.kind in _FILES:
            package.note(link.part, _FILES[link.kind], found)


def _strings(package: Package, part: str) -> Iterator[str]:
    text, in_text = "", False
    for event, value, _ in package.events(part, _LEFT_OUT):
        if event == TEXT:
            if in_text:
                text += value
        elif value == "t":
            in_text = event == START
        elif value == "si" and event == END:
            yield NOT_IN_A_CELL.sub(" ", text)
            text = ""


def _styles(package: Package, part: str) -> dict[str, Style]:
    """By their numbers."""
    codes, fills, used, is_solid = {}, list[str](), [], False
    for tag, attributes in starts(package.events(part, frozenset({"cellStyleXfs", "dxfs"}))):
        if tag == "xf":
            used.append((number_in(attributes.get("numFmtId"), -1), int(attributes.get("fillId", 0))))
        elif tag == "numFmt":
            codes[number_in(attributes["numFmtId"], -2)] = attributes["formatCode"]
        elif tag == "fill":
            fills.append("")
        elif tag == "patternFill":
            is_solid = attributes.get("patternType") == "solid"
        elif tag == "fgColor" and is_solid and fills and attributes != _WHITE_OF_THEME:
            fills[-1] = attributes.get("rgb", "")[-6:] or str(sorted(attributes.items()))
    return {
        str(style): Style.of(number, codes, fills[fill] if 0 <= fill < len(fills) else "")
        for style, (number, fill) in enumerate(used)
    }


class _Formulas:
    """Those of a sheet, spelled alike whichever program saved them."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._shared: dict[str, str] = {}  # Excel writes a formula that was filled down only once

    def add(self, row: int, column: int, attributes: Attributes, source: str) -> None:
        formula = _FORMULA_TOKEN.sub(lambda token: _relative(token, row, column), source)
        if attributes.get("t") == "shared":
            formula = self._shared.setdefault(attributes.get("si", ""), formula)
        if formula not in ("TRUE", "FALSE"):  # how LibreOffice writes those values
            self.lines.append(f"{row},{column}={formula or sorted(attributes.items())}")


def _relative(token: re.Match[str], row: int, column: int) -> str:
    if not token["row"]:
        return token["text"] or token["sheet"] or ""
    down = token["row"] if "$" in token["row"] else int(token["row"]) - row
    across = token["column"] if "$" in token["column"] else column_number(token["column"].upper()) - column
    return f"[{down},{across}]"
