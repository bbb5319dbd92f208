"""The subject of a message, in whatever way it is encoded."""

from email.errors import HeaderParseError
from email.header import decode_header
from email.message import Message

from lshdedup.errors import UnreadableError
from lshdedup.sources.decoding.charsets import decode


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
