"""What a reader finds in a document: its text, and what it holds besides."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import mmh3


class ExtraKind(StrEnum):
    """Indexes store these by position, so a new one goes last. There is room for 16."""

    PICTURES = "pictures"
    ATTACHMENTS = "attachments"
    COMMENTS = "comments"
    CHARTS = "charts"
    FORMULAS = "formulas"
    REPLY = "reply"
    UNREAD = "unread"  # a part that could not be read; its digest is that of the whole file
    UNSEEN = "unseen"  # what --extract-with or --main-content may have passed over
    TOOL_CALLS = "tool-calls"  # of a chat
    OUTPUTS = "outputs"  # of a notebook
    # These two tell documents apart, but spare none: every page of a crawl has links of its own.
    ENVELOPE = "envelope"  # a mail's sender, recipients, date and id
    LINKS = "links"  # where its links lead; they count only against a document that has some too
    DELETED = "deleted"  # the flag of a mail in a mailbox: no difference, but it must not keep a live one


class Extra(NamedTuple):
    """One thing that the text leaves out. Equal things have equal digests."""

    kind: ExtraKind
    digest: int

    @classmethod
    def of(cls, kind: ExtraKind, data: bytes) -> "Extra":
        return cls(kind, int.from_bytes(mmh3.mmh3_x64_128_digest(data)[:8], "little"))

    @staticmethod
    def digest_of(pieces: Iterable[bytes]) -> int:
        """The digest that `of` gives for all the pieces together."""
        hasher = mmh3.mmh3_x64_128()
        for piece in pieces:
            hasher.update(piece)
        return int.from_bytes(hasher.digest()[:8], "little")


@dataclass(frozen=True)
class Content:
    text: bytes  # UTF-8; in a table, a tab ends each cell before a row's last value, and a newline each row
    extras: tuple[Extra, ...] = ()  # sorted, each once
    format: str = "text"  # or pdf, docx and so on: two formats write the same picture differently
    warning: str = ""  # which part could not be read, if any
