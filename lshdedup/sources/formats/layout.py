"""Lays out paragraphs, tables, headers and a reviewer's marks, in the same way for every format."""

import re
from collections.abc import Collection, Iterable
from enum import StrEnum

from lshdedup.sources.content import ExtraKind
from lshdedup.sources.formats.findings import Findings

TICKED, UNTICKED = "☒", "☐"
PAGE_FIELD = re.compile(r"\s*(?:PAGE|NUMPAGES|SECTIONPAGES)\b", re.IGNORECASE)  # in Word and RTF files

_LINK_FIELD = re.compile(
    r'\s*HYPERLINK\s+(?:\\[lot]\s*"[^"]*"\s*|\\\w\s+)*+(?:"([^"]*)"|(\S+))', re.IGNORECASE
)
_PLACE_SWITCH = re.compile(r'\\l\s*"([^"]*)"')
_LEAST_TINT = 32  # of 255, between the strongest and the weakest of red, green and blue
_WIDE_GAP = 256  # empty cells
_PAGE_LABEL = re.compile(
    r"(?:\W|\b(?:p|page|seite|p[aá]gina|sid[ae]|strona|стр|страница|of|von|de|di|sur|van|av|z|из)\b)*+", re.I
)


class Mark(StrEnum):
    """What a reviewer did to a passage, the strongest first."""

    DELETED = "deleted"  # so it is no longer part of the text
    INSERTED = "inserted"
    STRUCK = "struck"
    HIGHLIGHTED = "highlighted"


class Layout:
    """Text in the making. Line ends and tabs wait for the next word, so that none dangles."""

    def __init__(self, found: Findings) -> None:
        self._found = found
        self._pieces: list[str] = []
        self._ends_paragraph = self._ends_row = False
        self._tabs = 0
        self._open_rows: list[tuple[int, int]] = []  # the pieces and the tabs that came before each
        self._mark: Mark | None = None
        self._marked: list[str] = []
        self._item = ""

    def write(self, text: str, mark: Mark | None = None) -> None:
        if mark is not self._mark and text.strip():
            self._end_mark()
            self._mark = mark
        if self._mark:
            self._marked.append(text)
        if mark is Mark.DELETED:
            return
        if self._item and text.strip():
            text, self._item = f"{self._item} {text.lstrip()}", ""
        if self._ends_paragraph or self._ends_row or self._tabs or not self._pieces:
            if not text.strip(" \r\n"):
                return
            text = self._separated(text)
        self._pieces.append(text)

    def start_item(self, mark: str) -> None:
        """The number or bullet of a list's item waits for its first word, too."""
        self._item = mark

    def end_paragraph(self) -> None:
        self._ends_paragraph = True
        if self._mark:
            self._marked.append(" ")

    def start_row(self) -> None:
        self._open_rows.append((len(self._pieces), self._tabs))
        self._ends_row = True

    def end_cell(self, columns: int = 1) -> None:
        self._tabs += max(columns, 0)

    def end_row(self) -> None:
        written, tabs = self._open_rows.pop() if self._open_rows else (-1, 0)
        self._tabs = tabs if written == len(self._pieces) else 0  # those of the table around an empty row
        self._ends_row = True

    def text(self) -> str:
        self._end_mark()
        return "".join(self._pieces) + ("\n" if self._ends_row and self._pieces else "")

    def _separated(self, text: str) -> str:
        # A far column must not cost thousands of tabs in every row, yet must differ from its neighbours.
        tabs = self._tabs if self._tabs < _WIDE_GAP else _WIDE_GAP + self._tabs % _WIDE_GAP
        starts_line = bool(self._pieces) and (self._ends_row or not tabs)
        if tabs and self._pieces:
            self._pieces[-1] = self._pieces[-1].rstrip(" \r\n")
        self._ends_paragraph = self._ends_row = False
        self._tabs = 0
        return "\n" * starts_line + "\t" * tabs + text.lstrip(" \r\n" if tabs else "\r\n")

    def _end_mark(self) -> None:
        if self._mark:
            self._found.add_words(ExtraKind.COMMENTS, f"{self._mark}: {''.join(self._marked)}")
        self._mark, self._marked = None, []


def strongest(marks: Collection[Mark]) -> Mark | None:
    return next(mark for mark in Mark if mark in marks) if marks else None


def is_highlight(colour: str) -> bool:
    """Whether the background of some words is a marker's. Text pasted from the web brings white or grey."""
    if not (match := re.fullmatch("#?(?:[0-9a-f]{2})?([0-9a-f]{6})", colour.lower())):
        return False
    channels = bytes.fromhex(match[1])
    return max(channels) - min(channels) >= _LEAST_TINT


def tick(is_ticked: bool) -> str:
    return TICKED if is_ticked else UNTICKED


def field_link(instruction: str) -> str:
    """Where a field of a Word or RTF file leads, if it is a link."""
    if not (link := _LINK_FIELD.match(instruction)):
        return ""
    place = _PLACE_SWITCH.search(instruction)
    return (link[1] or link[2] or "").replace("\\\\", "\\") + (f"#{place[1]}" if place else "")


def is_page_label(text: str) -> bool:
    """Whether a header says nothing once its page numbers are gone, as "Page  of " does."""
    return bool(_PAGE_LABEL.fullmatch(text))


def each_once(margins: Iterable[str]) -> list[str]:
    """The headers or footers that say something, without repeats."""
    return list(
        {" ".join(text.split()): text.strip() for text in margins if not is_page_label(text)}.values()
    )


def joined(texts: Iterable[str]) -> str:
    return "\n".join(text for text in texts if text)
