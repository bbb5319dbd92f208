"""Choosing each duplicate's place in the quarantine, the same way in a dry run as in a real one."""

import os
import posixpath
from collections.abc import Iterator
from itertools import count

from lshdedup.results.quarantine.folder import LOCK_NAME, Folder
from lshdedup.results.quarantine.permissions import is_closed
from lshdedup.sources.files.quarantined import JOURNAL_NAME
from lshdedup.system.locks import MARKER_ENDING
from lshdedup.system.paths import real_path, without_root

_MAX_NAME_BYTES = 255
_OWN_NAMES = (JOURNAL_NAME, LOCK_NAME, LOCK_NAME + MARKER_ENDING)
_PRIVATE_FOLDER = "private"


class Targets:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        # A dry run leaves no trace on disk, so what has been given out is remembered.
        self._files = {*_OWN_NAMES, *(entry.target for entry in folder.held)}
        self._folders: dict[str, bool] = {}  # whether each is closed to others

    def claim(self, document_id: str, is_private: bool, needs_shield: bool) -> str:
        """An unused path relative to the quarantine: the id, less any leading `/` and `..`.

        New folders are closed for a private file. One that needs a shield goes only below a closed one.
        """
        parts = without_root(document_id).split("/")
        *parents, name = [*filter(None, parts)] or ["unnamed"]
        place = ""
        for parent in parents:
            place = self._enter(next(filter(self._can_be_folder, _alternatives(place, parent))), is_private)
            needs_shield = needs_shield and not self._folders[place]
        if needs_shield:
            usable = filter(self._can_be_folder, _alternatives(place, _PRIVATE_FOLDER))
            place = next(each for each in usable if self._folders[self._enter(each, is_private)])
        target = next(filter(self._is_free, _alternatives(place, name)))
        self._files.add(target)
        return target

    def _enter(self, place: str, is_private: bool) -> str:
        if place not in self._folders:
            path = posixpath.join(self._folder.path, place)
            self._folders[place] = is_closed(path) if os.path.lexists(path) else is_private
        return place

    def _is_free(self, target: str) -> bool:
        if target in self._files or target in self._folders:
            return False
        return target in self._folder.freed or not os.path.lexists(posixpath.join(self._folder.path, target))

    def _can_be_folder(self, target: str) -> bool:
        path = posixpath.join(self._folder.path, target)
        # A link could lead outside, and a folder that is spelled otherwise would not fit the journal.
        return (
            target in self._folders
            or (os.path.isdir(path) and real_path(path) == path)
            or self._is_free(target)
        )


def _alternatives(place: str, name: str) -> Iterator[str]:
    """`a.txt`, then `a~2.txt`, `a~3.txt` and so on."""
    yield posixpath.join(place, name)
    stem, extension = os.path.splitext(name)
    for number in count(2):
        while len(os.fsencode(f"{stem}~{number}{extension}")) > _MAX_NAME_BYTES:
            stem, extension = (stem[:-1], extension) if stem else (stem, extension[:-1])
        yield posixpath.join(place, f"{stem}~{number}{extension}")
