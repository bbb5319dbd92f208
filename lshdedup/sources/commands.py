"""`--extract-with`: a file's text is what a program of the user's choice prints."""

import os
import re
import shlex
from contextlib import closing

import numpy as np
import pyarrow as pa

from lshdedup.errors import LshdedupError, Reason, UnreadableError
from lshdedup.request.settings import Reading, parse_command
from lshdedup.sources.content import Content, Extra, ExtraKind
from lshdedup.sources.decoding.charsets import decode
from lshdedup.sources.files.globs import matches_below
from lshdedup.sources.formats import too_large
from lshdedup.storage import place_at
from lshdedup.system.paths import slashed
from lshdedup.system.processes import Child
from lshdedup.system.shell import reads_arguments_as_code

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
    program, arguments = command[0], _arguments(command, path)
    with open(os.devnull if any("{}" in argument for argument in command) else path, "rb") as source:
        try:
            child = Child.program(arguments, source, reading.parser_memory)
        except OSError as error:
            raise LshdedupError(
                f"cannot run {program}: {error.strerror}. Install it, or correct --extract-with."
            ) from error
    try:
        with closing(child):
            status, printed, complaints = child.outcome(reading.extract_timeout, reading.max_size)
    except TimeoutError:
        detail = f"{program} took over {reading.extract_timeout:g} s; raise --extract-timeout to wait longer"
        raise UnreadableError(Reason.TIMED_OUT, detail) from None
    if len(printed) > reading.max_size:
        raise too_large(reading.max_size)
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
        if "{}" in argument and reads_arguments_as_code(command[0]) and re.search(r'[&|<>^%!"()]', path):
            raise UnreadableError(Reason.COMMAND, f"its path is not safe with {command[0]}; leave {{}} out")
        if (
            "{}" in argument
            and re.search(r"[\s<;|]", argument)
            and not _HARMLESS_PATH.fullmatch(slashed(path))
        ):
            raise UnreadableError(
                Reason.COMMAND,
                f"its path is not safe within {shlex.quote(argument)}; give {{}} as an argument of its own",
            )
    return [argument.replace("{}", path) for argument in command]
