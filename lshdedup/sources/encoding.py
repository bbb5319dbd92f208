"""From bytes to text, however the text was saved."""

import codecs

from lshdedup.errors import Reason, UnreadableError

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def byte_order_mark(sample: bytes) -> bytes:
    return next((mark for mark in _MARKS if sample.startswith(mark)), b"")


def detect_encoding(
    sample: bytes, *, declared: str | None = None, override: str | None = None, complete: bool = True
) -> str:
    if mark := byte_order_mark(sample):
        return _MARKS[mark]
    if override:
        return codecs.lookup(override).name
    if b"\0" not in sample:
        try:
            codecs.utf_8_decode(sample, "strict", complete)
            return "utf-8"
        except UnicodeDecodeError:
            pass
    from charset_normalizer import from_bytes

    best = from_bytes(sample).best()
    if best is None:
        raise UnreadableError(Reason.BINARY)
    return codecs.lookup(declared or best.encoding).name


def decode(data: bytes, *, declared: str | None = None, override: str | None = None) -> str:
    encoding = detect_encoding(data, declared=declared, override=override)
    return data.removeprefix(byte_order_mark(data)).decode(encoding, "replace")
