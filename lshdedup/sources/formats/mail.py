"""Email, and web pages saved as MHTML: the subject and the body, without attachments."""

import email
import re
from email.errors import HeaderParseError
from email.header import decode_header
from email.message import Message

from lshdedup.errors import Reason, UnreadableError
from lshdedup.settings import Reading
from lshdedup.sources.decoding.charsets import decode


def read(data: bytes, reading: Reading) -> str:
    return message_text(data, reading.encoding)


def message_text(raw: bytes, encoding: str | None = None) -> str:
    """The subject and the decoded body. `encoding` is for parts that declare none."""
    try:
        # The default policy is the lenient one, and several times faster than the modern ones.
        return _message_text(email.message_from_bytes(raw), encoding)
    except (RecursionError, ValueError, LookupError, TypeError) as error:
        raise UnreadableError(Reason.DAMAGED, f"the message cannot be parsed ({error})") from error


def _message_text(message: Message, encoding: str | None) -> str:
    is_saved_page = "Snapshot-Content-Location" in message  # its subject is a title, which is not shown
    subject = "" if is_saved_page else _subject(message, encoding)
    return f"{subject}\n\n{_body(message, encoding)}"


def _subject(message: Message, encoding: str | None) -> str:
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


def _body(part: Message, encoding: str | None) -> str:
    kind = part.get_content_type()
    if kind == "multipart/encrypted" or part.get_param("smime-type") == "enveloped-data":
        raise UnreadableError(Reason.ENCRYPTED, "save a decrypted copy of the message")
    if not part.is_multipart():
        return _leaf_text(part, encoding)
    children = [child for child in part.get_payload() if isinstance(child, Message)]
    if kind == "message/rfc822":
        return "\n".join(_message_text(child, encoding) for child in children)
    texts = (_body(child, encoding) for child in children if child.get_content_disposition() != "attachment")
    if kind in ("multipart/alternative", "multipart/related"):  # one text, then its other forms or images
        return next((text for text in texts if text.strip()), "")
    return "\n".join(texts)


def _leaf_text(part: Message, encoding: str | None) -> str:
    kind, charset = part.get_content_type(), part.get_content_charset()
    # A multipart whose boundary is lost is still better read than dropped.
    if kind not in ("text/plain", "text/html") and not kind.startswith("multipart/"):
        return ""
    content = part.get_payload(decode=True)
    if not isinstance(content, bytes):
        return ""
    override = None if charset else encoding
    if kind == "text/html":
        from lshdedup.sources.formats.html import page_text

        return page_text(content, declared=charset, override=override)
    text = decode(content, declared=charset, override=override)
    if str(part.get_param("delsp")).lower() == "yes":  # flowed text that may wrap inside a word
        return re.sub(r" \r?\n", "", text)
    return text
