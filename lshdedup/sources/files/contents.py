"""The bytes of one file, wherever it is."""

import os

from lshdedup.storage import is_remote, open_input

HEAD_BYTES = 1 << 16  # enough to tell what kind of file it is


def read_start(path: str, size: int, most: int) -> bytes:
    """Up to `most` bytes and one more of a file that was last seen to have `size`."""
    if is_remote(path):
        with open_input(path) as stream:
            return stream.read(min(size, most) + 1)
    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)  # it may have been swapped for a pipe
    try:
        data = os.read(descriptor, min(size, most) + 1)
        if len(data) != size:  # it has changed, or the system gave less than was asked for
            with open(descriptor, "rb", closefd=False) as stream:
                data += stream.read(most + 1 - len(data)) or b""
        return data
    finally:
        os.close(descriptor)
