"""What a reader notes besides the text: extras, and parts that it could not read."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.content import Content, Extra, ExtraKind

_MOST_NAMED = 5  # of the unread parts, in a warning


class Findings:
    def __init__(self, format: str) -> None:
        self.format = format
        self.extras: set[Extra] = set()
        self._unread: dict[str, Exception | None] = {}

    def add(self, kind: ExtraKind, data: bytes) -> None:
        self.extras.add(Extra.of(kind, data))

    def add_words(self, kind: ExtraKind, text: str) -> None:
        """An extra that is made of text, however that is wrapped or composed. Blank text is none."""
        if words := text.split():
            self.add(kind, unicodedata.normalize("NFC", " ".join(words)).encode(errors="replace"))

    def add_whole(self, kind: ExtraKind, text: str, inner: "Findings") -> None:
        """A document within this one, as a single extra."""
        self.add_words(kind, f"{text} {sorted(extra.digest for extra in inner.extras)}")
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
        warning = ""
        if self._unread:
            if (cause := next(filter(None, self._unread.values()), None)) and not re.search(r"\w", text):
                raise cause
            self.add(ExtraKind.UNREAD, whole_file)
            names = list(self._unread)
            more = f" and {len(names) - _MOST_NAMED} more parts" if len(names) > _MOST_NAMED else ""
            warning = f"{', '.join(names[:_MOST_NAMED])}{more} could not be read"
        return Content(text.encode(errors="replace"), tuple(sorted(self.extras)), self.format, warning)
