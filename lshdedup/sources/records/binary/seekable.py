"""Opening a file of a format that cannot be read from front to back."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from lshdedup.sources.decoding.compression import decompressing
from lshdedup.storage import open_input


@contextmanager
def open_seekable(path: str) -> Iterator[BinaryIO]:
    """The file itself or, if it is compressed as a whole, a temporary copy that is not."""
    with open_input(path) as stored:
        plain = decompressing(stored)
        if plain is stored:
            yield stored
            return
        with tempfile.TemporaryFile() as spooled:
            shutil.copyfileobj(plain, spooled, 1 << 20)
            spooled.seek(0)
            yield spooled
