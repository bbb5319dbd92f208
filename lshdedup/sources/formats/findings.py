"""What a reader notes besides the text: extras, and parts that it could not read."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import unquote

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.content import Content, Extra, ExtraKind
from lshdedup.sources.formats.lists import without_bullets

_MOST_NAMED = 5  # of the unread parts, in a warning
_WEB_ADDRESS = re.compile(r"(https?://[^/?#]*)/?", re.IGNORECASE)


class Findings:
    def __init__(self, format: str) -> None:
        self.format = format
        self.extras: set[Extra] = set()
        self._links: dict[str, None] = {}  # in order, each once: a PDF has a link for each line that it spans
        self._unread: dict[str, Exception | None] = {}

    def add(self, kind: ExtraKind, data: bytes) -> None:
        self.extras.add(Extra.of(kind, data))

    def add_words(self, kind: ExtraKind, text: str) -> None:
        """An extra that is made of text, however that is wrapped or composed. Blank text is none."""
        if words := text.split():
            self.add(kind, unicodedata.normalize("NFC", " ".join(words)).encode(errors="replace"))

    def add_link(self, target: str) -> None:
        """Where a link leads, however a program spells that. One within the document is none."""
        target = unquote(target.strip()).removesuffix("#")
        if site := _WEB_ADDRESS.match(target):
            target = f"{site[1].lower()}/{target[site.end() :]}"
        if target and not target.startswith(("#", "javascript:")):
            self._links[target] = None

    def add_whole(self, kind: ExtraKind, text: str, inner: "Findings") -> None:
        """A document within this one, as a single extra."""
        envelopes = {extra for extra in inner.extras if extra.kind is ExtraKind.ENVELOPE}
        self.add_words(kind, f"{text} {sorted(extra.digest for extra in inner.extras - envelopes)}")
        self.extras |= envelopes
        self._links |= inner._links
        self._unread |= inner._unread

    def miss(self, part: str, cause: Exception | None = None) -> None:
        self._unread.setdefault(part, cause)

    @contextmanager
    def part(self, name: str) -> Iterator[None]:
        """Read a part whose damage should not cost the rest of the document."""
        try:
            yield
        except (MemoryError, ImportError):
            raise
        except Exception as error:  # broken input makes parsers fail in more ways than they document
            if isinstance(error, UnreadableError) and error.reason in (Reason.TOO_LARGE, Reason.ENCRYPTED):
                raise
            self.miss(name, error)

    def content(self, text: str, whole_file: bytes) -> Content:
        self.add_words(ExtraKind.LINKS, " ".join(self._links))
        warning = ""
        if self._unread:
            if (cause := next(filter(None, self._unread.values()), None)) and not re.search(r"\w", text):
                raise cause
            self.add(ExtraKind.UNREAD, whole_file)
            names = list(self._unread)
            more = f" and {len(names) - _MOST_NAMED} more parts" if len(names) > _MOST_NAMED else ""
            warning = f"{', '.join(names[:_MOST_NAMED])}{more} could not be read"
        encoded = without_bullets(text).encode(errors="replace")
        return Content(encoded, tuple(sorted(self.extras)), self.format, warning)
