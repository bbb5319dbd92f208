"""Rich Text Format: the body with its tables and text boxes, then the footnotes.

The striprtf package would drop footnotes and text boxes, and add the targets of links to the text.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from lshdedup.errors import Reason, UnreadableError
from lshdedup.settings import Reading
from lshdedup.sources.decoding.charsets import codec_named

_TOKEN = re.compile(
    rb"\\(?P<word>[a-zA-Z]+)(?P<number>-?\d{1,10})? ?|\\'(?P<hex>[0-9a-fA-F]{2})|\\(?P<symbol>[^\\{}])"
    rb"|(?P<brace>[{}])|\\?(?P<text>(?<=\\)[\\{}]|[^\\{}\r\n]+)"
)
_CHARACTERS = {
    **dict.fromkeys(["par", "line", "sect", "page", "column", "row", "nestrow", "\n", "\r"], "\n"),
    **dict.fromkeys(["tab", "cell", "nestcell", "emspace", "enspace", "qmspace", "~"], " "),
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
_NOT_TEXT = re.compile(
    r"\*|(?:font|color|file|rev)tbl|stylesheet|info|pict|objdata|(?:header|footer)[lrf]?|fldinst|annotation"
    r"|listtext|pntext|pntxt[ab]|listtable|nonesttables|shprslt|sp|xe|tc"
)
_TEXT_DESPITE_STAR = ("shpinst", "footnote")
_CODE_PAGES = {"mac": "mac_roman", "pc": "cp437", "pca": "cp850"}
_FONT_CHARSETS = {77: 10000, 128: 932, 129: 949, 130: 1361, 134: 936, 136: 950, 161: 1253, 162: 1254}
_FONT_CHARSETS |= {163: 1258, 177: 1255, 178: 1256, 186: 1257, 204: 1251, 222: 874, 238: 1250, 254: 437}


@dataclass
class _Group:
    """What holds until the closing brace."""

    is_text: bool = True
    was_text: bool = True  # in the enclosing group
    is_deleted: bool = False
    is_footnote: bool = False
    font: int | None = None
    fallback_size: int = 1  # of the stand-in that follows each \u for old readers


def read(data: bytes, reading: Reading) -> str:
    if not data.lstrip().startswith(b"{\\rtf"):
        raise UnreadableError(Reason.DAMAGED, "it does not start as an RTF file does")
    return _Reader().text_of(data)


def _tokens(data: bytes) -> Iterator[re.Match[bytes]]:
    position = 0
    while token := _TOKEN.search(data, position):
        position = token.end()
        if token["word"] == b"bin":
            position += max(0, int(token["number"] or 0))
        yield token


def _code_page(number: int) -> str:
    return codec_named({10000: "mac_roman", 65001: "utf-8"}.get(number, f"cp{number}")) or "cp1252"


class _Reader:
    def __init__(self) -> None:
        self.group = _Group()
        self.body: list[str] = []
        self.footnotes: list[str] = []
        self.code_page = "cp1252"
        self.font_code_pages: dict[int | None, str] = {}
        self.default_font: int | None = None
        self.undecoded = bytearray()  # a character may be spread over several tokens
        self.fallback_left = 0

    def text_of(self, data: bytes) -> str:
        enclosing = []
        for token in _tokens(data):
            if token["text"] or token["hex"]:
                content = token["text"] or bytes([int(token["hex"], 16)])
                self.undecoded += content[self.fallback_left :]
                self.fallback_left = max(0, self.fallback_left - len(content))
                continue
            self.flush()
            self.fallback_left = 0
            if token["brace"] == b"{":
                enclosing.append(self.group)
                self.group = replace(self.group, was_text=self.group.is_text)
            elif token["brace"]:
                self.group = enclosing.pop()
                if not enclosing:
                    # \u counts in UTF-16, so that two of them may make one character.
                    text = "".join(self.body + self.footnotes)
                    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
            else:
                self.obey((token["word"] or token["symbol"]).decode("latin-1"), int(token["number"] or 1))
        raise UnreadableError(Reason.DAMAGED, "the RTF file is cut short; get or save it again")

    def obey(self, word: str, number: int) -> None:
        group = self.group
        if word in _CHARACTERS:
            self.write(_CHARACTERS[word])
        elif word == "u":
            self.write(chr(number % 0x10000))
            self.fallback_left = group.fallback_size
        elif word == "uc":
            group.fallback_size = max(0, number)
        elif word == "f":
            group.font = number
        elif word == "plain":
            group.font, group.is_deleted = self.default_font, False
        elif word == "deleted":
            group.is_deleted = number != 0
        elif word == "deff":
            group.font = self.default_font = number
        elif word == "fcharset" and number in _FONT_CHARSETS:
            self.font_code_pages[group.font] = _code_page(_FONT_CHARSETS[number])
        elif word == "ansicpg":
            self.code_page = _code_page(number)
        elif word in _CODE_PAGES:
            self.code_page = _CODE_PAGES[word]
        elif word in _TEXT_DESPITE_STAR:
            group.is_text = group.was_text
            group.is_footnote |= word == "footnote"
            self.write("\n")
        elif _NOT_TEXT.fullmatch(word):
            group.is_text = False

    def flush(self) -> None:
        if self.undecoded and self.group.is_text:
            code_page = self.font_code_pages.get(self.group.font, self.code_page)
            self.write(self.undecoded.decode(code_page, "replace"))
        self.undecoded.clear()

    def write(self, text: str) -> None:
        if self.group.is_text and not self.group.is_deleted:
            (self.footnotes if self.group.is_footnote else self.body).append(text)
