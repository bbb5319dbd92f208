"""The table of formats. To add one, write a module with a `read` function and give it a row.

`read(data: bytes, reading: Reading, found: Findings) -> str` gives the text, which it builds with a `Layout`,
and notes in `found` what else the document holds. It runs in a helper process, and may fail in any way.
A format that is a zip archive has its row in `zipped.READERS` instead.
"""

import re
from importlib import import_module
from typing import NamedTuple

from lshdedup.errors import Reason, UnreadableError
from lshdedup.request.settings import MEGABYTE, Reading
from lshdedup.sources.decoding.charsets import decode
from lshdedup.sources.formats.findings import Findings


class Format(NamedTuple):
    reader: str  # a module of this package
    signature: bytes  # a pattern for the start of a file, strict enough that prose and code never match
    extensions: str
    is_binary: bool  # so a file that turns out to be text cannot be one, whatever its name


COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"  # the container of old Office files
_PDF = rb"\s*%PDF-\d\.\d[ \t]*[\r\n%]"
_HTML = (
    rb"\s*(?=<)(?:(?><\?xml.*?\?>|<!--(?s:.*?)-->)\s*)*"
    rb"(?i:<(?:!doctype\s+html|html|head|body)(?:\s[^<>]*)?>\s*<|<!doctype html>\s*$)"
)
_HEADER_LINES = rb"(?:[\w-]+:.*\n|[ \t]+\S.*\n)*"
# A memo also starts with "From:" and "Subject:", but lacks the headers that only programs write.
_MAIL = (
    rb"(?=[A-Za-z][\w-]*+:)(?i:(?=%s(?:from|content-type):)%s(?:message-id|mime-version|received|return-path):)"
) % (_HEADER_LINES, _HEADER_LINES)
_ZIPPED = "docx docm dotx dotm pptx pptm ppsx potx xlsx xlsm xlsb xltx odt ott ods ots odp otp odg epub"

FORMATS = (
    Format("pdf", _PDF, "pdf", is_binary=True),
    Format("zipped", rb"PK\x03\x04", _ZIPPED, is_binary=True),
    Format("rtf", rb"\s*\{\\rtf\d?\s*[\\{]", "rtf", is_binary=True),
    Format("html", _HTML, "html htm xhtml shtml", is_binary=False),
    Format("mail", _MAIL, "eml mht mhtml", is_binary=False),
    Format("outlook", rb"(?!)", "msg", is_binary=True),  # `compound_format` tells it
    Format("workbook.xls", rb"(?!)", "xls xlt", is_binary=True),  # likewise
    Format("notebook", rb"(?!)", "ipynb", is_binary=False),
)

# By reader, a stream that each of its files has.
_COMPOUND_STREAMS = {"outlook": "__properties_version1.0", "workbook.xls": "Workbook"}
_SIGNATURES = re.compile(b"|".join(b"(%s)" % format.signature for format in FORMATS))
_SIGNATURE_SIZE = 64 << 10  # mail that has passed many servers has long headers
BY_EXTENSION = {extension: format for format in FORMATS for extension in format.extensions.split()}


def announced_by(data: bytes | memoryview) -> Format | None:
    match = _SIGNATURES.match(data, 0, _SIGNATURE_SIZE)
    return FORMATS[match.lastindex - 1] if match and match.lastindex else None


def compound_format(data: bytes, name: str) -> Format | None:
    """Compound files all start alike. The name comes first, because one may be embedded in another."""
    if not data.startswith(COMPOUND_FILE):
        return None
    if (named := named_by(name)) and named.reader in _COMPOUND_STREAMS:
        return named
    readers = (reader for reader, stream in _COMPOUND_STREAMS.items() if stream.encode("utf-16-le") in data)
    return next((format for reader in readers for format in FORMATS if format.reader == reader), None)


def named_by(name: str) -> Format | None:
    _, dot, extension = name.rpartition(".")
    return BY_EXTENSION.get(extension.lower()) if dot else None


def read_embedded(data: bytes, name: str, max_size: int, found: Findings) -> str:
    """For a reader: the text of a document that is part of the one that it reads."""
    if not (format := announced_by(data) or named_by(name)):
        return decode(data)
    outer_format = found.format
    try:
        return import_module(f"{__name__}.{format.reader}").read(data, Reading(max_size=max_size), found)
    finally:
        found.format = outer_format


def too_large(max_size: int) -> UnreadableError:
    limit = f"{max_size / MEGABYTE:g} MB" if max_size >= MEGABYTE else f"{max_size:,} bytes"
    return UnreadableError(
        Reason.TOO_LARGE, f"more than {limit}, as it is or unpacked; raise --max-size to read it"
    )
