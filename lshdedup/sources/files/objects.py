"""Taking the keys of an object store for files and folders."""

from collections.abc import Iterable, Iterator
from itertools import chain

from lshdedup.storage.objects import S3_SCHEME, StoredObject, object_at, objects_below


def is_prefix(url: str) -> bool:
    """Whether a URL is like a folder."""
    first = next(list_objects(url), None)
    return first is None or first.url != url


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
