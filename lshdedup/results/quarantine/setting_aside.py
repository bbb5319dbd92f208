"""`quarantine`: one pass over the duplicates serves both the dry run and the real one."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from lshdedup.errors import UsageError
from lshdedup.results.groups.model import Group
from lshdedup.results.quarantine.checks import Checks, compared_file
from lshdedup.results.quarantine.folder import Folder, opened
from lshdedup.results.quarantine.journal import Entry
from lshdedup.results.quarantine.move import Move, RefusedError, announced
from lshdedup.results.quarantine.targets import Targets
from lshdedup.storage import is_remote


def quarantine(
    groups: Iterable[Group],
    to: str | os.PathLike[str],
    *,
    dry_run: bool = False,
    on_move: Callable[[Move], None] | None = None,
) -> list[Move]:
    """Move each duplicate file under the folder `to`, and return a `Move` for every duplicate.

    One that cannot safely be moved stays, with a `refusal`. One that an earlier run moved counts
    as moved. `on_move` is called as each is decided.
    """
    if not os.fspath(to) or is_remote(os.fspath(to)):
        raise UsageError(f"the quarantine must be a local folder, not {os.fspath(to)!r}.")
    listed = list(groups)
    with opened(os.path.realpath(to), dry_run) as folder:
        run = _Run(listed, folder)
        return announced((run.move(group, each.id) for group in listed for each in group.duplicates), on_move)


class _Run:
    def __init__(self, groups: Sequence[Group], folder: Folder) -> None:
        self._folder = folder
        self._checks = Checks(groups, folder.path)
        self._targets = Targets(folder)
        self._earlier = {(entry.source, entry.digest): entry for entry in folder.held}
        self._moved: set[str] = set()

    def move(self, group: Group, name: str) -> Move:
        file = group.files.get(name)
        move = Move(name, file.path if file else name, None, file.size if file else 0, group.keep)
        try:
            return replace(move, target=self._folder.path_of(self._set_aside(group, name)))
        except RefusedError as refusal:
            return replace(move, refusal=str(refusal))

    def _set_aside(self, group: Group, name: str) -> Entry:
        duplicate = compared_file(group, name, "it")
        real_path = os.path.realpath(duplicate.path)
        if real_path in self._moved:
            raise RefusedError("it is listed more than once, and moves only once")
        entry = self._earlier.get((duplicate.path, duplicate.digest))
        if (
            entry is None
            or os.path.lexists(duplicate.path)
            or not os.path.isfile(self._folder.path_of(entry))
        ):
            self._checks.require_safe(duplicate, compared_file(group, group.keep, "its keeper"))
            target = self._targets.claim(name)
            entry = Entry(name, duplicate.path, target, duplicate.size, duplicate.digest, group.keep)
            self._folder.take(entry)
        self._moved.add(real_path)
        return entry
