"""A part that holds paragraphs, tables and drawings, which Word, PowerPoint and Excel mark up alike."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from lshdedup.sources.content import ExtraKind
from lshdedup.sources.formats import read_embedded
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.layout import (
    PAGE_FIELD,
    Layout,
    Mark,
    field_link,
    is_highlight,
    strongest,
    tick,
)
from lshdedup.sources.formats.lists import Numbering, number_in
from lshdedup.sources.formats.xml_events import (
    END,
    START,
    Attributes,
    Event,
    attribute,
    skip,
    starts,
    text_within,
    within,
)
from lshdedup.sources.formats.zipped.office import charts
from lshdedup.sources.formats.zipped.office.numbering import WordLists, settings_in, slide_mark
from lshdedup.sources.formats.zipped.office.shapes import Shape
from lshdedup.sources.formats.zipped.package import Link, Package

# The older twin of a drawing, pronunciation guides, tab stops, list styles, bullets, and earlier formatting.
_LEFT_OUT = frozenset(
    {"Fallback", "rt", "tabs", "lstStyle", "buBlip", "rPrChange", "pPrChange", "tcPrChange", "shapetype"}
    | {"imgProps", "svgBlip", "transition"}
)
_CHARACTERS = {"tab": "\t", "ptab": "\t", "noBreakHyphen": "-"}
_EQUATION_SIGNS = {"den": "/", "sup": "^", "sub": "_", "rad": "√", "d": "(", "nary": "∫"}
_REVISIONS = {"del": Mark.DELETED, "moveFrom": Mark.DELETED, "ins": Mark.INSERTED, "moveTo": Mark.INSERTED}
_SHAPES = frozenset({"sp", "cxnSp", "wsp"})
_OLD_SHAPES = frozenset({"shape", "line", "polyline", "curve", "oval", "arc"})
_FOOTERS = ("hdr", "ftr", "dt")
_OFF = ("0", "false", "off", "none", "noStrike")
_FILES = {
    **dict.fromkeys(["image", "model3d"], ExtraKind.PICTURES),
    **dict.fromkeys(["oleObject", "package", "audio", "video", "media", "control"], ExtraKind.ATTACHMENTS),
    "customXml": ExtraKind.COMMENTS,  # ink
}


@dataclass
class _Field:
    instruction: str = ""
    hides_text: bool = False


@dataclass
class Story:
    """Reads one part."""

    package: Package
    part: str
    found: Findings
    cells: charts.Cells | None = None  # of a workbook, for its charts
    is_master: bool = False  # of slides: its placeholders are prompts, and its pictures are theme art
    footers: list[str] = field(default_factory=list)
    lists: WordLists = field(default_factory=WordLists)

    def __post_init__(self) -> None:
        self.margins: list[Link] = []  # the headers and footers that its sections use
        self._links = self.package.links(self.part)
        self._hyperlinks = self.package.hyperlinks(self.part)
        self._layout = Layout(self.found)
        self._marks: set[Mark] = set()  # of the run
        self._revisions: list[Mark] = []
        self._fields: list[_Field] = []
        self._numbering = Numbering()  # of a slide's text box
        self._spans: list[int] = []
        self._is_drop_cap = self._is_in_text = False

    def text(self) -> str:
        return self._text_of(self.package.events(self.part, _LEFT_OUT))

    def each(self, *tags: str) -> Iterator[tuple[Attributes, str]]:
        """The attributes and the text of each note or comment."""
        events = self.package.events(self.part, _LEFT_OUT)
        for _, attributes in starts(events, *tags):
            yield attributes, self._text_of(within(events)).strip()

    def _text_of(self, events: Iterator[Event]) -> str:
        outer, self._layout = self._layout, Layout(self.found)
        self._read(events)
        text, self._layout = self._layout.text(), outer
        return text

    def _read(self, events: Iterator[Event]) -> None:
        for event, tag, attributes in events:
            if event == START:
                self._start(tag, attributes, events)
            elif event == END:
                self._end(tag)
            elif self._is_in_text:
                self._write(tag)

    def _write(self, text: str) -> None:
        if not (self._fields and any(field.hides_text for field in self._fields)):
            self._layout.write(text, strongest(self._marks.union(self._revisions)))

    def _start(self, tag: str, attributes: Attributes, events: Iterator[Event]) -> None:
        self._is_in_text = tag in ("t", "delText")  # a diagram's "t" holds paragraphs instead
        if self._is_in_text:
            return
        if tag == "r":
            self._marks.clear()
        elif tag == "rPr":
            self._read_format(attributes, within(events))
        elif tag == "pPr":
            self._read_format(attributes, iter(content := list(within(events))))
            self._start_item(attributes, content)
        elif tag == "txBody":
            self._numbering = Numbering()
        elif tag in ("p", "br", "cr"):
            if not self._is_drop_cap:
                self._layout.end_paragraph()
            self._is_drop_cap = False
        elif tag in _CHARACTERS:
            self._write(_CHARACTERS[tag])
        elif tag in _REVISIONS:
            self._revisions.append(_REVISIONS[tag])
        elif tag in _SHAPES:
            self._read_shape(list(within(events)))
        elif not (self._start_table(tag, attributes) or self._start_field(tag, attributes, events)):
            self._start_symbol(tag, attributes)
            self._start_linked(tag, attributes)

    def _end(self, tag: str) -> None:
        self._is_in_text = False
        if tag == "p" and not self._is_drop_cap:  # a drop cap has a paragraph to itself
            self._layout.end_paragraph()
            self._layout.start_item("")
        elif tag in _REVISIONS:
            self._revisions.pop()
        elif tag == "tc":
            self._layout.end_cell(self._spans.pop())
        elif tag == "tr":
            self._layout.end_row()
        elif tag == "fldSimple":
            del self._fields[-1:]
        elif tag == "d":
            self._write(")")

    def _read_format(self, own: Attributes, events: Iterator[Event]) -> None:
        if own.get("strike", "noStrike") not in _OFF:
            self._marks.add(Mark.STRUCK)
        for tag, attributes in starts(events):
            if tag in ("headerReference", "footerReference", "hlinkClick"):
                self._start_linked(tag, attributes)
            elif tag in ("strike", "dstrike") and attribute(attributes, "val") not in _OFF:
                self._marks.add(Mark.STRUCK)
            elif _is_highlighting(tag, attributes):
                self._marks.add(Mark.HIGHLIGHTED)
            elif tag == "framePr":
                self._is_drop_cap = attribute(attributes, "dropCap") in ("drop", "margin")

    def _start_item(self, own: Attributes, content: list[Event]) -> None:
        settings = dict(starts(content))
        if "numPr" in settings or "pStyle" in settings:
            is_gone = "del" in settings or "moveFrom" in settings
            self._layout.start_item("" if is_gone else self.lists.next_mark(settings_in(content)))
        else:
            self._layout.start_item(slide_mark(self._numbering, number_in(own.get("lvl"), 0), settings))

    def _start_table(self, tag: str, attributes: Attributes) -> bool:
        if tag == "tr":
            self._layout.start_row()
        elif tag == "tc":
            self._spans.append(1)
        elif tag == "gridSpan" and self._spans:
            self._spans[-1] = int(attribute(attributes, "val", "1"))
        elif tag == "gridBefore":
            self._layout.end_cell(int(attribute(attributes, "val", "0")))
        else:
            return False
        return True

    def _start_field(self, tag: str, attributes: Attributes, events: Iterator[Event]) -> bool:
        if tag == "fld":  # a slide's number, or today's date
            if attributes.get("type", "").startswith(("slidenum", "datetime")):
                skip(events)
        elif tag == "fldSimple":
            self._fields.append(_Field(attribute(attributes, "instr")))
            self._start_result(self._fields[-1])
        elif tag == "fldChar":
            stage = attribute(attributes, "fldCharType")
            if stage == "begin":
                self._fields.append(_Field())
            elif stage == "separate" and self._fields:
                self._start_result(self._fields[-1])
            else:
                del self._fields[-1:]
        elif tag == "instrText" and self._fields:
            self._fields[-1].instruction += text_within(events)
        elif tag in ("checkBox", "ddList"):
            self._write(_form_value(tag, within(events)))
        else:
            return False
        return True

    def _start_result(self, own: _Field) -> None:
        own.hides_text = bool(PAGE_FIELD.match(own.instruction))
        self.found.add_link(field_link(own.instruction))

    def _start_symbol(self, tag: str, attributes: Attributes) -> None:
        if tag == "sym":
            self._write(chr(int(attribute(attributes, "char", "20"), 16)))
        elif tag in _EQUATION_SIGNS:
            self._write(_EQUATION_SIGNS[tag])
        elif tag in ("chr", "begChr"):  # an equation's operator or bracket, where it is not the usual one
            self._write(attribute(attributes, "val"))
        elif tag == "textpath" and "string" in attributes:  # a watermark
            self._write(f"\n{attributes['string']}\n")

    def _start_linked(self, tag: str, attributes: Attributes) -> None:
        if self.is_master:
            return
        if tag in _OLD_SHAPES and (tag != "shape" or "path" in attributes):
            outline = [attributes.get(name) for name in ("style", "path", "from", "to", "points")]
            self.found.add_words(ExtraKind.PICTURES, f"{tag} {outline}")
        for name, value in attributes.items():
            if value in self._links and name.endswith((":id", ":embed", ":link", ":dm", ":relid")):
                self._follow(self._links[value])
            elif value in self._hyperlinks and name.endswith(":id"):
                self.found.add_link(f"{self._hyperlinks[value]}#{attribute(attributes, 'anchor')}")

    def _follow(self, link: Link) -> None:
        if link.kind in _FILES:
            self.package.note(link.part, _FILES[link.kind], self.found)
            return
        with self.found.part(link.part):
            if link.kind in ("chart", "chartEx"):
                self.found.add_words(ExtraKind.CHARTS, charts.data_of(self.package, link.part, self.cells))
            elif link.kind in ("header", "footer"):
                self.margins.append(link)
            elif link.kind == "diagramData":
                self._write(f"\n{Story(self.package, link.part, self.found).text()}\n")
            elif link.kind == "aFChunk":
                # Web applications export "Word files" that only wrap another document.
                data = self.package.read(link.part)
                self._write(f"\n{read_embedded(data, link.part, self.package.max_size, self.found)}\n")

    def _read_shape(self, events: list[Event]) -> None:
        shape = Shape.of(events)
        if self.is_master and shape.placeholder is not None:
            return
        if shape.placeholder in _FOOTERS:
            self.footers.append(self._text_of(iter(events)))
        elif shape.placeholder != "sldNum":
            if not self.is_master:
                self.found.add_words(ExtraKind.PICTURES, shape.outline)
            self._read(iter(events))


def _is_highlighting(tag: str, attributes: Attributes) -> bool:
    if tag == "highlight":
        return attribute(attributes, "val") not in (*_OFF, "white")
    return tag == "shd" and is_highlight(attribute(attributes, "fill"))


def _form_value(kind: str, events: Iterator[Event]) -> str:
    """What a check box or a list of Word's older forms shows."""
    settings, entries = {}, []
    for tag, attributes in starts(events):
        if tag == "listEntry":
            entries.append(attribute(attributes, "val"))
        else:
            settings[tag] = attribute(attributes, "val", "1")
    if kind == "checkBox":
        return tick(settings.get("checked", settings.get("default", "0")) not in _OFF)
    chosen = int(settings.get("result", settings.get("default", "0")))
    return "".join(entries[chosen : chosen + 1])
