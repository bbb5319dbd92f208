"""Listing an object store."""

from collections.abc import Iterator
from typing import NamedTuple

from lshdedup.storage import S3_SCHEME, s3


class StoredObject(NamedTuple):
    url: str
    size: int
    modified: int  # in nanoseconds


def is_prefix(url: str) -> bool:
    """Whether a URL is like a folder."""
    from pyarrow.fs import FileType

    return s3().get_file_info(url.removeprefix(S3_SCHEME)).type == FileType.Directory


def list_objects(url: str) -> Iterator[StoredObject]:
    """The object at a URL, or all those under it. Raises FileNotFoundError if there is neither."""
    from pyarrow.fs import FileSelector

    key = url.removeprefix(S3_SCHEME)
    named = s3().get_file_info(key)
    for found in [named] if named.is_file else s3().get_file_info(FileSelector(key, recursive=True)):
        if found.is_file:
            # A listing may give fractions of a second, but a look at one object never does.
            modified = (found.mtime_ns or 0) // 10**9 * 10**9
            yield StoredObject(S3_SCHEME + found.path, found.size, modified)
