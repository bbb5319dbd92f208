"""XML as a stream of events, so that a large part never becomes a tree."""

from collections.abc import Iterable, Iterator
from itertools import chain
from xml.parsers import expat

from lshdedup.errors import Reason, UnreadableError

START, TEXT, END = "start", "text", "end"
Attributes = dict[str, str]
# What happened; the tag without its prefix, or the text; the attributes of a starting tag.
Event = tuple[str, str, Attributes]


def events_of(pieces: Iterable[bytes], without: frozenset[str] = frozenset()) -> Iterator[Event]:
    """Leaves out the elements named in `without`, and all within them."""
    events: list[Event] = []
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, attributes: events.append((START, _local(tag), attributes))
    parser.EndElementHandler = lambda tag: events.append((END, _local(tag), {}))
    parser.CharacterDataHandler = lambda text: events.append((TEXT, text, {}))
    parser.EntityDeclHandler = _refuse_entity
    depth_left_out = 0
    for piece in chain(filter(None, pieces), [b""]):
        parser.Parse(piece, not piece)
        for event in events:
            if event[0] != TEXT and event[1] in without:
                depth_left_out += 1 if event[0] == START else -1
            elif not depth_left_out:
                yield event
        events.clear()


def starts(events: Iterable[Event], *tags: str) -> Iterator[tuple[str, Attributes]]:
    """Each element with one of these tags, or with any, as it starts: `within` can go on from there."""
    return ((tag, own) for event, tag, own in events if event == START and (tag in tags or not tags))


def within(events: Iterator[Event]) -> Iterator[Event]:
    """The content of the element that has just started. Its end is used up too."""
    depth = 0
    for event in events:
        depth += (event[0] == START) - (event[0] == END)
        if depth < 0:
            return
        yield event


def text_within(events: Iterator[Event]) -> str:
    return "".join(value for event, value, _ in within(events) if event == TEXT)


def skip(events: Iterator[Event]) -> None:
    for _ in within(events):
        pass


def attribute(attributes: Attributes, name: str, default: str = "") -> str:
    """The value of an attribute, whatever its prefix."""
    return next((value for key, value in attributes.items() if _local(key) == name), default)


def _local(tag: str) -> str:
    return tag.rpartition(":")[2]


def _refuse_entity(*_: object) -> None:
    raise UnreadableError(Reason.DAMAGED, "it defines XML entities, which are never expanded")
