"""From the bytes of one file to its text and extras, whatever it is wrapped in."""

import io
import re
from codecs import BOM_UTF8

from lshdedup.errors import Reason, UnreadableError
from lshdedup.request.settings import Reading, require_web_extra
from lshdedup.sources import formats
from lshdedup.sources.commands import command_for, read_with
from lshdedup.sources.content import Content
from lshdedup.sources.decoding.charsets import WIDE, decode, detect_encoding, is_plainly_utf8, is_utf8
from lshdedup.sources.decoding.compression import compression_of, decompressing, without_compression_suffix

_MOST_LAYERS = 3  # a download is sometimes compressed twice, and a crafted file without end
_STEP = 4 << 20
# An XML declaration, or the comment that editors and Python read on the first two lines.
_DECLARATION = re.compile(rb"""(?:<\?xml[^>]*?|(?:.*\n)?[#%;/].*?)coding[:=][ \t]*["']?([\w.-]+)""")


def read_file(data: bytes, name: str, path: str, reading: Reading, scratch: str) -> Content:
    """Like `read_content`, for a file that is at `path`, where a command of `--extract-with` can read it."""
    if len(data) <= reading.max_size and (command := command_for(name, reading)):
        return read_with(command, data, path, reading, scratch)
    return read_content(data, name, reading)


def read_content(data: bytes, name: str, reading: Reading) -> Content:
    """What a whole file holds, or UnreadableError. Plain UTF-8 is its own text, and is not copied."""
    if len(data) > reading.max_size:
        raise formats.too_large(reading.max_size)
    if reading.read_as == "text":
        if is_utf8(data):
            return Content(data)
        data = _decompress(data, reading.max_size)
        return Content(data) if is_utf8(data) else _plain_text(data, reading)
    is_plain = is_plainly_utf8(data)
    if not is_plain and compression_of(data):
        return read_content(_decompress(data, reading.max_size), without_compression_suffix(name), reading)
    if format := formats.announced_by(data) or formats.compound_format(data, name):
        return _extract(format, data, reading)
    # A chosen encoding may be a seven-bit one, which passes for UTF-8.
    if is_plain and data[:3] != BOM_UTF8 and not reading.encoding and not formats.named_by(name):
        return Content(data)
    return _read_unannounced(data, name, reading)


def _read_unannounced(data: bytes, name: str, reading: Reading) -> Content:
    """A file whose first bytes name no format, at least until they are decoded."""
    format = formats.named_by(name)
    try:
        encoding = detect_encoding(data, override=reading.encoding)
    except UnreadableError:
        from lshdedup.sources.formats.unsupported import refuse_if_known

        refuse_if_known(data, name)
        if format is None:
            raise
        return _extract(format, data, reading)
    if encoding in WIDE or data.startswith(BOM_UTF8):
        data = decode(data, override=reading.encoding).encode()
        if announced := formats.announced_by(data):
            return _extract(announced, data, reading)
        if format is None or format.is_binary:
            return Content(data)
    if format is None or format.is_binary:  # text is text, even under the name of a PDF
        return _plain_text(data, reading)
    return _extract(format, data, reading)


def _plain_text(data: bytes, reading: Reading) -> Content:
    declaration = _DECLARATION.match(data, 0, 512)
    declared = declaration[1].decode() if declaration else None
    return Content(decode(data, declared=declared, override=reading.encoding).encode(errors="replace"))


def _extract(format: formats.Format, data: bytes, reading: Reading) -> Content:
    from lshdedup.sources.formats.extraction import extract

    if reading.main_content:  # an index may ask for it, too
        require_web_extra()
    return extract(format.reader, data, reading)


def _decompress(data: bytes, max_size: int) -> bytes:
    layers = 0
    while compression_of(data):
        layers += 1
        if layers > _MOST_LAYERS:
            raise UnreadableError(Reason.UNSUPPORTED, f"compressed more than {_MOST_LAYERS} times; unpack it")
        # Closing frees the bytes, which an error's traceback would otherwise keep alive.
        with decompressing(io.BytesIO(data)) as stream, io.BytesIO() as plain:
            while piece := stream.read(_STEP):
                if plain.tell() + len(piece) > max_size:
                    raise formats.too_large(max_size)
                plain.write(piece)
            data = plain.getvalue()
    return data
