"""The text layer of one page, as a reader sees it."""

import re
from ctypes import byref, c_double, c_ushort
from itertools import groupby, islice

import pypdfium2
from pypdfium2 import raw

from lshdedup.sources.formats.pdf import calls
from lshdedup.sources.formats.pdf.calls import Box, Handle, Page
from lshdedup.sources.formats.pdf.margins import PageText, outer_lines

_WORD = re.compile(r"[\u0e00-\u0eff]{1,5}|[\u3040-\u9fff]{1,2}|[^\W\d]{2,}")  # some scripts have no spaces
_BEYOND_16_BITS = re.compile("[\U00010000-\U0010ffff]")
_LINE = re.compile(r"\S(?:[^\r\n\ufffe]*[^\s\ufffe])?")
_ARABIC = re.compile("[\u0621-\u064a\u0671-\u06d3][\u0621-\u0652\u0670-\u06d3]+")
_IN_READING_ORDER = re.compile("ل[آأإا]|ا?لله")  # as PDFium spells out a ligature that has its own code point
_LONE_INITIAL = re.compile(r"\n[\"“‘«]?([^\W\d_a-z])(?=(\s{1,3}))")
_ONE_LETTER_WORDS = "AIOEYÀÈВИКОСУЯА"
_LEAST_DROP_CAP = 12  # points, which the capitals of body text do not reach
_DROP_CAP_SCALE = 1.7  # it reaches down at least one more line
_LONGEST_WORD = 30  # on average, with the numbers and spaces around it
_MARGIN = 1 / 8  # of a page's height
_EVERYWHERE = (-1e9, -1e9, 1e9, 1e9)


def has_fewer_words(text: str, count: int) -> bool:
    """Numbers and single letters do not count: they label axes and pages."""
    return (
        len(text) < count * _LONGEST_WORD
        and next(islice(_WORD.finditer(text), count - 1, None), None) is None
    )


def page_text(page: Page) -> PageText:
    if not (text_page := raw.FPDFText_LoadPage(page.handle)):
        raise pypdfium2.PdfiumError("its text cannot be loaded")
    try:
        return _TextLayer(page, text_page).read()
    finally:
        raw.FPDFText_ClosePage(text_page)


class _TextLayer:
    def __init__(self, page: Page, text_page: Handle) -> None:
        self._page, self._handle, self._crop_box = page, text_page, page.crop_box
        self._sides = c_double(), c_double(), c_double(), c_double()
        self._references = tuple(map(byref, self._sides))
        count = max(raw.FPDFText_CountChars(text_page), 0)
        buffer = (c_ushort * (1 << (2 * count).bit_length()))()  # ctypes makes a class for each new size
        units = max(raw.FPDFText_GetText(text_page, 0, count, buffer) - 1, 0)
        text = str(memoryview(buffer)[:units], "utf-16-le", "surrogatepass")
        self._is_wide = len(text) < units
        # PDFium counts in UTF-16.
        self._text = _BEYOND_16_BITS.sub(_as_two_units, text) if self._is_wide else text

    def read(self) -> PageText:
        text = self._text
        outer = [(start, end, self._box(start)) for start, end in outer_lines(text)]
        changes = self._arabic_in_order() | self._drop_caps_joined()
        changes |= self._cropped_away([box for _, _, box in outer])
        margins = [
            (self._whole(_changed(text, changes, start, end)), height > _MARGIN)
            for start, end, box in outer
            if not _MARGIN < (height := self._height_on_page(box)) < 1 - _MARGIN
        ]
        return PageText(self._whole(_changed(text, changes, 0, len(text))), margins)

    def _whole(self, text: str) -> str:
        return (
            text.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "ignore") if self._is_wide else text
        )

    def _box(self, position: int) -> Box:
        calls.box_of_character(self._handle, self._index(position), *self._references)
        left, right, bottom, top = self._sides
        return left.value, bottom.value, right.value, top.value

    def _index(self, position: int) -> int:
        return calls.character_at(self._handle, position)

    def _count_within(self, box: Box) -> int:
        left, bottom, right, top = box
        return raw.FPDFText_GetBoundedText(self._handle, left, top, right, bottom, None, 0)

    def _cropped_away(self, outer_boxes: list[Box]) -> dict[int, str]:
        is_cropped = self._page.is_cropped()
        # On a page that is not cropped, only text at the start or the end is likely to be off the sheet.
        if not is_cropped and not any(map(self._is_outside, outer_boxes)):
            return {}
        if is_cropped and self._count_within(self._crop_box) == self._count_within(_EVERYWHERE):
            return {}
        gone: list[int] = []
        for line in _LINE.finditer(self._text):
            ends_outside = sum(self._is_outside(self._box(at)) for at in (line.start(), line.end() - 1))
            if ends_outside == 2 or (ends_outside and is_cropped):  # a line that only overruns is read whole
                gone += (
                    at
                    for at in range(*line.span())
                    if self._text[at] != " " and self._is_outside(self._box(at))
                )
        return dict.fromkeys(gone, "")

    def _is_outside(self, box: Box) -> bool:
        left, bottom, right, top = box
        crop_box = self._crop_box
        return right < crop_box[0] or top < crop_box[1] or left > crop_box[2] or bottom > crop_box[3]

    def _arabic_in_order(self) -> dict[int, str]:
        """PDFium turns Arabic around letter by letter, even within one glyph, and misses some words."""
        text = self._text
        changes: dict[int, str] = {}
        for word in _ARABIC.finditer(text) if "ل" in text or "ا" in text else ():
            lefts, glyphs = [], []
            for box, positions in groupby(range(*word.span()), self._box):
                lefts.append(box[0])
                glyphs.append("".join(map(text.__getitem__, positions)))
            if lefts[0] < lefts[-1] and self._is_upright(word.start()):
                glyphs.reverse()
            else:
                glyphs = [glyph if _IN_READING_ORDER.fullmatch(glyph) else glyph[::-1] for glyph in glyphs]
            changes.update(enumerate("".join(glyphs), word.start()))
        return changes

    def _is_upright(self, position: int) -> bool:
        return raw.FPDFText_GetCharAngle(self._handle, self._index(position)) == 0

    def _drop_caps_joined(self) -> dict[int, str]:
        changes: dict[int, str] = {}
        text = self._text
        for match in _LONE_INITIAL.finditer(f"\n{text}\n"):
            initial, gap, following = match.start(1) - 1, match.end(1) - 1, match.end(2) - 1
            if not match[1].isupper() or (box := self._box(initial))[3] - box[1] < _LEAST_DROP_CAP:
                continue
            if following < len(text) and self._is_beside(box, following):
                if not self._is_word(initial, following):
                    changes |= dict.fromkeys(range(gap, following), "")
            elif match[2] != " ":  # in a frame of its own, which may be drawn long after its paragraph
                starts = (line.start() for line in _LINE.finditer(text) if line[0][0].islower())
                beside = [start for start in starts if self._is_beside(box, start)]
                if beside:
                    rest = max(beside, key=lambda start: self._box(start)[1])
                    changes |= {initial: "", rest: match[1] + " " * self._is_word(initial, rest) + text[rest]}
        return changes

    def _is_beside(self, initial: Box, rest: int) -> bool:
        """Whether a line of smaller letters starts to the right of a letter, and above its foot."""
        left, bottom, right, top = initial
        rest_left, rest_bottom, _, rest_top = self._box(rest)
        height = top - bottom
        is_beside = left < rest_left < right + height and bottom + height / 4 < rest_bottom < top + height / 4
        return (
            is_beside and self._text[rest].isalpha() and height > _DROP_CAP_SCALE * (rest_top - rest_bottom)
        )

    def _is_word(self, initial: int, rest: int) -> bool:
        """Whether a drop cap is a word of its own, as in "A long time" but not in "A nother time"."""
        text = self._text
        if text[initial] not in _ONE_LETTER_WORDS:
            return False
        spaces = (at for at in (initial + 1, rest - 1) if text[at : at + 1] == " " and at >= 0)
        if any(raw.FPDFText_IsGenerated(self._handle, self._index(at)) == 0 for at in spaces):
            return True
        words, next_word = (
            re.findall(r"\w+", text.lower()),
            re.split(r"\W", text[rest:].lower(), maxsplit=1)[0],
        )
        return text[initial].lower() + next_word not in words and words.count(next_word) > 1

    def _height_on_page(self, box: Box) -> float:
        _, bottom, _, top = self._crop_box
        return (box[1] - bottom) / max(top - bottom, 1)


def _as_two_units(match: re.Match[str]) -> str:
    high, low = divmod(ord(match[0]) - 0x10000, 0x400)
    return chr(0xD800 + high) + chr(0xDC00 + low)


def _changed(text: str, changes: dict[int, str], start: int, end: int) -> str:
    return "".join(map(changes.get, range(start, end), text[start:end])) if changes else text[start:end]
