"""A whole page: the text that a browser shows, and the pictures and files that are inside the page itself."""

import binascii
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from urllib.parse import unquote_to_bytes

from selectolax.lexbor import LexborHTMLParser, LexborNode, SelectolaxError

from lshdedup.sources.content import ExtraKind
from lshdedup.sources.decoding.charsets import decode
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.layout import Layout, Mark, tick
from lshdedup.sources.formats.lists import STYLES, number_in, spelled

_UNSEEN = "head title script style template noscript noembed noframes datalist desc metadata rt rp"
_BLOCKS = """address article aside blockquote br button caption center dd details dialog dir div dl dt
fieldset figcaption figure footer form h1 h2 h3 h4 h5 h6 header hgroup hr img input legend li main menu nav
ol optgroup option p pre q section select summary svg table text textarea ul"""
_UNSEEN_TAGS, _BLOCK_TAGS = frozenset(_UNSEEN.split()), frozenset(_BLOCKS.split())
_HIDING_STYLE = re.compile(r"display\s*:\s*none", re.IGNORECASE)
_BLOCK_STYLE = re.compile(r"display\s*:\s*(?:block|flex|grid|table|list-item)", re.IGNORECASE)
_LIST_STYLE = re.compile(r"list-style(?:-type)?\s*:\s*(?:(?:in|out)side\s*)?([\w-]+)", re.IGNORECASE)
_CHARSET = re.compile(rb"""<(?:meta\s[^<>]*?charset|\?xml\s[^<>]*?encoding)\s*=\s*["']?([\w.:-]+)""", re.I)
# Fine in XHTML, but an HTML parser takes the rest of the page for the content of such an element.
_SELF_CLOSED = re.compile(r"<(title|script|style|textarea|iframe|noscript|template)(?:\s[^<>]*)?/>", re.I)

_MARKS = {"mark": Mark.HIGHLIGHTED, "ins": Mark.INSERTED} | dict.fromkeys(["del", "s", "strike"], Mark.STRUCK)
_QUOTE_CLASS = re.compile(r"\b(?:gmail_quote|yahoo_quoted|protonmail_quote)\b")
_INPUTS_WITHOUT_TEXT = ("hidden", "password", "image", "file")
_SOURCES = ("src", "srcset", "data", "poster", "background", "href", "xlink:href")
_URL_IN_STYLE = re.compile(r"""url\(\s*["']?([^"')]+)""")
_DATA_URL = re.compile(r"\s*data:([^,]*),", re.IGNORECASE)
_SHAPES = "path, rect, circle, ellipse, line, polyline, polygon, use"
_GEOMETRY = "d points x y x1 y1 x2 y2 cx cy r rx ry width height transform fill stroke style".split()  # noqa: SIM905
_MOST_FRAMES = 8  # within each other

Step = LexborNode | Callable[[], object] | None


@dataclass
class _List:
    style: str = ""  # of its numbers, if it has any
    number: int = 1
    step: int = 1

    @classmethod
    def of(cls, ordered: LexborNode) -> "_List":
        own = ordered.attributes
        named = _LIST_STYLE.search(own.get("style") or "")
        style = STYLES.get(named[1].lower(), "") if named else own.get("type") or "1"
        if "reversed" not in own:
            return cls(style, number_in(own.get("start"), 1))
        return cls(style, number_in(own.get("start"), sum(each.tag == "li" for each in ordered.iter())), -1)

    def next_mark(self, item: dict[str, str | None]) -> str:
        number = number_in(item.get("value"), self.number)
        self.number = number + self.step
        return f"{spelled(number, self.style)}." if self.style else ""


def markup_of(data: bytes, *, declared: str | None = None, override: str | None = None) -> str:
    if not declared and (match := _CHARSET.search(data, 0, 8192)):
        declared = match[1].decode()
    return decode(data, declared=declared, override=override)


def parsed(markup: str) -> LexborHTMLParser:
    try:
        return LexborHTMLParser(_SELF_CLOSED.sub("", markup))
    except SelectolaxError as error:  # any text is HTML, so only memory can be lacking
        raise MemoryError from error


def is_hidden(attributes: dict[str, str | None]) -> bool:
    by_style = _HIDING_STYLE.search(attributes.get("style") or "")
    return attributes.get("hidden", "until-found") != "until-found" or bool(by_style)


def is_shadow_root(element: LexborNode) -> bool:
    """Unlike other templates, it is shown."""
    return element.tag == "template" and not {"shadowrootmode", "shadowmode"}.isdisjoint(element.attributes)


class Page:
    """Reads one page. With `quote_prefix`, each line that it quotes starts so, as in a plain mail."""

    def __init__(self, found: Findings, quote_prefix: str = "") -> None:
        self.links: list[str] = []  # to what the page shows but does not hold
        self._found = found
        self._layout = Layout(found)
        self._quote_prefix = quote_prefix
        self._marks: list[Mark | None] = [None]
        self._open = {"pre": 0, "quote": 0, "frame": 0, "svg": 0}
        self._starts_line = True
        self._lists = [_List()]

    def text_of(self, markup: str) -> str:
        # A stack, because pages nest deeper than Python may recurse.
        pending: list[Step] = [_first_node(markup)]
        while pending:
            step = pending.pop()
            if isinstance(step, LexborNode):
                pending.append(step.next)
                tag = step.tag or "-"
                if tag == "-text":
                    self._write(step.text_content or "")
                elif tag[0].isalpha() and (tag not in _UNSEEN_TAGS or is_shadow_root(step)):
                    self._enter(step, tag, pending)
            elif step is not None:
                step()
        return self._layout.text()

    def _write(self, text: str) -> None:
        if not self._open["pre"]:
            text = text.replace("\t", " ")  # the indentation of the source means nothing
        if self._quote_prefix and self._open["quote"]:
            if self._starts_line and text.strip():
                text, self._starts_line = self._quote_prefix + text.lstrip(), False
            text = text.replace("\n", f"\n{self._quote_prefix}" if self._open["pre"] else " ")
        self._layout.write(text, self._marks[-1])

    def _end_line(self) -> None:
        self._layout.end_paragraph()
        self._starts_line = True

    def _enter(self, element: LexborNode, tag: str, pending: list[Step]) -> None:
        """Start an element. What must follow its content goes on the stack first."""
        attributes = element.attributes
        style = attributes.get("style") or ""
        if attributes:
            if is_hidden(attributes):
                return
            self._note_sources(tag, attributes, style)
        if tag == "tr":
            self._layout.start_row()
            self._starts_line = True
            pending += self._end_line, self._layout.end_row
        elif tag in ("td", "th"):
            span = (attributes.get("colspan") or "").strip()[:4]
            pending.append(partial(self._layout.end_cell, max(int(span), 1) if span.isdecimal() else 1))
        elif tag in _BLOCK_TAGS or (style and _BLOCK_STYLE.search(style)):
            self._end_line()
            pending.append(self._end_line)
        if tag in ("ol", "ul", "menu"):
            self._lists.append(_List.of(element) if tag == "ol" else _List())
            pending.append(self._lists.pop)
        elif tag == "li":
            self._layout.start_item(self._lists[-1].next_mark(attributes))
        if tag in _MARKS:
            self._marks.append(_MARKS[tag])
            pending.append(self._marks.pop)
        elif self._quote_prefix and (
            tag == "blockquote" or _QUOTE_CLASS.search(attributes.get("class") or "")
        ):
            self._within("quote", pending)
        pending.append(self._content(element, tag, attributes, pending))

    def _content(
        self, element: LexborNode, tag: str, attributes: dict[str, str | None], pending: list[Step]
    ) -> LexborNode | None:
        if tag in ("pre", "textarea"):
            self._within("pre", pending)
        elif tag == "input":
            self._write(_input_value(attributes))
        elif tag == "option" and "selected" in attributes:
            self._write(f"{tick(True)} ")
        elif tag == "svg":
            if not self._open["svg"]:
                self._found.add_words(ExtraKind.PICTURES, _drawing(element))
            self._within("svg", pending)
        elif tag in ("iframe", "template"):
            markup = attributes.get("srcdoc") if tag == "iframe" else (element.html or "").partition(">")[2]
            if not markup:
                return None
            if self._open["frame"] == _MOST_FRAMES:
                self._found.miss("a frame")
                return None
            self._within("frame", pending)
            return _first_node(markup)
        return element.child

    def _within(self, context: str, pending: list[Step]) -> None:
        pending.append(partial(self._open.__setitem__, context, self._open[context]))
        self._open[context] += 1

    def _note_sources(self, tag: str, attributes: dict[str, str | None], style: str) -> None:
        urls = [url for name in _SOURCES if (url := attributes.get(name))]
        for url in urls + _URL_IN_STYLE.findall(style) if style else urls:
            if header := _DATA_URL.match(url):
                is_picture = header[1].lower().startswith("image/") or tag in ("img", "image")
                kind = ExtraKind.PICTURES if is_picture else ExtraKind.ATTACHMENTS
                self._found.add(kind, _inline_data(header[1], url[header.end() :]))
            elif tag not in ("a", "area"):
                self.links.append(url)
            elif self._found.format != "epub" or ":" in url.partition("#")[0]:  # not to another chapter
                self._found.add_link(url)


def _first_node(markup: str) -> LexborNode | None:
    """The body itself counts even if it is hidden, as it is on pages that wait for a script."""
    body = parsed(markup).body
    return body.child if body else None


def _input_value(attributes: dict[str, str | None]) -> str:
    kind = (attributes.get("type") or "").lower()
    if kind in ("checkbox", "radio"):
        return tick("checked" in attributes)
    return "" if kind in _INPUTS_WITHOUT_TEXT else attributes.get("value") or ""


def _drawing(svg: LexborNode) -> str:
    """The shapes of an inline picture, without the ids and classes that programs make up."""
    shapes = ((shape.tag, shape.attributes) for shape in svg.css(f"{_SHAPES}, g[transform], g[fill]"))
    return " ".join(f"{tag} {[attributes.get(name) for name in _GEOMETRY]}" for tag, attributes in shapes)


def _inline_data(header: str, payload: str) -> bytes:
    data = unquote_to_bytes(payload)
    try:
        return binascii.a2b_base64(data + b"==") if header.lower().endswith("base64") else data
    except binascii.Error:
        return data
