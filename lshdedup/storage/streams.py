"""Reading and writing a path that is either local or an `s3://` URL."""

import io
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, BinaryIO, cast

from lshdedup.errors import LshdedupError
from lshdedup.storage.local import replacing

S3_SCHEME = "s3://"


def is_remote(path: str) -> bool:
    return path.startswith(S3_SCHEME)


def descriptor_named_by(path: str) -> int | None:
    """For a name such as /dev/stderr, or what the shell makes of `<(command)`."""
    number = re.fullmatch(r"(?:/dev|/proc/self)/fd/(\d{1,9})", path)
    return int(number[1]) if number else {"/dev/stdin": 0, "/dev/stdout": 1, "/dev/stderr": 2}.get(path)


@cache
def s3() -> Any:
    """The object store that the usual AWS variables describe."""
    from pyarrow.fs import S3FileSystem

    variable = os.environ.get
    return S3FileSystem(
        region=variable("AWS_REGION") or variable("AWS_DEFAULT_REGION"),
        endpoint_override=variable("AWS_ENDPOINT_URL_S3") or variable("AWS_ENDPOINT_URL"),
        connect_timeout=10,
        request_timeout=60,  # a busy store can take longer than the usual 3 s to start on a listing
    )


def open_input(path: str) -> BinaryIO:
    """A seekable stream with `read`, `readinto` and `readline`."""
    if not is_remote(path):
        return open(path, "rb")
    return cast(BinaryIO, io.BufferedReader(s3().open_input_file(path.removeprefix(S3_SCHEME)), 1 << 20))


def _upload(data: BinaryIO, url: str) -> None:
    try:
        upload = s3().open_output_stream(url.removeprefix(S3_SCHEME), compression=None)
    except ValueError as error:  # Arrow's word for a key that it cannot use
        raise OSError(str(error)) from error
    with upload:
        shutil.copyfileobj(data, upload, 8 << 20)


@contextmanager
def open_output(path: str) -> Iterator[BinaryIO]:
    """Write a result that the user named. A file or an object appears whole or not at all."""
    try:
        if is_remote(path):
            # An upload cannot be called off, so it starts only when there is nothing left to fail.
            with tempfile.TemporaryFile() as staged:
                yield staged
                staged.seek(0)
                _upload(staged, path)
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
        check = "the bucket and the AWS variables" if is_remote(path) else "the folder and its free space"
        raise LshdedupError(
            f"cannot write {path}: {error.strerror or error}. Check {check}, or write somewhere else."
        ) from error
