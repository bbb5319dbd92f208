"""`--extract-with`: a file's text is what a program of the user's choice prints."""

import fcntl
import os
import re
import resource
import selectors
import shlex
import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, cast

import numpy as np
import pyarrow as pa

from lshdedup.errors import LshdedupError, Reason, UnreadableError
from lshdedup.request.settings import Reading, parse_command
from lshdedup.sources.content import Content, Extra, ExtraKind
from lshdedup.sources.decoding.charsets import decode
from lshdedup.sources.files.globs import matches_below
from lshdedup.sources.formats import too_large
from lshdedup.storage import place_at

_STEP = 1 << 16
_LAST_WORDS = 4096  # bytes that are kept of what a program says on standard error
_HARMLESS_PATH = re.compile(r"[\w/.,+@%=:-]+")


def command_for(name: str, reading: Reading) -> tuple[str, ...] | None:
    """The arguments of the first command whose glob matches."""
    for glob, arguments in map(parse_command, reading.extract_with):
        if matches_below((glob,), os.fsencode(name), 0):
            return arguments
    return None


def have_commands(names: pa.Array, reading: Reading) -> np.ndarray:
    if not reading.extract_with:
        return np.zeros(len(names), bool)
    return np.array([bool(command_for(os.fsdecode(name), reading)) for name in names.to_pylist()], bool)


def read_with(command: tuple[str, ...], data: bytes, path: str, reading: Reading, scratch: str) -> Content:
    """`data` is the content of `path`. Nothing counts unless the program ends well."""
    if not reading.may_run_commands:
        raise UnreadableError(
            Reason.COMMAND,
            "an index runs no command by itself; give --extract-with again",
        )
    with place_at(path).for_a_program(data, scratch) as file:
        printed = _output_of(command, file, reading)
    try:
        text = decode(printed, override=reading.encoding)
    except UnreadableError:
        raise UnreadableError(Reason.COMMAND, f"{command[0]} printed binary data, and no text") from None
    if not text.strip():
        raise UnreadableError(Reason.COMMAND, f"{command[0]} printed no text to standard output")
    # The file may hold pictures or comments that the program passed over.
    return Content(text.encode(errors="replace"), (Extra.of(ExtraKind.UNSEEN, data),), "command")


def _output_of(command: tuple[str, ...], path: str, reading: Reading) -> bytes:
    program, deadline = command[0], time.monotonic() + reading.extract_timeout
    try:
        with _running(command, path, reading) as process:
            printed, complaints = _drained(process, deadline, reading.max_size)
            status = process.wait(max(deadline - time.monotonic(), 0))
    except subprocess.TimeoutExpired:
        detail = f"{program} took over {reading.extract_timeout:g} s; raise --extract-timeout to wait longer"
        raise UnreadableError(Reason.TIMED_OUT, detail) from None
    if status:
        end = f"exited with {status}" if status > 0 else f"was ended by signal {-status}"
        last_lines = " ".join(complaints.decode(errors="replace").strip().splitlines()[-2:])
        raise UnreadableError(
            Reason.COMMAND, f"{program} {end}" + (f" ({last_lines:.300})" if last_lines else "")
        )
    return printed


def _arguments(command: tuple[str, ...], path: str) -> list[str]:
    """Within a script, as after `sh -c`, a file's name could be taken for code."""
    for argument in command:
        if "{}" in argument and re.search(r"[\s<;|]", argument) and not _HARMLESS_PATH.fullmatch(path):
            raise UnreadableError(
                Reason.COMMAND,
                f"its path is not safe within {shlex.quote(argument)}; give {{}} as an argument of its own",
            )
    return [argument.replace("{}", path) for argument in command]


@contextmanager
def _running(command: tuple[str, ...], path: str, reading: Reading) -> Iterator[subprocess.Popen[bytes]]:
    """The program ends with this block or with this process, and so does all that it has started."""
    arguments, names_file = _arguments(command, path), any("{}" in argument for argument in command)
    with ExitStack() as stack:
        their_end, our_end = os.pipe()
        stack.callback(os.close, their_end)
        stack.callback(os.close, our_end)
        source = stack.enter_context(open(os.devnull if names_file else path, "rb"))
        try:
            process = subprocess.Popen(
                arguments,
                stdin=source,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                pass_fds=[their_end],
                start_new_session=True,
            )
        except OSError as error:
            raise LshdedupError(
                f"cannot run {command[0]}: {error.strerror}. Install it, or correct --extract-with."
            ) from error
        stack.enter_context(process)
        stack.callback(_kill, process)
        with suppress(OSError):  # it may have ended already
            # When our end of the pipe closes, Linux sends the whole group SIGIO, which ends it.
            fcntl.fcntl(their_end, fcntl.F_SETOWN, -process.pid)
            fcntl.fcntl(their_end, fcntl.F_SETFL, os.O_ASYNC)
        with suppress(OSError, AttributeError, ValueError):  # macOS has no such call
            # Not the address space, of which Java and Go reserve far more than they use.
            resource.prlimit(process.pid, resource.RLIMIT_DATA, (reading.parser_memory,) * 2)
        yield process


def _kill(process: subprocess.Popen[bytes]) -> None:
    if process.returncode is None:  # after that, the number may be another's
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)


def _drained(process: subprocess.Popen[bytes], deadline: float, max_size: int) -> tuple[bytes, bytes]:
    """All of standard output, and the end of standard error."""
    printed, complaints = bytearray(), bytearray()
    with selectors.DefaultSelector() as selector:
        selector.register(cast(IO[bytes], process.stdout), selectors.EVENT_READ, printed)
        selector.register(cast(IO[bytes], process.stderr), selectors.EVENT_READ, complaints)
        while selector.get_map():
            if (time_left := deadline - time.monotonic()) <= 0:
                raise subprocess.TimeoutExpired(process.args, 0)
            for key, _ in selector.select(time_left):
                if piece := os.read(key.fd, _STEP):
                    key.data.extend(piece)
                else:
                    selector.unregister(key.fd)
            del complaints[:-_LAST_WORDS]
            if len(printed) > max_size:
                raise too_large(max_size)
    return bytes(printed), bytes(complaints)
