"""Never losing the file that an output replaces, unless it is an earlier output that nobody has changed.

An output is sealed with a digest of its kind, its name and its bytes, which its place keeps apart from the
bytes. A file that does not fit its seal, or has none, is kept as NAME.replaced.
"""

import os
import posixpath
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import BinaryIO

import mmh3

from lshdedup.storage.kinds import open_output, output_at
from lshdedup.storage.place import WritablePlace

REPLACED = re.compile(rb"(?s).+\.replaced(?:\.\d+)?")


def _seal(stream: BinaryIO, place: WritablePlace, kind: str) -> str:
    """Empty if there are only blanks."""
    hasher, is_blank = mmh3.mmh3_x64_128(os.fsencode(f"{kind}/{posixpath.basename(place.text)}/")), True
    while block := stream.read(1 << 20):
        hasher.update(block)
        is_blank = is_blank and block.isspace()
    return "" if is_blank else hasher.digest().hex()


def is_sealed(path: str, kind: str) -> bool:
    """Whether it is an output of that kind, as it was written."""
    place = output_at(path).resolved()
    with suppress(OSError):
        if seal := place.seal():
            with place.open() as stream:
                return _seal(stream, place, kind) == seal
    return False


def _would_be_missed(place: WritablePlace, kind: str, new_seal: str) -> bool:
    try:
        seal = place.seal()
    except (FileNotFoundError, PermissionError):  # a job may have the right to write to a bucket, and no more
        return False
    with suppress(PermissionError), place.open() as stream:
        return _seal(stream, place, kind) not in ("", seal, new_seal)
    return True


@contextmanager
def open_result(path: str, warn: Callable[[str], None], kind: str = "results") -> Iterator[BinaryIO]:
    """Write a file that the user named."""

    def sealing(place: WritablePlace, written: BinaryIO) -> str:
        seal = _seal(written, place, kind)
        if _would_be_missed(place, kind, seal):
            names = (f"{place.text}.replaced{f'.{number}' * (number > 1)}" for number in count(1))
            name = next(filter(place.copy_to_unused, names))
            warn(f"{path} was not written by this job, or has been changed since. It is kept as {name}.")
        return seal

    with open_output(path, sealing) as stream:
        yield stream
