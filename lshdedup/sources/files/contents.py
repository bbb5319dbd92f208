"""The bytes of one file, wherever it is."""

from lshdedup.storage import place_at

HEAD_BYTES = 1 << 16  # enough to tell what kind of file it is


def read_start(path: str, size: int, most: int) -> bytes:
    return place_at(path).read_start(size, most)
