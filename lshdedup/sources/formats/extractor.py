"""The program of a helper process, and the messages that it exchanges with `extraction`."""

import fcntl
import json
import os
import resource
import signal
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

LONGEST_WAIT = 1_000_000  # seconds; the system's timers take no infinity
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


def serve(lifeline: int) -> None:
    """Answer requests until the caller goes away."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _end_when_closed(lifeline)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    memory_ceiling = resource.getrlimit(resource.RLIMIT_AS)
    replies = open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(2, 1)  # whatever a parser prints must not pass for a reply
    send(replies, [], b"")
    with suppress(EOFError):
        while True:
            _answer(*receive(sys.stdin.buffer), replies)
            resource.setrlimit(resource.RLIMIT_AS, memory_ceiling)


def _end_when_closed(lifeline: int) -> None:
    """Have the kernel end this process once the caller is gone, even while a parser holds the GIL."""
    for number in (signal.SIGIO, signal.SIGALRM):
        signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [number])
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)


def _answer(request: Any, data: bytes, replies: BinaryIO) -> None:
    reader, reading = request[0], Reading(**request[1])
    _limit_memory(reading.parser_memory)
    signal.alarm(int(min(reading.extract_timeout, LONGEST_WAIT)) + 10)  # only Linux dies of SIGIO
    try:
        content = _content_of(reader, data, reading)
        reply = {"extras": content.extras, "format": content.format, "warning": content.warning}
        text = content.text
    except UnreadableError as error:
        reply, text = {"reason": error.reason, "detail": error.detail}, b""
    signal.alarm(0)
    send(replies, reply, text)


def _limit_memory(size: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_AS)
    if soft == resource.RLIM_INFINITY or size < soft:
        with suppress(ValueError, OverflowError):  # macOS has no such limit
            resource.setrlimit(resource.RLIMIT_AS, (size, hard))


def _content_of(reader: str, data: bytes, reading: Reading) -> Content:
    found = Findings(reader)
    try:
        text = import_module(f"lshdedup.sources.formats.{reader}").read(data, reading, found)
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
