"""Taking the keys of an object store for files and folders."""

import io
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from typing import BinaryIO, Self, cast

from lshdedup.storage.objects import (
    BLOCK_BYTES,
    S3_SCHEME,
    ObjectReader,
    StoredObject,
    object_at,
    objects_below,
    seal_at,
    upload,
)
from lshdedup.storage.place import Sealing, WritablePlace


class S3Place(WritablePlace):
    access_cost = BLOCK_BYTES
    obstacle = "is in an object store"
    writing_advice = "Check the bucket and the AWS variables"

    def resolved(self) -> Self:
        return type(self)(self.text.rstrip("/"))

    def open(self) -> BinaryIO:
        return cast(BinaryIO, io.BufferedReader(ObjectReader(self.text), BLOCK_BYTES))

    def stamps(self) -> list[tuple[int, int]]:
        return [(found.size, found.modified) for found in list_objects(self.text)]

    def advice(self, error: Exception) -> str:
        return "Check the URL and the AWS variables"

    def is_folder(self) -> bool:
        with suppress(OSError, ValueError):  # reading will report it
            first = next(list_objects(self.text), None)
            return first is None or first.url != self.text
        return False

    def is_vacant(self) -> bool:
        with suppress(OSError, ValueError):  # nothing is there, or writing will report it
            return not any(list_objects(self.resolved().text))
        return True

    @contextmanager
    def replace(self, sealing: Sealing | None = None) -> Iterator[BinaryIO]:
        with tempfile.TemporaryFile() as staged:  # so that any part can be sent again
            yield staged
            staged.seek(0)
            upload(staged, self.text, sealing(self, staged) if sealing else "")

    def seal(self) -> str:
        return seal_at(self.text)

    def copy_to_unused(self, name: str) -> bool:
        with suppress(FileNotFoundError, PermissionError):  # S3 may forbid a look at what is not there
            object_at(name)
            return False
        with self.open() as old, S3Place(name).replace() as copy:
            shutil.copyfileobj(old, copy, BLOCK_BYTES)
        return True


def list_objects(url: str) -> Iterator[StoredObject]:
    """The object at a URL, or all those under it. Raises FileNotFoundError if there is neither.

    An empty object that has others below it is how some tools mark a folder, so it counts as one.
    """
    named, absence = None, None
    try:
        named = object_at(url)
    except (FileNotFoundError, PermissionError) as error:  # S3 may forbid a look at what is not there
        absence = error
    if named and named.size:
        yield named
        return
    below = objects_below(url)
    try:
        first = next(below, None)
    except PermissionError:
        if not named:
            raise
        first = None
    if first:
        yield from _without_folder_marks(chain([first], below))
    elif named:
        yield named
    elif absence and "/" in url.removeprefix(S3_SCHEME).rstrip("/"):  # a bucket may be empty
        raise absence


def _without_folder_marks(objects: Iterable[StoredObject]) -> Iterator[StoredObject]:
    folders, empty = set[str](), []
    for found in objects:
        folder = found.url
        while (folder := folder.rpartition("/")[0]) and folder not in folders:
            folders.add(folder)
        if found.size:
            yield found
        elif not found.url.endswith("/"):
            empty.append(found)
    yield from (found for found in empty if found.url not in folders)
