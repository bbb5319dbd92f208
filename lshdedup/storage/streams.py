"""Opening what the user named: a file, a device, a descriptor or an object."""

import io
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, cast

from lshdedup.errors import LshdedupError
from lshdedup.storage.local import replacing
from lshdedup.storage.objects import BLOCK_BYTES, S3_SCHEME, ObjectReader, upload


def is_remote(path: str) -> bool:
    return path.startswith(S3_SCHEME)


def descriptor_named_by(path: str) -> int | None:
    """For a name such as /dev/stderr, or what the shell makes of `<(command)`."""
    number = re.fullmatch(r"(?:/dev|/proc/self)/fd/(\d{1,9})", path)
    return int(number[1]) if number else {"/dev/stdin": 0, "/dev/stdout": 1, "/dev/stderr": 2}.get(path)


def open_input(path: str) -> BinaryIO:
    """A seekable stream with `read`, `readinto` and `readline`."""
    if not is_remote(path):
        return open(path, "rb")
    return cast(BinaryIO, io.BufferedReader(ObjectReader(path), BLOCK_BYTES))


@contextmanager
def open_output(path: str) -> Iterator[BinaryIO]:
    """Write a result that the user named. A file or an object appears whole or not at all."""
    try:
        if is_remote(path):
            with tempfile.TemporaryFile() as staged:  # so that any part can be sent again
                yield staged
                upload(staged, path)
        elif (descriptor := descriptor_named_by(path)) is not None:
            with open(descriptor, "wb", closefd=False) as stream:  # it may lead to a log, which must go on
                yield stream
        elif os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as device:
                yield device
        else:
            with replacing(os.path.realpath(path)) as stream:
                yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        if is_remote(str(error.filename)):  # what was being copied, and not the copy
            raise LshdedupError(f"cannot read {error.filename}: {error.strerror}. Run again.") from error
        check = "the bucket and the AWS variables" if is_remote(path) else "the folder and its free space"
        raise LshdedupError(
            f"cannot write {path}: {error.strerror or error}. Check {check}, or write somewhere else."
        ) from error
