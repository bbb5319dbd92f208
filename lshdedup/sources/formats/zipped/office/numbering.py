"""The marks of numbered paragraphs. Word keeps them in a part of its own, and PowerPoint in the paragraph."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from lshdedup.sources.formats.lists import STYLES, Level, Numbering, number_in
from lshdedup.sources.formats.xml_events import Attributes, Event, attribute, events_of, starts, within
from lshdedup.sources.formats.zipped.package import Package

_SCHEME = re.compile(r"(.*?)(ParenBoth|ParenR|Period|Plain|$)")
# Nine tenths of the styles, whose parsing would cost more than that of most documents.
_BULK = re.compile(rb'<w:(?:lsdException [^>]*/>|style w:type="table"[^>]*+(?<!/)>.*?</w:style>)', re.DOTALL)
_PATTERNS = {"ParenBoth": "({})", "ParenR": "{})", "Plain": "{}"}


def settings_in(events: Iterable[Event]) -> dict[str, str]:
    return {tag: attribute(attributes, "val") for tag, attributes in starts(events)}


def _each(events: Iterator[Event], *tags: str) -> Iterator[tuple[Attributes, list[Event]]]:
    return ((own, list(within(events))) for _, own in starts(events, *tags))


def slide_mark(numbering: Numbering, depth: int, settings: dict[str, Attributes]) -> str:
    if not (scheme := settings.get("buAutoNum")):
        numbering.numbers = {at: number for at, number in numbering.numbers.items() if at < depth}
        return settings.get("buChar", {}).get("char", "")
    style, ending = _SCHEME.findall(scheme.get("type", ""))[0]
    pattern = _PATTERNS.get(ending, "{}.").format(f"%{depth + 1}")
    level = Level(pattern, STYLES.get(style.lower(), "1"), number_in(scheme.get("startAt"), 1))
    return numbering.next_mark({depth: level}, depth)


class WordLists:
    """A list is an instance of a definition. Those of one definition count on, unless they name a start."""

    def __init__(self) -> None:
        self._levels: dict[str, dict[int, Level]] = {}  # by list
        self._numberings: dict[str, Numbering] = {}
        self._starts: dict[tuple[str, int], int] = {}  # until they are used
        self._styles: dict[str, dict[str, str]] = {}
        self._depths: dict[str, int] = {}  # of the styles that a level names

    def read(self, package: Package, document: str) -> None:
        definitions: dict[str, dict[int, Level]] = defaultdict(dict)
        numberings: dict[str, Numbering] = defaultdict(Numbering)
        for part in package.linked(document, "numbering"):
            aliases = {}
            for own, content in _each(package.events(part), "abstractNum", "num"):
                settings, levels = settings_in(content), self._levels_in(content)
                if name := attribute(own, "abstractNumId"):  # it may only refer to a list style's
                    aliases[name] = settings.get("numStyleLink") or settings.get("styleLink") or name
                    definitions[aliases[name]] |= levels
                    continue
                name, definition = attribute(own, "numId"), aliases.get(settings.get("abstractNumId", ""), "")
                self._levels[name] = definitions[definition] | levels
                self._numberings[name] = numberings[definition]
                for level, override in _each(iter(content), "lvlOverride"):
                    if start := settings_in(override).get("startOverride"):
                        self._starts[name, number_in(attribute(level, "ilvl"), 0)] = number_in(start, 1)
        for part in package.linked(document, "styles") if self._levels else []:
            for own, content in _each(events_of([_BULK.sub(b"", package.read(part))]), "style"):
                self._styles[attribute(own, "styleId")] = settings_in(content)

    def _levels_in(self, content: list[Event]) -> dict[int, Level]:
        levels = {}
        for own, level in _each(iter(content), "lvl"):
            depth, settings = number_in(attribute(own, "ilvl"), 0), settings_in(level)
            style = STYLES.get(settings.get("numFmt", "").lower(), "1")
            levels[depth] = Level(settings.get("lvlText", ""), style, number_in(settings.get("start"), 0))
            self._depths[settings.get("pStyle", "")] = depth
        return levels

    def next_mark(self, paragraph: dict[str, str]) -> str:
        style = paragraph.get("pStyle")
        for _ in self._styles:  # styles may be based on each other in a circle
            if "numId" in paragraph or style not in self._styles:
                break
            inherited = self._styles[style or ""]
            paragraph = {"ilvl": str(self._depths.get(style or "", 0))} | inherited | paragraph
            style = inherited.get("basedOn")
        name, depth = paragraph.get("numId", ""), number_in(paragraph.get("ilvl"), 0)
        if name not in self._levels:
            return ""
        levels = self._levels[name]
        return self._numberings[name].next_mark(levels, depth, self._starts.pop((name, depth), None))
