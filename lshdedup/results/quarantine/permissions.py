"""Who may open a file and its folders: noted before a move, so that neither move opens them to more."""

import os
import stat
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import PurePath
from typing import NamedTuple

from lshdedup.storage.local import sync_folder
from lshdedup.system.files import give_away

_OPEN_TO_ALL = stat.S_IRGRP | stat.S_IXGRP | stat.S_IROTH | stat.S_IXOTH


class Access(NamedTuple):
    mode: int
    owner: int
    group: int

    @classmethod
    def of(cls, path: str) -> "Access":
        status = os.stat(path)
        return cls(stat.S_IMODE(status.st_mode), status.st_uid, status.st_gid)

    def give_to(self, path: str) -> None:
        """As far as the system allows: only root may give a file away, and exFAT has no modes."""
        give_away(path, self.owner, self.group)
        with suppress(OSError):
            os.chmod(path, self.mode)


def folders_above(path: str) -> list[str]:
    """Nearest first, without the root."""
    return [folder.as_posix() for folder in PurePath(path).parents][:-1]


def is_closed(folder: str) -> bool:
    """Whether only its owner may enter. One that is yet to be made counts, as it can be made so."""
    try:
        return not os.stat(folder).st_mode & (stat.S_IXGRP | stat.S_IXOTH)
    except OSError:
        return True


def _not_shared(path: str, other: str) -> Iterator[str]:
    """The folders above `path` that are not above `other` too."""
    return (folder for folder in folders_above(path) if not other.startswith(folder + "/"))


def is_private(source: str, quarantine: str) -> bool:
    """Whether a folder that the file would leave keeps anyone out."""
    left = _not_shared(source, quarantine + "/")
    return any(~Access.of(folder).mode & _OPEN_TO_ALL for folder in left)


def is_shielded(source: str, quarantine: str) -> bool:
    """Whether the quarantine, or a folder that the file would enter on the way, keeps all others out."""
    on_the_way = filter(os.path.lexists, _not_shared(quarantine, source))
    return is_closed(quarantine) or any(map(is_closed, on_the_way))


class RemadeFolders:
    """Makes again, as they were, the folders that were removed while their files were away."""

    def __init__(self) -> None:
        self._made: list[tuple[str, Access]] = []

    def make_for(self, path: str, folders: Sequence[Access]) -> None:
        for folder, access in reversed(list(zip(folders_above(path), folders, strict=False))):
            if not os.path.lexists(folder):
                os.mkdir(folder, stat.S_IRWXU)
                access._replace(mode=access.mode | stat.S_IRWXU).give_to(folder)
                sync_folder(os.path.dirname(folder))
                self._made.append((folder, access))

    def finish(self) -> None:
        """A folder that was read-only can become so only when all its files are back."""
        for folder, access in reversed(self._made):
            if ~access.mode & stat.S_IRWXU:
                access.give_to(folder)
