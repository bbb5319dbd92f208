"""Parsers run in helper processes, so that a hang or a crash costs one document.

That also puts them on all cores, which PDFium and pure-Python parsers cannot do in threads.
This is the calling side; `extractor` is the program that each helper runs.
"""

import atexit
import os
import select
import sys
from contextlib import suppress
from typing import Any, BinaryIO, cast

from lshdedup.errors import LshdedupError, Reason, UnreadableError
from lshdedup.request.settings import Reading
from lshdedup.sources.content import Content, Extra, ExtraKind
from lshdedup.sources.formats.extractor import LONGEST_WAIT, receive, send
from lshdedup.system import processes


class _Helper:
    def __init__(self) -> None:
        their_end, our_end = os.pipe()
        self._lifeline = open(our_end, "wb")  # noqa: SIM115  (nothing is written: its closing is the message)
        try:
            self._process = processes.start(f"{__package__}.extractor", their_end, pass_fds=[their_end])
        except OSError as error:
            self._lifeline.close()
            raise _cannot_start(error.strerror or str(error)) from error
        finally:
            os.close(their_end)
        self._requests = cast(BinaryIO, self._process.stdin)
        self._replies = cast(BinaryIO, self._process.stdout)
        try:
            receive(self._replies)  # the greeting, so that starting does not count against a document
        except EOFError:
            self.stop()
            raise _cannot_start(f"{sys.executable} ended at once") from None

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, reader: str, data: bytes, reading: Reading) -> tuple[dict[str, Any], bytes]:
        """A failure or all that was found besides the text, and the text."""
        replies = select.poll()
        replies.register(self._replies, select.POLLIN)
        try:
            send(self._requests, [reader, vars(reading)], data)
            if replies.poll(min(reading.extract_timeout, LONGEST_WAIT) * 1000):
                return receive(self._replies)
        except (EOFError, BrokenPipeError):
            raise UnreadableError(Reason.DAMAGED, "it crashed its parser, or used up its memory") from None
        detail = f"not read within {reading.extract_timeout:g} s; raise --extract-timeout to wait longer"
        raise UnreadableError(Reason.TIMED_OUT, detail)

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        for stream in (self._requests, self._replies, self._lifeline):
            with suppress(BrokenPipeError):
                stream.close()


# A thread takes a helper out while it uses it. `pop` and `append` are atomic, so there is no lock.
_idle: list[_Helper] = []


def extract(reader: str, data: bytes, reading: Reading) -> Content:
    """What a module of `formats` finds in `data`, or UnreadableError."""
    helper = _take_idle() or _Helper()
    try:
        reply, text = helper.ask(reader, data, reading)
    except BaseException:
        helper.stop()
        raise
    _idle.append(helper)
    if "reason" in reply:
        raise UnreadableError(Reason(reply["reason"]), reply["detail"])
    extras = tuple(Extra(ExtraKind(kind), digest) for kind, digest in reply["extras"])
    return Content(text, extras, reply["format"], reply["warning"])


def stop_extractors() -> None:
    """End the helpers that are not at work. New ones start when they are needed."""
    while helper := _take_idle():
        helper.stop()


def _take_idle() -> _Helper | None:
    with suppress(IndexError):
        while not (helper := _idle.pop()).is_alive:
            helper.stop()
        return helper
    return None


def _cannot_start(cause: str) -> LshdedupError:
    return LshdedupError(
        f"cannot start a process to read documents: {cause}. Check the limits on processes and memory, "
        "or lower --jobs."
    )


atexit.register(stop_extractors)
os.register_at_fork(after_in_child=_idle.clear)  # two processes must not talk to one helper
