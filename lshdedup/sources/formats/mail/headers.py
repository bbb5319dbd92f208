"""A mail's subject, and who sent it to whom, when, and under which id, however a program spells these."""

from contextlib import suppress
from email.errors import HeaderParseError
from email.header import decode_header
from email.message import Message
from email.utils import getaddresses, mktime_tz, parsedate_tz

from lshdedup.errors import UnreadableError
from lshdedup.sources.content import ExtraKind
from lshdedup.sources.decoding.charsets import decode
from lshdedup.sources.formats.findings import Findings

_ADDRESSED = ("From", "To", "Cc", "Bcc", "Resent-To", "Newsgroups")
ENVELOPE_HEADERS = (*_ADDRESSED, "Date", "Message-ID")


def note_envelope(message: Message, found: Findings) -> None:
    fields = []
    for name in ENVELOPE_HEADERS:
        if values := [value for each in message.get_all(name, []) if (value := str(each).strip())]:
            fields.append(f"{name}: {_addresses(values) if name in _ADDRESSED else _plain(name, values[0])}")
    found.add_words(ExtraKind.ENVELOPE, " ".join(fields))


def _addresses(values: list[str]) -> str:
    """The names beside them count only if someone has no address."""
    addresses = {address for _, address in getaddresses(values)}
    is_complete = all("@" in address for address in addresses)
    return " ".join(sorted(map(str.lower, addresses)) if is_complete else values)


def _plain(name: str, value: str) -> str:
    with suppress(ValueError, OverflowError, IndexError):
        if name == "Date" and (parts := parsedate_tz(value)):
            return str(mktime_tz((*parts[:9], parts[9] or 0)))
    return value.strip("<>")


def subject_of(message: Message, encoding: str | None) -> str:
    raw = next((value for name, value in message.raw_items() if name.lower() == "subject"), "")
    subject = _decode_header(raw.encode("utf-8", "surrogateescape"), None, encoding)
    try:
        words = decode_header(" ".join(subject.split()))
    except HeaderParseError:
        return subject
    return "".join(word if isinstance(word, str) else _decode_word(word, charset) for word, charset in words)


def _decode_word(word: bytes, charset: str | None) -> str:
    # `decode_header` hands back the text between encoded words in this escaped form.
    return _decode_header(word, charset, None) if charset else word.decode("raw-unicode-escape", "replace")


def _decode_header(data: bytes, charset: str | None, encoding: str | None) -> str:
    try:
        return decode(data, declared=charset, override=encoding)
    except UnreadableError:  # control codes in a subject are no reason to drop the message
        return data.decode("cp1252", "replace")
