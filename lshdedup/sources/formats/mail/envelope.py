"""Who sent a mail to whom, when, and under which id, however a program spells these."""

from contextlib import suppress
from email.message import Message
from email.utils import getaddresses, mktime_tz, parsedate_tz

from lshdedup.sources.content import ExtraKind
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
