"""Rich Text Format: headers, the body with its tables and text boxes, footnotes, then footers.

The striprtf package would drop footnotes and text boxes, and add the targets of links to the text.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from lshdedup.errors import Reason, UnreadableError
from lshdedup.request.settings import Reading
from lshdedup.sources.content import ExtraKind
from lshdedup.sources.decoding.charsets import codec_named
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.layout import (
    PAGE_FIELD,
    Layout,
    Mark,
    each_once,
    field_link,
    is_highlight,
    joined,
    strongest,
    tick,
)

_TOKEN = re.compile(
    rb"\\(?P<word>[a-zA-Z]+)(?P<number>-?\d{1,10})? ?|\\'(?P<hex>[0-9a-fA-F]{2})|\\(?P<symbol>[^\\{}])"
    rb"|(?P<brace>[{}])|\\?(?P<text>(?<=\\)[\\{}]|[^\\{}\r\n]+)"
)
_BREAKS = frozenset(["par", "line", "sect", "page", "column", "\n", "\r"])
_CHARACTERS = {
    **dict.fromkeys(["emspace", "enspace", "qmspace", "~"], " "),
    "tab": "\t",
    "mden": "/",
    "msup": "^",
    "msub": "_",
    "mrad": "√",
    "emdash": "—",
    "endash": "–",
    "_": "-",
    "bullet": "•",
    "zwbo": "\u200b",
    "lquote": "‘",
    "rquote": "’",
    "ldblquote": "“",
    "rdblquote": "”",
}
_MARKS = {"deleted": Mark.DELETED, "revised": Mark.INSERTED, "strike": Mark.STRUCK, "striked": Mark.STRUCK}
_BACKGROUNDS = ("highlight", "chcbpat")
_CHANNELS = ("red", "green", "blue")
_CODE_PAGES = {"mac": "mac_roman", "pc": "cp437", "pca": "cp850"}
_FONT_CHARSETS = {77: 10000, 128: 932, 129: 949, 130: 1361, 134: 936, 136: 950, 161: 1253, 162: 1254}
_FONT_CHARSETS |= {163: 1258, 177: 1255, 178: 1256, 186: 1257, 204: 1251, 222: 874, 238: 1250, 254: 437}
_SYMBOLS = 2  # the character set of Symbol and Wingdings, which other formats place from U+F000

# A destination says what the content of its group is. An unknown one that starts with \* is skipped.
_SKIPPED = re.compile(
    r"(?:font|color|file|rev)tbl|stylesheet|info|pntxt[ab]|listtable|nonesttables|shprslt"
    r"|background|listpicture|nonshppict|mmathPict|xe|tc"
)
_SEE_THROUGH = frozenset(["shpinst", "shppict", "moMath", "moMathPara", "do", "nesttableprops", "formfield"])
_STORY = re.compile(
    r"(header|footer)[lrf]?|(footnote|annotation|atnauthor|fldinst|ffl|sn|sv|listtext|pntext)"
)
_DATA = {"pict": ExtraKind.PICTURES, "objdata": ExtraKind.ATTACHMENTS}
_NOT_HEX = bytes(set(range(256)) - set(b"0123456789abcdefABCDEF"))
_SHAPE_BOUNDS = ("shpleft", "shptop", "shpright", "shpbottom")
_FRAME_SHAPES = ("75", "202")  # around a picture, and around a text
_UNSET = 25  # as the result of a form field, which then has its default


@dataclass
class _Field:
    instruction: str = ""
    choices: list[str] = field(default_factory=list)
    numbers: dict[str, int] = field(default_factory=dict)

    def form_value(self) -> str | None:
        """What a check box or a list shows, which is not in the field's result."""
        chosen = self.numbers.get("ffres", _UNSET)
        chosen = self.numbers.get("ffdefres", 0) if chosen == _UNSET else chosen
        if "FORMCHECKBOX" in self.instruction:
            return tick(chosen != 0)
        return self.choices[chosen] if 0 <= chosen < len(self.choices) else None


@dataclass
class _Group:
    """What holds until the closing brace."""

    story: Layout | None  # where text goes
    outer_story: Layout | None = None  # where it would go but for a \*
    is_skipped: bool = False
    destination: str = ""  # if this very group began one
    data: bytearray | None = None  # of a picture or an object
    field: _Field | None = None
    shape: dict[str, str] | None = None
    marks: frozenset[Mark] = frozenset()
    font: int | None = None
    fallback_size: int = 1  # of the stand-in that follows each \u for old readers
    is_rtf_only: bool = False  # so it is no part of the HTML that Outlook has wrapped


def read(data: bytes, reading: Reading, found: Findings) -> str:
    if not data.lstrip().startswith(b"{\\rtf"):
        raise UnreadableError(Reason.DAMAGED, "it does not start as an RTF file does")
    return Reader(found).text_of(data)


def _tokens(data: bytes) -> Iterator[tuple[re.Match[bytes], bytes]]:
    """Each token, with the raw bytes that it announces."""
    position = 0
    while token := _TOKEN.search(data, position):
        position = token.end()
        if token["word"] == b"bin":
            position += max(0, int(token["number"] or 0))
        yield token, data[token.end() : position]


def _code_page(number: int) -> str:
    return codec_named({10000: "mac_roman", 65001: "utf-8"}.get(number, f"cp{number}")) or "cp1252"


class Reader:
    def __init__(self, found: Findings) -> None:
        self.found = found
        self.body = Layout(found)
        self.group = _Group(self.body)
        self.stories: dict[str, list[str]] = {"header": [], "footnote": [], "footer": []}
        self.latest = {"atnauthor": "", "sn": ""}
        self.code_page = "cp1252"
        self.font_code_pages: dict[int | None, str] = {}
        self.symbol_fonts: set[int | None] = set()
        self.default_font: int | None = None
        self.undecoded = bytearray()  # a character may be spread over several tokens
        self.first_half = ""  # \u counts in UTF-16, so that two of them may make one character
        self.fallback_left = 0
        self.is_drop_cap = self.is_in_row = False
        self.highlighters: set[int] = set()  # places in the table of colours
        self.colour, self.colours_ended = "", 0

    def text_of(self, data: bytes) -> str:
        enclosing = []
        starts_group = False
        for token, raw in _tokens(data):
            if token["text"] or token["hex"]:
                content = token["text"] or bytes([int(token["hex"], 16)])
                self.undecoded += content[self.fallback_left :]
                self.fallback_left = max(0, self.fallback_left - len(content))
                starts_group = starts_group and content.isspace()
                continue
            self.flush()
            self.fallback_left = 0
            if token["brace"] == b"{":
                enclosing.append(self.group)
                self.group = replace(self.group, outer_story=self.group.story, destination="")
            elif token["brace"]:
                ended, self.group = self.group, enclosing.pop()
                self.finish(ended)
                if not enclosing:
                    if re.search(rb"\\par\b", data[token.end() :]):  # a stray brace has ended it early
                        self.found.miss("what follows a stray closing brace")
                    headers, footnotes, footers = self.stories.values()
                    return joined([*each_once(headers), self.body.text(), *footnotes, *each_once(footers)])
            elif token["symbol"] == b"*":
                if starts_group:  # elsewhere it excuses only the next word
                    self.group.story = None
            elif raw and self.group.data is not None:
                self.group.data += raw.hex().encode()
            else:
                self.obey((token["word"] or token["symbol"]).decode("latin-1"), int(token["number"] or 1))
            starts_group = token["brace"] == b"{"
        raise UnreadableError(Reason.DAMAGED, "the RTF file is cut short; get or save it again")

    def obey(self, word: str, number: int) -> None:
        group = self.group
        if word in _CHARACTERS:
            self.write(_CHARACTERS[word])
        elif word == "u":
            self.write_unit(chr(number % 0x10000))
            self.fallback_left = group.fallback_size
        elif word == "uc":
            group.fallback_size = max(0, number)
        elif word == "f":
            group.font = number
        elif word == "plain":
            group.font, group.marks = self.default_font, frozenset()
        elif word in _MARKS:
            group.marks = group.marks | {_MARKS[word]} if number else group.marks - {_MARKS[word]}
        elif word in _BACKGROUNDS:
            is_marked = number in self.highlighters
            group.marks = group.marks | {Mark.HIGHLIGHTED} if is_marked else group.marks - {Mark.HIGHLIGHTED}
        elif word in _CHANNELS:
            self.define_colour(word, number)
        elif word == "deff":
            group.font = self.default_font = number
        elif word == "fcharset" and number in _FONT_CHARSETS:
            self.font_code_pages[group.font] = _code_page(_FONT_CHARSETS[number])
        elif word == "fcharset" and number == _SYMBOLS:
            self.symbol_fonts.add(group.font)
        elif word == "ansicpg":
            self.code_page = _code_page(number)
        elif word in _CODE_PAGES:
            self.code_page = _CODE_PAGES[word]
        elif word in ("ffres", "ffdefres") and group.field:
            group.field.numbers[word] = number
        elif word in _SHAPE_BOUNDS and group.shape is not None:
            group.shape[word] = str(number)
        elif not group.is_skipped:
            self.lay_out(word)
            self.begin(word)

    def define_colour(self, channel: str, level: int) -> None:
        self.colour += f"{level % 256:02x}"
        if channel == _CHANNELS[-1]:
            if is_highlight(self.colour):
                self.highlighters.add(self.colours_ended)
            self.colour = ""

    def lay_out(self, word: str) -> None:
        if not (story := self.group.story):
            return
        if word == "dropcapli":
            self.is_drop_cap = True
        elif word == "par" and self.is_drop_cap:  # the letter has a paragraph to itself
            self.is_drop_cap = False
        elif word in _BREAKS or word in ("shptxt", "dptxbxtext"):
            story.end_paragraph()
            story.start_item("")
        elif word in ("trowd", "intbl") and not self.is_in_row:
            self.is_in_row = True
            story.start_row()
        elif word in ("cell", "nestcell"):
            story.end_cell()
        elif word in ("row", "nestrow"):
            self.is_in_row = False
            story.end_row()

    def begin(self, word: str) -> None:
        """Obey a word that names a destination."""
        group = self.group
        if word in _SEE_THROUGH:
            group.story = group.outer_story
        elif word == "field":
            group.destination, group.field = word, _Field()
        elif word == "fldrslt" and group.field:
            if PAGE_FIELD.match(group.field.instruction) or group.field.form_value() is not None:
                group.story = None
        elif word == "shp":
            group.destination, group.shape = word, {}
        elif word in _DATA:
            group.destination, group.data, group.story = word, bytearray(), None
        elif match := _STORY.fullmatch(word):
            if Mark.DELETED not in group.marks or word != "footnote":
                group.marks = frozenset()
            group.destination, group.story, group.data = match[1] or word, Layout(self.found), None
        elif _SKIPPED.fullmatch(word):
            group.destination, group.story, group.is_skipped = word, None, True
        elif word == "blipuid":
            group.data = None

    def finish(self, ended: _Group) -> None:
        """Put the content of a destination where it belongs."""
        name = ended.destination
        if name in _DATA and ended.data is not None:
            digits = ended.data.translate(None, _NOT_HEX)
            self.found.add(_DATA[name], bytes.fromhex(digits[: len(digits) // 2 * 2].decode()))
        elif name == "field" and ended.field:
            self.write(ended.field.form_value() or "")
        elif name == "shp" and ended.shape is not None:
            if (
                ended.shape.get("shapeType", _FRAME_SHAPES[0]) not in _FRAME_SHAPES
                or "pVerticies" in ended.shape
            ):
                outline = [ended.shape.get(key) for key in ("shapeType", "pVerticies", *_SHAPE_BOUNDS)]
                self.found.add_words(ExtraKind.PICTURES, str(outline))
            if self.group.story and (watermark := ended.shape.get("gtextUNICODE")):
                self.group.story.write(f"\n{watermark}\n")
        elif name and ended.story:
            self.file_story(name, ended.story.text().strip(), ended)

    def file_story(self, name: str, text: str, ended: _Group) -> None:
        if name in self.stories:
            self.stories[name].append(text)
        elif name in self.latest:
            self.latest[name] = text
        elif name == "annotation":
            self.found.add_words(ExtraKind.COMMENTS, f"{self.latest['atnauthor']} {text}")
        elif name == "fldinst" and ended.field:
            ended.field.instruction = text
            self.found.add_link(field_link(text))
        elif name in ("listtext", "pntext") and self.group.story:
            is_symbol = ended.font in self.symbol_fonts and len(text) == 1 and text <= "\xff"
            self.group.story.start_item(chr(0xF000 + ord(text)) if is_symbol else text)
        elif name == "ffl" and ended.field:
            ended.field.choices.append(text)
        elif name == "sv" and ended.shape is not None:
            ended.shape[self.latest["sn"]] = text

    def flush(self) -> None:
        if not self.undecoded:
            return
        if self.group.destination == "colortbl":
            self.colours_ended += self.undecoded.count(b";")
        elif self.group.data is not None:
            self.group.data += self.undecoded
        elif self.group.story:
            code_page = self.font_code_pages.get(self.group.font, self.code_page)
            self.write(self.undecoded.decode(code_page, "replace"))
        self.undecoded.clear()

    def write_unit(self, unit: str) -> None:
        if "\ud800" <= unit < "\udc00":
            self.first_half = unit
        else:
            self.write((self.first_half + unit).encode("utf-16", "surrogatepass").decode("utf-16", "replace"))
            self.first_half = ""

    def write(self, text: str) -> None:
        if self.group.story:
            self.group.story.write(text, strongest(self.group.marks))
