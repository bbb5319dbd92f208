"""The symbolic links that will lead nowhere once the duplicates have moved."""

import os
import posixpath
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PurePath

from lshdedup.results.groups.model import Group
from lshdedup.system.marks import is_link
from lshdedup.system.paths import real_path, slashed

MOST_SECONDS = 10


@dataclass
class Links:
    by_target: dict[str, list[str]] = field(default_factory=dict)  # the target's real path
    is_complete: bool = True


def links_near(groups: Sequence[Group]) -> Links:
    """The links in the folders that were searched. Shallow ones come first, in case time runs out."""
    found, deadline = Links(), time.monotonic() + MOST_SECONDS
    named = {folder for group in groups for folder in group.sources}
    searched = named | _likely_folders([group for group in groups if not group.sources])
    for entry in _entries_below(_outermost(searched)):
        if time.monotonic() > deadline:
            found.is_complete = False
            break
        with suppress(OSError):
            if is_link(entry):
                found.by_target.setdefault(real_path(entry.path), []).append(entry.path)
    return found


def _likely_folders(groups: Sequence[Group]) -> set[str]:
    """A relative id starts at or above its source. Of absolute ones, only the common folder is known."""
    folders, of_absolute_ids = set(), set()
    for group in groups:
        for name, file in group.files.items():
            if os.path.isabs(name):
                of_absolute_ids.add(os.path.dirname(file.path))
            elif os.path.isabs(file.path):
                folders.add(_start_of(name, file.path))
    with suppress(ValueError):  # there are none, or they are on several drives
        if os.path.basename(common := os.path.commonpath(of_absolute_ids)):
            return folders | {slashed(common)}
    return folders | of_absolute_ids


def _start_of(name: str, path: str) -> str:
    """The folder that the first part of an id stands for, or else the nearest that the id still tells of."""
    folder = os.path.dirname(path)
    parts = [part for part in name.split("/") if part not in ("", os.pardir)]
    for part in reversed(parts[1:-1]):
        if part != os.path.basename(folder):
            break
        folder = os.path.dirname(folder)
    return folder


def _outermost(folders: set[str]) -> list[str]:
    return sorted(
        each for each in folders if folders.isdisjoint(map(PurePath.as_posix, PurePath(each).parents))
    )


def _entries_below(roots: list[str]) -> Iterator[os.DirEntry[str]]:
    folders = deque(roots)
    while folders:
        with suppress(OSError), os.scandir(posixpath.join(folders.popleft(), "")) as entries:
            for entry in entries:
                if entry.is_dir(follow_symlinks=False) and not is_link(entry):
                    folders.append(entry.path)
                yield entry
