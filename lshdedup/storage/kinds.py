"""Telling from its text which kind of place something is."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from lshdedup.errors import LshdedupError, UsageError
from lshdedup.storage.archive import SEPARATOR
from lshdedup.storage.bucket import S3Place
from lshdedup.storage.local import LocalPlace
from lshdedup.storage.member import MemberPlace
from lshdedup.storage.objects import S3_SCHEME
from lshdedup.storage.place import Place, Sealing, WritablePlace


def output_at(text: str) -> WritablePlace:
    return S3Place(text) if text.startswith(S3_SCHEME) else LocalPlace.of(text)


def place_at(text: str | bytes | os.PathLike[str]) -> Place:
    place = output_at(os.fsdecode(text))
    return MemberPlace.within(place) if SEPARATOR in place.text else place


def access_costs(paths: Any) -> Any:
    """Each one's `access_cost`: from an Arrow array to one of NumPy, with no object for each."""
    import pyarrow.compute as pc

    from lshdedup.arrays import to_mask

    costs = to_mask(pc.starts_with(paths, S3_SCHEME)) * S3Place.access_cost
    return costs + to_mask(pc.match_substring(paths, SEPARATOR)) * MemberPlace.access_cost


def local_folder(text: str | os.PathLike[str], role: str) -> str:
    """For what is locked, mapped or moved into."""
    if not (path := os.fsdecode(text)) or place_at(path).obstacle:
        raise UsageError(f"{role} must be a local folder, or one on a shared file system, not {path!r}.")
    return path


def open_input(path: str) -> BinaryIO:
    return place_at(path).open()


@contextmanager
def open_output(path: str, sealing: Sealing | None = None) -> Iterator[BinaryIO]:
    """A file or an object appears whole or not at all."""
    place = output_at(path)
    try:
        with place.replace(sealing) as stream:
            yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        if str(error.filename).startswith(S3_SCHEME):  # what was being copied, and not the copy
            raise LshdedupError(f"cannot read {error.filename}: {error.strerror}. Run again.") from error
        raise LshdedupError(
            f"cannot write {path}: {error.strerror or error}. {place.writing_advice}, or write elsewhere."
        ) from error
