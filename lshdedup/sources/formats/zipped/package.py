"""A zip archive of XML parts, as Office, OpenDocument and EPUB files are, read within a size limit."""

import io
import posixpath
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from urllib.parse import unquote
from xml.parsers import expat

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.formats import too_large
from lshdedup.sources.formats.unsupported import PASSWORD_HINT

START, TEXT, END = "start", "text", "end"
# What happened; the tag without its prefix, or the text; the attributes of a starting tag.
Event = tuple[str, str, dict[str, str]]

_STEP = 256 << 10
_ENCRYPTED_FLAG = 0x1


class Link(NamedTuple):
    kind: str
    part: str


class Package:
    def __init__(self, data: bytes, max_size: int) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        # Programs disagree on letter case and on the direction of slashes.
        self._members = {
            member.filename.replace("\\", "/").lower(): member for member in self._archive.infolist()
        }
        self._max_size = max_size
        self._spent = 0

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._members

    def spend(self, size: int) -> None:
        """Count unpacked or repeated bytes against the limit."""
        self._spent += size
        if self._spent > self._max_size:
            raise too_large(self._max_size)

    def read(self, part: str) -> bytes:
        return b"".join(self._pieces(part))

    def events(self, part: str, without: frozenset[str] = frozenset()) -> Iterator[Event]:
        """Stream an XML part, leaving out the elements named in `without` and all within them."""
        events: list[Event] = []
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = lambda tag, attributes: events.append((START, _local(tag), attributes))
        parser.EndElementHandler = lambda tag: events.append((END, _local(tag), {}))
        parser.CharacterDataHandler = lambda text: events.append((TEXT, text, {}))
        parser.EntityDeclHandler = _refuse_entity
        depth_left_out = 0
        for piece in self._pieces(part):
            parser.Parse(piece, not piece)
            for event in events:
                if event[0] != TEXT and event[1] in without:
                    depth_left_out += 1 if event[0] == START else -1
                elif not depth_left_out:
                    yield event
            events.clear()

    def elements(self, part: str, tag: str) -> list[dict[str, str]]:
        """The attributes of each element with this tag."""
        return [attributes for event, name, attributes in self.events(part) if (event, name) == (START, tag)]

    def links(self, part: str = "") -> dict[str, Link]:
        """The parts that an Office part, or the package itself, refers to, by their id."""
        folder, name = posixpath.split(part)
        relationships = posixpath.join(folder, "_rels", f"{name}.rels")
        if relationships not in self:
            return {}
        return {
            link["Id"]: Link(posixpath.basename(link["Type"]), self.resolve(part, link["Target"]))
            for link in self.elements(relationships, "Relationship")
            if link.get("TargetMode") != "External"
        }

    def linked(self, part: str, *kinds: str) -> list[str]:
        links = self.links(part).values()
        return [link.part for kind in kinds for link in links if link.kind == kind]

    def listed(self, part: str, tag: str) -> list[str]:
        """The parts that elements with this tag refer to, in their order: slides, or sheets."""
        links = self.links(part)
        references = (item for element in self.elements(part, tag) for item in element.items())
        return [links[value].part for name, value in references if name.endswith(":id") and value in links]

    def resolve(self, part: str, reference: str) -> str:
        path = posixpath.normpath(posixpath.join(posixpath.dirname(part), reference)).lstrip("/")
        return path if path in self else unquote(path)

    def _pieces(self, part: str) -> Iterator[bytes]:
        """The content of a part, ending with an empty piece."""
        if part not in self:
            raise UnreadableError(Reason.DAMAGED, f"its part {part!r} is missing")
        member = self._members[part.lower()]
        if member.flag_bits & _ENCRYPTED_FLAG:
            raise UnreadableError(Reason.ENCRYPTED, PASSWORD_HINT)
        self.spend(member.file_size)  # zipfile never gives more than the size that a member states
        with self._archive.open(member) as stream:
            while piece := stream.read(_STEP):
                yield piece
        yield b""


def _local(tag: str) -> str:
    return tag.rpartition(":")[2]


def _refuse_entity(*_: object) -> None:
    raise UnreadableError(Reason.DAMAGED, "it defines XML entities, which are never expanded")
