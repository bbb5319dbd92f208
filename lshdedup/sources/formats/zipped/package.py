"""A zip archive of XML parts, as Office, OpenDocument and EPUB files are, read within a size limit."""

import io
import posixpath
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from urllib.parse import unquote

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.content import Extra, ExtraKind
from lshdedup.sources.formats import too_large
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.unsupported import PASSWORD_HINT
from lshdedup.sources.formats.xml_events import Event, events_of, starts

_STEP = 256 << 10
_ENCRYPTED_FLAG = 0x1
_MOST_SHRINKING = 10  # of a picture or a recording that is larger than the limit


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
        self.data, self.max_size = data, max_size
        self._spent = 0
        self._digests: dict[str, int] = {}
        self._listed: dict[str, list[dict[str, str]]] = {}

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._members

    def spend(self, size: int) -> None:
        """Count unpacked or repeated bytes against the limit."""
        self._spent += size
        if self._spent > self.max_size:
            raise too_large(self.max_size)

    def read(self, part: str) -> bytes:
        return b"".join(self._pieces(part))

    def names(self, folder: str) -> list[str]:
        return [name for name in self._members if name.startswith(folder.lower()) and not name.endswith("/")]

    def note(self, part: str, kind: ExtraKind, found: Findings) -> None:
        """Add a picture or an embedded file as an extra. Being streamed, it is not held to the limit."""
        with found.part(part):
            if part not in self._digests:
                self._digests[part] = Extra.digest_of(self._pieces(part, is_counted=False))
            found.extras.add(Extra(kind, self._digests[part]))

    def events(self, part: str, without: frozenset[str] = frozenset()) -> Iterator[Event]:
        """Stream an XML part, leaving out the elements named in `without` and all within them."""
        return events_of(self._pieces(part), without)

    def elements(self, part: str, tag: str) -> list[dict[str, str]]:
        """The attributes of each element with this tag."""
        return [attributes for _, attributes in starts(self.events(part), tag)]

    def links(self, part: str = "") -> dict[str, Link]:
        """The parts that an Office part, or the package itself, refers to, by their id."""
        return {
            link["Id"]: Link(posixpath.basename(link["Type"]), self.resolve(part, link["Target"]))
            for link in self._relationships(part)
            if link.get("TargetMode") != "External"
        }

    def hyperlinks(self, part: str) -> dict[str, str]:
        """Where the links of an Office part lead, by their id."""
        links = self._relationships(part)
        return {link["Id"]: link["Target"] for link in links if link["Type"].endswith("/hyperlink")}

    def _relationships(self, part: str) -> list[dict[str, str]]:
        folder, name = posixpath.split(part)
        if (listing := posixpath.join(folder, "_rels", f"{name}.rels")) not in self._listed:
            self._listed[listing] = self.elements(listing, "Relationship") if listing in self else []
        return self._listed[listing]

    def linked(self, part: str, *kinds: str) -> list[str]:
        links = self.links(part).values()
        return [link.part for kind in kinds for link in links if link.kind == kind]

    def listed(self, part: str, tag: str) -> list[str]:
        """The parts that elements with this tag refer to, in their order: slides, or sheets.

        A reference that leads nowhere is given as it is, and fails when it is read.
        """
        links = self.links(part)
        references = (item for element in self.elements(part, tag) for item in element.items())
        ids = [value for name, value in references if name.endswith(":id") and value]
        return [links[id].part if id in links else id for id in ids]

    def resolve(self, part: str, reference: str) -> str:
        path = posixpath.normpath(posixpath.join(posixpath.dirname(part), reference)).lstrip("/")
        return path if path in self else unquote(path)

    def _pieces(self, part: str, is_counted: bool = True) -> Iterator[bytes]:
        if part not in self:
            raise UnreadableError(Reason.DAMAGED, f"its part {part!r} is missing")
        member = self._members[part.lower()]
        if member.flag_bits & _ENCRYPTED_FLAG:
            raise UnreadableError(Reason.ENCRYPTED, PASSWORD_HINT)
        if is_counted:
            self.spend(member.file_size)  # zipfile never gives more than the size that a member states
        elif member.file_size > max(self.max_size, _MOST_SHRINKING * member.compress_size):
            raise too_large(self.max_size)
        with self._archive.open(member) as stream:
            while piece := stream.read(_STEP):
                yield piece
