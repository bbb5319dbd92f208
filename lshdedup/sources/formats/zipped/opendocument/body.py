"""The paragraphs, tables and frames of an OpenDocument file."""

from collections.abc import Iterator

from lshdedup.sources.content import ExtraKind
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.layout import Layout, Mark, is_highlight, strongest, tick
from lshdedup.sources.formats.workbook.cells import Colouring, opendocument_value
from lshdedup.sources.formats.xml_events import (
    START,
    TEXT,
    Attributes,
    Event,
    skip,
    starts,
    text_within,
    within,
)
from lshdedup.sources.formats.zipped.opendocument import drawings
from lshdedup.sources.formats.zipped.opendocument.numbering import STYLE_TAGS, Lists
from lshdedup.sources.formats.zipped.package import Package

_LABELS = {"note-citation", "ruby-text", "title", "desc", "number"}
_PAGE_FIELDS = {"page-number", "page-count", "sheet-name", "page-name"}
LEFT_OUT = frozenset(_LABELS | _PAGE_FIELDS | {"content-validations", "index-title-template"})

_CHARACTERS = {"s": " ", "tab": "\t"}
_CELLS = ("table-cell", "covered-table-cell")
_FOOTERS = ("header", "footer", "date-time")


class Body:
    def __init__(self, package: Package, found: Findings) -> None:
        self.kind = ""  # text, spreadsheet, presentation or drawing
        self.master_pages: set[str] = set()
        self.fill_images: set[str] = set()  # by name; backgrounds of slides, and of shapes
        self.notes: list[str] = []
        self.footers: list[str] = []
        self.lists = Lists()
        self._package, self._found = package, found
        self._layout = Layout(found)
        self._is_master = False
        self._open_paragraphs = 0
        self._style = ""
        self._style_marks: dict[str, set[Mark]] = {}
        self._marks: list[set[Mark]] = [set()]
        self._changes: dict[str, Mark] = {}
        self._change: Mark | None = None
        self._formulas: list[str] = []
        self._row = self._column = 0
        self._fills: dict[str, str] = {}  # by the name of a cell's style
        self._colouring = Colouring()

    def text_of(self, events: Iterator[Event]) -> str:
        outer = self._layout, self._open_paragraphs, self._marks
        self._layout, self._open_paragraphs, self._marks = Layout(self._found), 0, [set()]
        self._read(events)
        text = self._layout.text()
        self._layout, self._open_paragraphs, self._marks = outer
        return text

    def text_of_master(self, events: Iterator[Event]) -> str:
        """Its placeholders are prompts, and its pictures are theme art."""
        self._is_master = True
        return self.text_of(events)

    def _read(self, events: Iterator[Event]) -> None:
        for event, tag, attributes in events:
            if event == TEXT:
                if self._open_paragraphs:
                    self._write(tag.replace("\t", " "))
            elif event == START:
                self._start(tag, attributes, events)
            elif tag in ("p", "h", "span"):
                self._marks.pop()
                if tag != "span":
                    self._open_paragraphs -= 1
                    self._layout.end_paragraph()
                    self._layout.start_item("")
            elif tag == "list":
                self.lists.end()
            elif tag == "table" and self.kind == "spreadsheet":
                self._colouring.note(self._found)
                self._found.add_words(ExtraKind.FORMULAS, "\n".join(self._formulas))
                self._formulas, self._row, self._colouring = [], 0, Colouring()

    def _write(self, text: str) -> None:
        self._layout.write(text, self._change or strongest(self._marks[-1]))

    def _start(self, tag: str, attributes: Attributes, events: Iterator[Event]) -> None:
        if tag in ("p", "h", "span"):
            self._marks.append(
                self._marks[-1] | self._style_marks.get(attributes.get("text:style-name", ""), set())
            )
            if tag != "span":
                self._open_paragraphs += 1
                self._layout.end_paragraph()
                if self._change is not Mark.DELETED:
                    self._layout.start_item(self.lists.next_mark(tag, attributes))
        elif tag in ("list", "list-item", "list-header"):
            self.lists.start(tag, attributes)
        elif tag in STYLE_TAGS:
            self.lists.define(tag, attributes, within(events))
        elif tag in _CELLS:
            self._read_cell(attributes, within(events))
        elif tag == "table-row":
            self._read_row(attributes, within(events))
        elif tag in _CHARACTERS:
            self._write(_CHARACTERS[tag])
        elif tag == "line-break":
            self._layout.end_paragraph()
        elif tag == "a" or (tag == "event-listener" and attributes.get("presentation:action") == "show"):
            self._found.add_link("" if self._is_master else attributes.get("xlink:href", ""))
        elif tag == "note-body":
            self.notes.append(self.text_of(within(events)).strip())
        elif tag in ("header-decl", "footer-decl", "date-time-decl"):
            self.footers.append(text_within(events))
        elif tag == "frame" or tag in drawings.SHAPES:
            self._read_drawing(tag, attributes, list(within(events)))
        elif tag == "body" and not self.kind:
            self.kind = next(starts(events), ("", {}))[0]
        else:
            self._start_style(tag, attributes)
            self._start_review(tag, attributes, events)
            self._start_form(tag, attributes, events)

    def _read_row(self, attributes: Attributes, events: Iterator[Event]) -> None:
        count = int(attributes.get("table:number-rows-repeated", 1))  # equal neighbours are stored once
        self._column = 0
        self._layout.start_row()
        if count == 1:
            self._read(events)
        elif text := self.text_of(events):
            self._package.spend(len(text) * count)
            self._write("\n".join([text] * count))
        self._layout.end_row()
        self._row += count

    def _read_cell(self, cell: Attributes, events: Iterator[Event]) -> None:
        count = int(cell.get("table:number-columns-repeated", 1))
        text = self.text_of(events).strip("\n")
        if self.kind == "spreadsheet":
            text = opendocument_value(cell, text)
            fill = self._fills.get(cell.get("table:style-name", ""), "")
            self._colouring.add(self._row + 1, self._column + 1, fill, has_value=bool(text), count=count)
            if cell.get("table:formula", "of:=TRUE()") not in ("of:=TRUE()", "of:=FALSE()"):
                self._formulas.append(f"{self._row},{self._column}={cell['table:formula']}")
        if text:
            self._package.spend((len(text) + 1) * (count - 1))
            self._layout.write("\t".join([text] * count))
        self._layout.end_cell(1 if text else count)
        self._column += count

    def _read_drawing(self, tag: str, attributes: Attributes, content: list[Event]) -> None:
        placeholder = attributes.get("presentation:class")
        if placeholder == "page-number" or (placeholder and self._is_master):
            return
        if placeholder in _FOOTERS:
            self.footers.append(self.text_of(iter(content)))
            return
        if not self._is_master:
            if tag == "frame":
                self._read_frame(content)
            elif not placeholder:
                self._found.add_words(ExtraKind.PICTURES, drawings.outline_of(tag, attributes, content))
        if self.kind == "spreadsheet":  # it is anchored in a cell, but is no part of its value
            self.notes.append(self.text_of(iter(content)))
        else:
            self._read(iter(content))

    def _read_frame(self, content: list[Event]) -> None:
        """Its first child is what it shows. The others stand in for that."""
        tag, attributes = next(starts(content), ("", {}))
        if tag in drawings.FILES:
            drawings.note_file(self._package, drawings.FILES[tag], attributes, content, self._found)
        elif tag == "object" and (link := attributes.get("xlink:href")):
            self._write(f" {drawings.object_text(self._package, link, self._found)} ")

    def _start_style(self, tag: str, attributes: Attributes) -> None:
        if page := attributes.get("style:master-page-name") or attributes.get("draw:master-page-name"):
            self.master_pages.add(page)
        if tag == "style":
            self._style = attributes.get("style:name", "")
        elif tag == "text-properties":
            marks = self._style_marks[self._style] = set()
            if is_highlight(attributes.get("fo:background-color", "")):
                marks.add(Mark.HIGHLIGHTED)
            if attributes.get("style:text-line-through-style", "none") != "none":
                marks.add(Mark.STRUCK)
        elif tag == "table-cell-properties":
            self._fills[self._style] = attributes.get("fo:background-color", "").removeprefix("#")
        elif tag == "background-image":
            drawings.note_file(self._package, ExtraKind.PICTURES, attributes, [], self._found)
        elif attributes.get("draw:fill") == "bitmap":
            self.fill_images.add(attributes.get("draw:fill-image-name", ""))

    def _start_review(self, tag: str, attributes: Attributes, events: Iterator[Event]) -> None:
        if tag == "annotation":
            content = list(within(events))
            rest = iter(content)
            authors = [text_within(rest) for _ in starts(rest, "creator")]
            author = "".join(authors) if self.kind == "text" else ""  # as for Office files
            change, self._change = self._change, None
            self._found.add_words(ExtraKind.COMMENTS, f"{author} {self.text_of(iter(content))}")
            self._change = change
        elif tag == "changed-region":
            content = list(within(events))
            if any(starts(content, "insertion")):
                self._changes[attributes.get("text:id") or attributes.get("xml:id", "")] = Mark.INSERTED
            self._change = Mark.DELETED
            self.text_of(iter(content))
            self._change = None
        elif tag == "cell-content-change":  # holds what a cell said before
            content = list(within(events))
            cells = [item for _, name, item in content if name == "change-track-table-cell"]
            self._found.add_words(ExtraKind.COMMENTS, f"{cells} {self.text_of(iter(content))}")
        elif tag == "change-start":
            self._change = self._changes.get(attributes.get("text:change-id", ""))
        elif tag == "change-end":
            self._change = None
        elif tag == "change-info":
            skip(events)

    def _start_form(self, tag: str, attributes: Attributes, events: Iterator[Event]) -> None:
        if tag in ("checkbox", "radio"):
            state = attributes.get("form:current-state") or attributes.get("form:current-selected")
            self._write(tick(state in ("checked", "true")))
        elif tag == "option" and attributes.get("form:current-selected") == "true":
            self._write(f"\n{attributes.get('form:label', '')}\n")
        elif "form:current-value" in attributes:
            self._write(f"\n{attributes['form:current-value']}\n")
        elif tag == "fieldmark":  # a field of Word's older forms
            settings = [
                (item.get("field:name"), item.get("field:value", "")) for _, _, item in within(events)
            ]
            entries = [value for name, value in settings if name == "Dropdown_ListEntry"]
            chosen = int(dict(settings).get("Dropdown_Selected", 0))
            is_box = attributes.get("field:type", "").endswith("CHECKBOX")
            self._write(
                tick(("Checkbox_Checked", "true") in settings)
                if is_box
                else "".join(entries[chosen : chosen + 1])
            )
