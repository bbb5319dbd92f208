"""`quarantine`: one pass over the duplicates serves both the dry run and the real one."""

import math
import os
import posixpath
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from lshdedup.observer import Observer
from lshdedup.results.groups.model import ComparedFile, Group, Match
from lshdedup.results.quarantine import links, permissions
from lshdedup.results.quarantine.checks import Bundles, Checks, compared_file
from lshdedup.results.quarantine.folder import Folder, opened
from lshdedup.results.quarantine.journal import Before, Entry
from lshdedup.results.quarantine.move import Move, RefusedError, announced, known_matches
from lshdedup.results.quarantine.targets import Targets
from lshdedup.sources.files.quarantined import has_other_files
from lshdedup.storage import local_folder
from lshdedup.system.paths import real_path


def quarantine(
    groups: Iterable[Group],
    to: str | os.PathLike[str],
    *,
    dry_run: bool = False,
    remove_emptied: bool = False,
    on_move: Callable[[Move], None] | None = None,
    observer: Observer | None = None,
) -> list[Move]:
    """Move each duplicate file under the folder `to`, and return a `Move` for every duplicate.

    One that cannot safely be moved stays, with a `refusal`. One that an earlier run moved counts
    as moved. `on_move` is called as each is decided, and `observer` hears the warnings.
    With `remove_emptied`, a folder goes when its last file has, unless it is a source.
    """
    to = local_folder(to, "the quarantine")
    listed, observer = list(groups), observer or Observer()
    with opened(real_path(to), dry_run) as folder:
        run = _Run(listed, folder, observer)
        try:
            return announced(
                (run.move(group, each) for group in listed for each in known_matches(group)), on_move
            )
        finally:
            if remove_emptied:
                run.remove_emptied({source for group in listed for source in group.sources})


class _Run:
    def __init__(self, groups: Sequence[Group], folder: Folder, observer: Observer) -> None:
        self._folder, self._observer = folder, observer
        self._checks = Checks(groups, folder.path)
        self._targets = Targets(folder)
        self._earlier = {(entry.source, entry.digest): entry for entry in folder.held}
        self._moved: dict[str, Entry] = {}  # by real path
        self._bundles = Bundles(groups)
        self._in_bundles: dict[str, Entry | str] = {}  # by id: how it moved, or why it did not
        self._links = links.Links()
        if any(group.duplicates for group in groups):
            self._warn_of_other_files()
            self._links = links.links_near(groups)
        if not self._links.is_complete:
            observer.warn(
                f"the search for symbolic links stopped after {links.MOST_SECONDS} s, so more of them may be "
                "left dangling. `find FOLDER -xtype l` lists them afterwards."
            )

    def move(self, group: Group, match: Match) -> Move:
        file = group.files.get(match.id)
        move = Move(
            match.id,
            file.path if file else match.id,
            None,
            file.size if file else 0,
            group.keep,
            similarity=match.similarity if math.isfinite(match.similarity) else None,
            relation=match.relation,
            differs=match.differs,
        )
        try:
            if file and file.bundle:
                entry = self._with_bundle(match.id, file.bundle)
            else:
                entry = self._set_aside(group, match.id, self._checked(group, match.id))
        except RefusedError as refusal:
            return replace(move, refusal=str(refusal))
        dangling = sorted(self._links.by_target.get(real_path(entry.source), ()))
        for link in dangling:
            self._observer.warn(
                f"moving {match.id} leaves the link {link} dangling. Its keeper is {group.keep}."
            )
        return replace(move, target=self._folder.path_of(entry), dangling_links=tuple(dangling))

    def remove_emptied(self, sources: set[str]) -> None:
        needed = sources | self._links.by_target.keys()
        for entry in self._moved.values():
            self._folder.remove_emptied(entry, needed)

    def _warn_of_other_files(self) -> None:
        folder = self._folder
        targets = [*(entry.target for entry in folder.held), *folder.freed]
        held = {os.fsencode(posixpath.join(folder.path, target)) for target in targets}
        if os.path.isdir(folder.path) and has_other_files(os.fsencode(folder.path), held, hidden=False):
            self._observer.warn(
                f"{folder.path} holds other files too, so do not delete it whole to free the space.",
                repeated=bool(held),
            )

    def _with_bundle(self, name: str, bundle: str) -> Entry:
        if name not in self._in_bundles:
            self._in_bundles |= self._set_bundle_aside(bundle)
        if isinstance(outcome := self._in_bundles[name], str):
            raise RefusedError(outcome)
        return outcome

    def _set_bundle_aside(self, bundle: str) -> dict[str, Entry | str]:
        members, culprit = self._bundles.leaving[bundle], None
        earlier: dict[str, Entry | None] = {}
        taken: dict[str, Entry] = {}
        try:
            empty = self._bundles.require_whole(bundle)
            for group, culprit in members:
                earlier[culprit] = self._checked(group, culprit)
            for group, culprit in members:
                taken[culprit] = self._set_aside(group, culprit, earlier[culprit], () if taken else empty)
        except BaseException as error:
            for entry in reversed(taken.values()):
                self._moved.pop(real_path(entry.source))
                with suppress(RefusedError):  # then `restore` will
                    self._folder.give_back(entry)
            if not isinstance(error, RefusedError):
                raise
            stays = f"it belongs with {culprit}, which stays"
            return {name: str(error) if culprit in (name, None) else stays for _, name in members}
        return {**taken}

    def _checked(self, group: Group, name: str) -> Entry | None:
        """Refuse a duplicate that may not move. Gives its entry if an earlier run has moved it."""
        duplicate = compared_file(group, name, "it")
        if real_path(duplicate.path) in self._moved:
            raise RefusedError("it is listed more than once, and moves only once")
        entry = self._earlier.get((duplicate.path, duplicate.digest))
        is_held = entry is not None and os.path.isfile(self._folder.path_of(entry))
        if entry is None or not is_held or os.path.lexists(duplicate.path):
            self._checks.require_safe(duplicate, compared_file(group, group.keep, "its keeper"))
            if entry and not is_held:  # it came back, and the journal was not told
                self._folder.forget(entry)
            return None
        return entry

    def _set_aside(self, group: Group, name: str, earlier: Entry | None, empty: Sequence[str] = ()) -> Entry:
        entry = earlier or self._take(name, group.files[name], group.keep, empty)
        self._moved[real_path(entry.source)] = entry
        return entry

    def _take(self, name: str, file: ComparedFile, keeper: str, empty: Sequence[str]) -> Entry:
        try:
            empty_folders = tuple((path, permissions.Access.of(path)) for path in empty) or None
            folders = tuple(map(permissions.Access.of, permissions.folders_above(file.path)))
            before = Before(os.stat(file.path).st_mtime_ns, permissions.Access.of(file.path), folders)
            is_private = permissions.is_private(file.path, self._folder.path)
            needs_shield = is_private and not permissions.is_shielded(file.path, self._folder.path)
            if needs_shield:
                self._folder.keep_names_private()
        except OSError as error:
            raise RefusedError(f"it cannot be moved: {error.strerror}") from error
        target = self._targets.claim(name, is_private, needs_shield)
        entry = Entry(name, file.path, target, file.size, file.digest, keeper, before, empty_folders)
        self._folder.take(entry, is_private)
        return entry
