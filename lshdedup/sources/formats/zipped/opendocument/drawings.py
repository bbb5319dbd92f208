"""What is drawn or embedded in an OpenDocument file: shapes, images, charts, equations and other files."""

import binascii
import re
from collections.abc import Iterable

from lshdedup.sources.content import ExtraKind
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.workbook.cells import plain_number
from lshdedup.sources.formats.xml_events import START, TEXT, Attributes, Event, starts, text_within
from lshdedup.sources.formats.zipped.package import Package

_SHAPES = "custom-shape rect line polyline polygon regular-polygon path circle ellipse connector caption"
SHAPES = frozenset(_SHAPES.split())
FILES = {"image": ExtraKind.PICTURES, "object-ole": ExtraKind.ATTACHMENTS, "plugin": ExtraKind.ATTACHMENTS}

_PLACE = ("svg:x", "svg:y", "svg:width", "svg:height", "svg:x1", "svg:y1", "svg:x2", "svg:y2")
_LENGTH = re.compile(r"(-?[\d.]+)(cm|mm|in|pt)")
_MILLIMETRES = {"cm": 10, "mm": 1, "in": 25.4, "pt": 25.4 / 72}
_EQUATION_SIGNS = {"mfrac": "/", "msup": "^", "msub": "_", "msqrt": "√", "mroot": "√"}


def outline_of(tag: str, shape: Attributes, content: list[Event]) -> str:
    """Empty for a mere box around text."""
    geometry = next((item for _, name, item in content if name == "enhanced-geometry" and item), {})
    kind = geometry.get("draw:type", tag)
    if kind in ("rect", "rectangle", "ooxml-rect") and any(
        event == TEXT and text.strip() for event, text, _ in content
    ):
        return ""
    # In steps of 2 mm, and off the round measures, as programs round differently when they save.
    lengths = (_LENGTH.fullmatch(shape.get(name, "")) for name in _PLACE)
    place = [length and (float(length[1]) * _MILLIMETRES[length[2]] + 2 / 3) // 2 for length in lengths]
    details = [shape.get(name) for name in ("svg:d", "draw:points", "draw:transform")]
    details += [
        geometry.get(name)
        for name in ("draw:enhanced-path", "draw:mirror-horizontal", "draw:mirror-vertical")
    ]
    return f"{kind} {place} {[detail for detail in details if detail and detail != 'false']}"


def note_file(
    package: Package, kind: ExtraKind, element: Attributes, content: Iterable[Event], found: Findings
) -> None:
    """A file that is in the package, or in the element itself. One that is only linked to is no extra."""
    part = package.resolve("", link := element.get("xlink:href", ""))
    if part.startswith("ObjectReplacements/"):  # the preview of an object, drawn anew at each saving
        return
    if link and (part in package or part.startswith("Pictures/")):
        package.note(part, kind, found)
    events = iter(content)
    for _ in starts(events, "binary-data"):
        found.add(kind, binascii.a2b_base64(text_within(events)))


def object_text(package: Package, link: str, found: Findings) -> str:
    """The text of an embedded equation. A chart, or a whole document, is an extra."""
    folder = package.resolve("", link)
    if "://" in link or folder.startswith(".."):
        return ""
    with found.part(folder):
        tags, words = set(), []
        for event, value, attributes in package.events(
            f"{folder}/content.xml", frozenset({"annotation", "desc"})
        ):
            if event == TEXT:
                words.append(plain_number(value.strip()) if "chart" in tags else value)
            elif event == START:
                tags.add(value)
                words.append(attributes.get("chart:class") or _EQUATION_SIGNS.get(value, ""))
        text = " ".join(filter(None, words))
        if "math" in tags and "body" not in tags:
            return text
        found.add_words(ExtraKind.CHARTS if "plot-area" in tags else ExtraKind.ATTACHMENTS, text)
        for part in package.names(f"{folder}/Pictures/"):
            package.note(part, ExtraKind.PICTURES, found)
    return ""
