"""Parsers run in helper processes, so that a hang or a crash costs one document.

That also puts them on all cores, which PDFium and pure-Python parsers cannot do in threads.
This is the calling side; `extractor` is the program that each helper runs.
"""

import atexit
import sys
from contextlib import suppress
from typing import Any

from lshdedup.errors import LshdedupError, Reason, UnreadableError
from lshdedup.request.settings import Reading
from lshdedup.sources.content import Content, Extra, ExtraKind
from lshdedup.sources.formats.extractor import receive, send
from lshdedup.system.files import is_broken_pipe
from lshdedup.system.processes import Child, after_fork


def _new_helper() -> Child:
    try:
        helper = Child.helper(f"{__package__}.extractor")
    except OSError as error:
        raise _cannot_start(error.strerror or str(error)) from error
    try:
        receive(helper.output)  # the greeting, so that starting does not count against a document
    except EOFError:
        helper.close()
        raise _cannot_start(f"{sys.executable} ended at once") from None
    return helper


def _ask(helper: Child, reader: str, data: bytes, reading: Reading) -> tuple[dict[str, Any], bytes]:
    """A failure or all that was found besides the text, and the text."""
    try:
        send(helper.input, [reader, vars(reading)], data)
        if helper.answers_within(reading.extract_timeout):
            return receive(helper.output)
    except (EOFError, OSError) as error:
        if not isinstance(error, EOFError) and not is_broken_pipe(error):
            raise
        raise UnreadableError(Reason.DAMAGED, "it crashed its parser, or used up its memory") from None
    detail = f"not read within {reading.extract_timeout:g} s; raise --extract-timeout to wait longer"
    raise UnreadableError(Reason.TIMED_OUT, detail)


# A thread takes a helper out while it uses it. `pop` and `append` are atomic, so there is no lock.
_idle: list[Child] = []


def extract(reader: str, data: bytes, reading: Reading) -> Content:
    """What a module finds in `data`, or UnreadableError. It is named from `formats`: a dot leads up."""
    helper = _take_idle() or _new_helper()
    try:
        reply, text = _ask(helper, reader, data, reading)
    except BaseException:
        helper.close()
        raise
    _idle.append(helper)
    if "reason" in reply:
        raise UnreadableError(Reason(reply["reason"]), reply["detail"])
    extras = tuple(Extra(ExtraKind(kind), digest) for kind, digest in reply["extras"])
    return Content(text, extras, reply["format"], reply["warning"])


def stop_extractors() -> None:
    """End the helpers that are not at work. New ones start when they are needed."""
    while helper := _take_idle():
        helper.close()


def _take_idle() -> Child | None:
    with suppress(IndexError):
        while (helper := _idle.pop()).poll() is not None:
            helper.close()
        return helper
    return None


def _cannot_start(cause: str) -> LshdedupError:
    return LshdedupError(
        f"cannot start a process to read documents: {cause}. Check the limits on processes and memory, "
        "or lower --jobs."
    )


atexit.register(stop_extractors)
after_fork(_idle.clear)  # two processes must not talk to one helper
