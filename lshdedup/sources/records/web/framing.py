"""The records of a web archive, as they are spelled. Reading and copying both find them here.

warcio parses the headers. Its own iterator is not used: it passes over a cut-off record or a wrong length.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from warcio.statusandheaders import StatusAndHeadersParser, StatusAndHeadersParserException

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.model import BLOCK_BYTES

_PARSER = StatusAndHeadersParser(["WARC/"])
_LONGEST_HEAD = 1 << 20
_TYPES_WITHOUT_CONTENT = ("warcinfo", "request", "metadata", "revisit", "continuation")
_CRAWLERS_OWN = ("dns:", "whois:", "metadata:")


@dataclass
class Record:
    head: bytes
    headers: dict[str, list[str]]  # by their names in lower case
    length: int
    block: Iterator[bytes]  # which can be read only until the next record is asked for

    def header(self, name: str) -> str:
        return self.headers.get(name.lower(), [""])[0]

    @property
    def type(self) -> str:
        return self.header("WARC-Type").lower()

    @property
    def uri(self) -> str:
        return self.header("WARC-Target-URI").removeprefix("<").removesuffix(">")  # as Wget writes it

    @property
    def is_document(self) -> bool:
        return self.type not in _TYPES_WITHOUT_CONTENT and not self.uri.startswith(_CRAWLERS_OWN)


class _Head:
    """Gives the parser its lines, and keeps them."""

    def __init__(self, stream: BinaryIO, first_line: bytes) -> None:
        self._stream, self.data = stream, bytearray(first_line)

    def readline(self) -> bytes:
        line = self._stream.readline(max(_LONGEST_HEAD - len(self.data), 0))
        if not line.endswith(b"\n"):
            raise ValueError("has headers that do not end")
        self.data += line
        return line


def records_of(stream: BinaryIO) -> Iterator[Record]:
    """Raises UnreadableError unless each record is whole, and the next starts where it ends."""
    number = 0
    while line := stream.readline(_LONGEST_HEAD):
        if line.strip():
            number += 1
            yield (record := _record(stream, line, number))
            deque(record.block, maxlen=0)


def _record(stream: BinaryIO, first_line: bytes, number: int) -> Record:
    head = _Head(stream, first_line)
    try:
        parsed = _PARSER.parse(head, first_line)
    except StatusAndHeadersParserException:
        raise _damaged(number, "does not start with WARC/") from None
    except ValueError as error:
        raise _damaged(number, str(error)) from None
    headers: dict[str, list[str]] = {}
    for name, value in parsed.headers:
        headers.setdefault(name.lower(), []).append(value)
    length = headers.get("content-length", [""])[0]
    if not (length.isdecimal() and len(length) < 20):
        raise _damaged(number, "has no Content-Length")
    if len(headers.get("warc-type", ())) != 1:
        raise _damaged(number, "has no WARC-Type, or several")
    return Record(bytes(head.data), headers, int(length), _block(stream, int(length), number))


def _block(stream: BinaryIO, length: int, number: int) -> Iterator[bytes]:
    while length:
        if not (piece := stream.read(min(length, BLOCK_BYTES))):
            raise _damaged(number, "is cut short")
        length -= len(piece)
        if not length and stream.readline(2).strip():  # before its last piece can pass for a whole
            raise _damaged(number, "is not as long as its Content-Length says")
        yield piece


def _damaged(number: int, fault: str) -> UnreadableError:
    return UnreadableError(Reason.DAMAGED, f"record {number:,} of the archive {fault}")
