"""Outlook's .msg. It is turned into a MIME message, which `mail` reads, so that it equals its .eml twin.

`properties` finds those of a message or an attachment, and `wrapped_html` the HTML within an RTF body.
"""

import email
import io
import mimetypes
import re
from contextlib import suppress
from email.message import Message
from email.parser import HeaderParser
from email.utils import formatdate

import compressed_rtf
import olefile

from lshdedup.errors import Reason, UnreadableError
from lshdedup.request.settings import Reading
from lshdedup.sources.content import ExtraKind
from lshdedup.sources.formats import rtf
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.html import markup_of
from lshdedup.sources.formats.mail import MailReader
from lshdedup.sources.formats.mail.headers import ENVELOPE_HEADERS
from lshdedup.sources.formats.outlook.properties import PROPERTIES, Item, Property
from lshdedup.sources.formats.outlook.wrapped_html import unwrapped_html
from lshdedup.sources.formats.unsupported import refuse_if_known

_MAIL_CLASS = re.compile(r"IPM(?:\.Note(?:\..*)?|\.Post)?|", re.IGNORECASE)
_HEADERS = {"In-Reply-To": Property.IN_REPLY_TO, "References": Property.REFERENCES}
_RECIPIENTS = {2: "Cc", 3: "Bcc"}  # by type; the others are under "To"
_AUTHOR = (Property.AUTHOR_SMTP_ADDRESS, Property.AUTHOR_ADDRESS, Property.AUTHOR_NAME)
_SENDER = (Property.SENDER_SMTP_ADDRESS, Property.SENDER_ADDRESS, Property.SENDER_NAME)  # on their behalf
_SHOWN_IN_HTML = 4  # a flag of an attachment
_TYPES = mimetypes.MimeTypes()  # Python's own table, which is the same on every machine


def read(data: bytes, reading: Reading, found: Findings) -> str:
    try:
        file = olefile.OleFileIO(io.BytesIO(data))
    except OSError as error:
        raise _damaged() from error
    with file:
        if not file.exists(PROPERTIES):
            refuse_if_known(data, "")  # another Office file may have a message embedded
            raise _damaged()
        found.format = "mail"
        return MailReader(found, reading.encoding).message(
            _message(Item(file, encoding=reading.encoding), found)
        )


def _damaged() -> UnreadableError:
    return UnreadableError(Reason.DAMAGED, "the Outlook message is cut short or corrupt; save it again")


def _message(item: Item, found: Findings) -> Message:
    kind, attachments = item.text(Property.CLASS), item.attachments()
    if not _MAIL_CLASS.fullmatch(kind):  # a meeting's time, or a contact's number, is not in the text
        found.add(ExtraKind.UNSEEN, item.all_bytes())
    if len(attachments) < item.attachment_count:
        found.miss("an attachment")
    if ".smime" in kind.lower() and len(attachments) == 1:
        parts = [_secured(attachments[0])]
    else:
        bodies, markup = _bodies(item, found)
        parts = [_container("multipart/alternative", bodies)]
        for attachment in attachments:
            with found.part("an attachment"):
                parts.append(_attachment(attachment, markup, found))
    message = _container("multipart/mixed", parts)
    message["Subject"] = item.text(Property.SUBJECT)
    for header, name in _HEADERS.items():
        if value := item.text(name):
            message[header] = value
    with found.part("the addresses"):
        received, stored = HeaderParser().parsestr(_received_headers(item)), _stored_envelope(item)
        for header in ENVELOPE_HEADERS:
            for value in received.get_all(header) or stored.get_all(header, []):
                message[header] = value
    return message


def _received_headers(item: Item) -> str:
    return item.text(Property.HEADERS).removeprefix("Microsoft Mail Internet Headers Version 2.0").lstrip()


def _stored_envelope(item: Item) -> Message:
    """A mail that was written here, or came from the same server, has no headers."""
    envelope = Message()
    envelope["From"] = _address(item, *_AUTHOR, *_SENDER)
    envelope["Message-ID"] = item.text(Property.MESSAGE_ID)
    if (sent := item.seconds_since_1970(Property.SENT)) is not None:
        with suppress(ValueError, OverflowError):
            envelope["Date"] = formatdate(sent)
    for each in item.recipients():
        header = _RECIPIENTS.get(each.number(Property.RECIPIENT_TYPE) & 0xF, "To")
        envelope[header] = _address(each, Property.SMTP_ADDRESS, Property.ADDRESS, Property.NAME)
    return envelope


def _address(item: Item, *names: Property) -> str:
    """One of the internet, or else Exchange's own, or a name."""
    given = list(filter(None, map(item.text, names)))
    return next((each for each in given if "@" in each), "".join(given[:1]))


def _secured(attachment: Item) -> Message:
    """A signed or encrypted mail keeps all of its MIME form in one attachment."""
    content = attachment.binary(Property.DATA) or b""
    if content.startswith(b"\x30"):  # PKCS #7
        raise UnreadableError(Reason.ENCRYPTED, "save a copy of the message without S/MIME")
    return email.message_from_bytes(content)


def _bodies(item: Item, found: Findings) -> tuple[list[Message], str]:
    """The forms of the body, the plain one first. Also its HTML."""
    plain = markup = ""
    with found.part("the plain body"):
        plain = item.text(Property.BODY)
    with found.part("the formatted body"):
        if html := item.binary(Property.HTML):
            markup = markup_of(html.rstrip(b"\0"), declared=item.internet_charset)
        elif not (markup := item.text(Property.HTML)) and (packed := item.binary(Property.RTF)):
            rich = compressed_rtf.decompress(packed)
            if not (markup := unwrapped_html(rich)):
                text = rtf.read(rich, Reading(), found)  # for its pictures and marks, too
                plain = plain if plain.strip() else text
    texts = {"text/plain": plain, "text/html": markup}
    return [
        _leaf(f"{kind}; charset=utf-8", text.encode(errors="replace")) for kind, text in texts.items()
    ], markup


def _attachment(item: Item, markup: str, found: Findings) -> Message:
    name = item.text(Property.FILE_NAME) or item.text(Property.SHORT_FILE_NAME)
    kind = item.text(Property.MIME_TYPE).lower()
    if kind in ("", "application/octet-stream"):
        kind = _TYPES.guess_type(name)[0] or "application/octet-stream"
    inner, content = item.embedded(), item.binary(Property.DATA)
    if inner and inner.is_message:
        part = _embedded_message(inner, found)
    elif content is None:  # an object of another program, or only a link to a file
        part = _leaf("application/octet-stream", (inner or item).all_bytes())
    elif kind == "message/rfc822":
        part = _container(kind, [email.message_from_bytes(content)])
    else:
        part = _leaf(kind, content)
    identifier = item.text(Property.CONTENT_ID).strip("<>")
    is_shown = (identifier and f"cid:{identifier}" in markup) or item.number(Property.FLAGS) & _SHOWN_IN_HTML
    is_picture = is_shown and part.get_content_maintype() == "image"
    part["Content-Disposition"] = f"{'inline' if is_picture else 'attachment'}; filename=file"
    return part


def _embedded_message(item: Item, found: Findings) -> Message:
    try:
        return _container("message/rfc822", [_message(item, found)])
    except UnreadableError as error:
        if error.reason != Reason.ENCRYPTED:
            raise
        return _leaf("application/octet-stream", item.all_bytes())  # the rest of the mail is readable


def _container(kind: str, parts: list[Message]) -> Message:
    container = Message()
    container["Content-Type"] = kind
    container.set_payload([*parts])
    return container


def _leaf(kind: str, content: bytes) -> Message:
    leaf = Message()
    leaf["Content-Type"] = kind
    leaf.set_payload(content.decode("ascii", "surrogateescape"))
    return leaf
