"""The program of a helper process, and the messages that it exchanges with `extraction`."""

import json
import os
import struct
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any, BinaryIO

from lshdedup.errors import Reason, UnreadableError
from lshdedup.request.settings import Reading
from lshdedup.sources.content import Content
from lshdedup.sources.formats import too_large
from lshdedup.sources.formats.findings import Findings
from lshdedup.system.processes import confined

_SIZES = struct.Struct("<QQ")


def send(stream: BinaryIO, header: Any, content: bytes) -> None:
    encoded = json.dumps(header).encode()
    stream.write(_SIZES.pack(len(encoded), len(content)) + encoded)
    stream.write(content)
    stream.flush()


def receive(stream: BinaryIO) -> tuple[Any, bytes]:
    header_size, content_size = _SIZES.unpack(_read_exactly(stream, _SIZES.size))
    return json.loads(_read_exactly(stream, header_size)), _read_exactly(stream, content_size)


def _read_exactly(stream: BinaryIO, size: int) -> bytes:
    data = stream.read(size)
    if len(data) < size:
        raise EOFError
    return data


def serve() -> None:
    """Answer requests until the caller goes away."""
    replies = open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(2, 1)  # whatever a parser prints must not pass for a reply
    send(replies, [], b"")
    with suppress(EOFError):
        while True:
            _answer(*receive(sys.stdin.buffer), replies)


def _answer(request: Any, data: bytes, replies: BinaryIO) -> None:
    reader, reading = request[0], Reading(**request[1])
    try:
        with confined(reading.parser_memory, reading.extract_timeout):
            content = _content_of(reader, data, reading)
        reply = {"extras": content.extras, "format": content.format, "warning": content.warning}
        text = content.text
    except UnreadableError as error:
        reply, text = {"reason": error.reason, "detail": error.detail}, b""
    send(replies, reply, text)


def _content_of(reader: str, data: bytes, reading: Reading) -> Content:
    found = Findings(reader)
    try:
        text = import_module(f".{reader}", "lshdedup.sources.formats").read(data, reading, found)
        content = found.content(text, data)
    except UnreadableError:
        raise
    except MemoryError:
        detail = "its parser ran out of memory; raise --max-size to give it more"
        raise UnreadableError(Reason.TOO_LARGE, detail) from None
    except ImportError as error:
        raise UnreadableError(Reason.READ_ERROR, f"{error}; install lshdedup again") from None
    except Exception as error:  # broken input makes parsers fail in more ways than they document
        raise UnreadableError(Reason.DAMAGED, f"its content cannot be parsed ({error!s:.200})") from None
    if len(content.text) > reading.max_size:
        raise too_large(reading.max_size)
    return content
