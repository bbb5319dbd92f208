"""Whether a duplicate may be moved, judged from the groups and from the disk as it is now."""

import os
import posixpath
import stat
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from lshdedup.results.groups.model import ComparedFile, Group
from lshdedup.results.quarantine.move import RefusedError
from lshdedup.results.quarantine.moving import can_write_in, digest_of
from lshdedup.storage import place_at
from lshdedup.system.marks import is_link
from lshdedup.system.paths import real_path, slashed


class Checks:
    def __init__(self, groups: Sequence[Group], quarantine: str) -> None:
        self._inside = posixpath.join(real_path(quarantine), "")
        self._references = {
            real_path(file.path) for group in groups for file in group.files.values() if file.reference
        }
        listed = {
            real_path(group.files[each.id].path)
            for group in groups
            for each in group.duplicates
            if each.id in group.files
        }
        # Settled before the first move, so that no verdict depends on the order of the groups.
        self._leaving = listed - self._references

    def require_safe(self, duplicate: ComparedFile, keeper: ComparedFile) -> None:
        """Raise `RefusedError` unless the keeper will stay and both are what was compared."""
        real_duplicate, real_keeper = real_path(duplicate.path), real_path(keeper.path)
        if real_duplicate in self._references:
            raise RefusedError("it is a reference, named by --against")
        if os.path.islink(duplicate.path):
            raise RefusedError("it is a symbolic link")
        if real_duplicate.startswith(self._inside):
            raise RefusedError("it is inside the quarantine folder")
        if real_keeper.startswith(self._inside):
            raise RefusedError("its keeper is inside the quarantine folder")
        if os.path.samestat(_unchanged(duplicate, "it"), _unchanged(keeper, "its keeper")):
            raise RefusedError("it and its keeper are links to the same file")
        if real_keeper in self._leaving:
            raise RefusedError("its keeper is itself listed as a duplicate")
        if not can_write_in(os.path.dirname(duplicate.path)):
            raise RefusedError("you may not write in its folder")


def compared_file(group: Group, member: str, subject: str) -> ComparedFile:
    file = group.files.get(member)
    if obstacle := place_at(file.path if file else member).obstacle:
        raise RefusedError(f"{subject} {obstacle}, and only local files are moved")
    if file is None:
        raise RefusedError(f'{subject} is a record (use `filter`), or its entry under "files" is missing')
    if not os.path.isabs(file.path):
        raise RefusedError(f"{subject} is on another kind of system")
    return file


def _unchanged(file: ComparedFile, subject: str) -> os.stat_result:
    try:
        status = os.stat(file.path)
        if (
            stat.S_ISREG(status.st_mode)
            and status.st_size == file.size
            and digest_of(file.path) == file.digest
        ):
            return status
    except (FileNotFoundError, NotADirectoryError):
        raise RefusedError(f"{subject} no longer exists") from None
    except OSError as error:
        raise RefusedError(f"{subject} cannot be read: {error.strerror}") from error
    raise RefusedError(f"{subject} has changed since it was compared")


def leaves_of(folder: str) -> Iterator[str]:
    """All that is in a folder, however hidden. An empty folder ends in a slash, and a closed one does not."""
    closed: list[OSError] = []
    for path, folders, files in os.walk(folder, onerror=closed.append):
        path = slashed(path)
        links = [name for name in folders if is_link(f"{path}/{name}")]
        yield from (f"{path}/{name}" for name in files + links)
        if not (folders or files):
            yield f"{path}/"
        folders[:] = (name for name in folders if name not in links)
    yield from (slashed(error.filename) for error in closed if os.path.isdir(error.filename))


class Bundles:
    """Files that work only together, and so move all or not at all."""

    def __init__(self, groups: Sequence[Group]) -> None:
        self.leaving: dict[str, list[tuple[Group, str]]] = defaultdict(list)
        self._sizes = Counter(file.bundle for group in groups for file in group.files.values())
        for group in groups:
            for each in group.duplicates:
                if (file := group.files.get(each.id)) and file.bundle:
                    self.leaving[file.bundle].append((group, each.id))

    def require_whole(self, bundle: str) -> list[str]:
        """Refuse unless all of it is to move. Gives the empty folders in it, which it may need too."""
        paths = {group.files[name].path for group, name in self.leaving[bundle]}
        others = [leaf for leaf in leaves_of(bundle) if leaf not in paths]
        if len(paths) < self._sizes[bundle] or not all(leaf.endswith("/") for leaf in others):
            raise RefusedError(f"it belongs with {bundle}, not all of which is listed to move")
        return [leaf.rstrip("/") for leaf in others]
