"""The marks of list items and numbered headings."""

from collections import defaultdict
from collections.abc import Iterable

from lshdedup.sources.formats.lists import Level, Numbering, number_in
from lshdedup.sources.formats.xml_events import Attributes, Event, starts

STYLE_TAGS = ("list-style", "outline-style")


class Lists:
    def __init__(self) -> None:
        self._styles: dict[str, dict[int, Level]] = defaultdict(dict)  # that of headings has no name
        self._open: list[tuple[str, Numbering]] = []
        self._item: Attributes | None = None  # until its first paragraph: it may hold only another list
        self._earlier: dict[str, Numbering] = defaultdict(Numbering)  # by id, and the latest of each style

    def define(self, tag: str, style: Attributes, content: Iterable[Event]) -> None:
        levels = self._styles[style.get("style:name", "?") if tag == "list-style" else ""] = {}
        for own in (own for _, own in starts(content) if "text:level" in own):
            level, format = number_in(own["text:level"], 1), own.get("style:num-format", "")
            first = max(level - number_in(own.get("text:display-levels"), 1), 0) + 1
            numbers = ".".join(f"%{at}" for at in range(first, level + 1)[:10] if format)
            pattern = f"{own.get('style:num-prefix', '')}{numbers}{own.get('style:num-suffix', '')}"
            pattern = own.get("text:bullet-char") or own.get("loext:num-list-format", pattern)
            levels[level - 1] = Level(pattern, format, number_in(own.get("text:start-value"), 1))

    def start(self, tag: str, own: Attributes) -> None:
        """A list, or one of its entries."""
        self._item = own if tag == "list-item" else None
        if tag != "list":
            return
        style, numbering = self._open[-1] if self._open else ("?", Numbering())
        style = own.get("text:style-name", style)
        if not self._open:
            if "text:continue-list" in own or own.get("text:continue-numbering") == "true":
                numbering = self._earlier[own.get("text:continue-list", style)]
            self._earlier[style] = self._earlier[own.get("xml:id", style)] = numbering
        self._open.append((style, numbering))

    def end(self) -> None:
        del self._open[-1:]

    def next_mark(self, tag: str, paragraph: Attributes) -> str:
        item, self._item = self._item, None
        if self._open:
            style, numbering = self._open[-1]
            if item is not None:
                levels = self._styles[item.get("text:style-override", style)]
                return numbering.next_mark(levels, len(self._open) - 1, _start_of(item))
        elif tag == "h" and paragraph.get("text:is-list-header") != "true":
            depth = number_in(paragraph.get("text:outline-level"), 1) - 1
            return self._earlier[""].next_mark(self._styles[""], depth, _start_of(paragraph))
        return ""


def _start_of(item: Attributes) -> int | None:
    return number_in(item["text:start-value"], 1) if "text:start-value" in item else None
