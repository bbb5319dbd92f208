"""What one record of a web archive holds, read as a file of its content type would be."""

import io
import re
import zlib
from dataclasses import replace
from functools import lru_cache
from typing import Any

import pyarrow as pa
from warcio.statusandheaders import StatusAndHeadersParser

from lshdedup.errors import Reason, UnreadableError
from lshdedup.request.settings import Reading
from lshdedup.sources import formats
from lshdedup.sources.content import Content, Extra, ExtraKind
from lshdedup.sources.decoding.charsets import codec_named, is_plainly_utf8
from lshdedup.sources.documents import read_content
from lshdedup.sources.records.web.framing import Record

_HTTP = StatusAndHeadersParser([], verify=False)
_WHOLE, _PART = ("200", "203"), "206"
# Formats that are binary are known by their signatures, whatever the server calls them.
_NAMES = {"text/html": "page.html", "application/xhtml+xml": "page.html", "message/rfc822": "page.eml"}
_NO_TEXT = re.compile(r"(?:image/(?!svg)|video/|audio/|font/)")
_CHARSET = re.compile(r"""charset\s*=\s*["']?([\w.:-]+)""", re.IGNORECASE)
_CHUNK_SIZE = re.compile(rb"(?:\r?\n)?([0-9a-fA-F]{1,16})[ \t]*(?:;.*)?\r?\n")  # after the chunk before it
_TRAILERS = re.compile(rb"(?:[\w-]+:.*\n)*+\s*")
_GZIP = b"\x1f\x8b\x08"


def content_of(record: Record, block: bytes, reading: Reading) -> Content:
    """`block` is only the start of one that is over the limit. Raises UnreadableError."""
    if record.type not in ("response", "resource", "conversion"):
        raise UnreadableError(Reason.UNSUPPORTED, f"a record of the type {record.type[:40]!r}")
    if record.header("WARC-Segment-Number"):
        raise UnreadableError(Reason.UNSUPPORTED, "it is split over several records")
    http, body = _split(block) if record.type == "response" else (None, block)
    if http and (status := http.get_statuscode()) not in (*_WHOLE, _PART):
        raise UnreadableError(Reason.NOT_SERVED, f"status {status[:20]}")
    content_type = (http.get_header("Content-Type", "") if http else record.header("Content-Type")).lower()
    if _NO_TEXT.match(content_type):
        raise UnreadableError(Reason.BINARY)
    if record.length > reading.max_size:
        raise formats.too_large(reading.max_size)
    body, is_whole = _as_sent(http, body, reading.max_size) if http else (body, True)
    content = _read(body, content_type, reading)
    if content.text and (record.header("WARC-Truncated") or not is_whole):
        # What was cut off is unknown, so even the same start at another address is another page.
        unread = Extra.of(ExtraKind.UNREAD, record.uri.encode() + body)
        return replace(content, extras=tuple(sorted({*content.extras, unread})))
    return content


def _split(block: bytes) -> tuple[Any, bytes]:
    """The HTTP headers, if there are any, and the rest."""
    if not block.startswith(b"HTTP/"):
        return None, block
    stream = io.BytesIO(block)
    return _HTTP.parse(stream), stream.read()


def _as_sent(http: Any, body: bytes, max_size: int) -> tuple[bytes, bool]:
    """The body, and whether that is all of it. Some crawlers decode it, and leave the old headers."""
    headers = (http.get_header(name, "") for name in ("Content-Encoding", "Transfer-Encoding"))
    codings, is_whole = re.findall(r"\w+", " ".join(headers).lower()), True
    if "chunked" in codings:
        body, is_whole = _unchunked(body)
    elif re.fullmatch(r"[0-9]{1,19}", length := http.get_header("Content-Length", "")):
        is_whole = len(body) >= int(length)
    for coding in reversed(codings):  # zstd has a signature, and is unpacked like any file
        if body and coding in _DECODERS:
            try:
                body = _DECODERS[coding](body, max_size + 1)
            except (zlib.error, OSError) as error:
                if not (is_plainly_utf8(body) or formats.announced_by(body)):
                    raise UnreadableError(Reason.DAMAGED, f"the {coding} data is corrupt ({error})") from None
            if len(body) > max_size:
                raise formats.too_large(max_size)
    return body, is_whole and http.get_statuscode() in _WHOLE


def _unchunked(body: bytes) -> tuple[bytes, bool]:
    """warcio's reader takes trailers, and lines that end in LF alone, for a part of the page."""
    chunks, at = list[bytes](), 0
    while size := _CHUNK_SIZE.match(body, at):
        at = min(size.end() + int(size[1], 16), len(body))
        if not int(size[1], 16) and _TRAILERS.fullmatch(body, at):
            return b"".join(chunks), True
        chunks.append(body[size.end() : at])
    return b"".join([*chunks, body[at:]]), not chunks


def _gunzipped(body: bytes, most: int) -> bytes:
    """Like a browser, this passes over what a server has printed after the end."""
    plain = bytearray()
    if not body.startswith(_GZIP):
        return body
    while body.startswith(_GZIP) and len(plain) < most:
        inflater = zlib.decompressobj(16 + zlib.MAX_WBITS)
        plain += inflater.decompress(body, most - len(plain))
        if len(plain) < most and not inflater.eof:
            raise zlib.error("it is cut short")
        body = inflater.unused_data
    return bytes(plain)


def _inflated(body: bytes, most: int) -> bytes:
    """Servers send it with zlib's header and checksum, or without."""
    has_header = body[0] & 0x0F == zlib.DEFLATED and int.from_bytes(body[:2]) % 31 == 0
    inflater = zlib.decompressobj(zlib.MAX_WBITS if has_header else -zlib.MAX_WBITS)
    plain = inflater.decompress(body, most)
    if len(plain) < most and (not inflater.eof or (inflater.unused_data.strip() and not has_header)):
        raise zlib.error("it does not end where the response does")
    return plain


def _unbrotlied(body: bytes, most: int) -> bytes:
    stream, plain = pa.CompressedInputStream(pa.BufferReader(body), "brotli"), bytearray()
    while len(plain) < most and (piece := stream.read(1 << 18)):
        plain += piece
    return bytes(plain)


_DECODERS = {"gzip": _gunzipped, "deflate": _inflated, "br": _unbrotlied}


def _read(body: bytes, content_type: str, reading: Reading) -> Content:
    name, own = _how_to_read(content_type, reading)
    if own.read_as == "text" and (format := formats.announced_by(body)) and format.is_binary:
        own = reading
    return read_content(body, name, own)


@lru_cache
def _how_to_read(content_type: str, reading: Reading) -> tuple[str, Reading]:
    kind, charset = content_type.partition(";")[0].strip(), _CHARSET.search(content_type)
    if charset and not reading.encoding and (kind.startswith("text/") or kind.endswith("xml")):
        reading = replace(reading, encoding=codec_named(charset[1]))
    return _NAMES.get(kind, "page"), replace(reading, read_as="text" if kind == "text/plain" else "auto")
