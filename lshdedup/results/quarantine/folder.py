"""A quarantine folder: its lock, its journal, and the mending of a move that was cut short."""

import os
import posixpath
from collections.abc import Container, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

from lshdedup.errors import IndexBusyError, LshdedupError
from lshdedup.results.quarantine.journal import Entry, Journal, State
from lshdedup.results.quarantine.move import RefusedError
from lshdedup.results.quarantine.moving import (
    can_write_in,
    digest_of,
    is_plain_file,
    make_folder,
    move_file,
    partial_copy,
)
from lshdedup.results.quarantine.permissions import RemadeFolders, folders_above
from lshdedup.storage.local import sync_folder, unless_refused
from lshdedup.system.files import remove
from lshdedup.system.locks import LockHeldError, exclusive_lock

LOCK_NAME = ".lshdedup-quarantine.lock"


class Folder:
    """In a dry run it gives the same answers, and changes nothing."""

    def __init__(self, path: str, dry_run: bool) -> None:
        self.path = path
        self.held: list[Entry] = []  # what earlier runs left in it, oldest first
        self.freed: set[str] = set()  # targets of moves that were cut short and undone
        self._dry_run = dry_run
        self._journal = Journal(path)
        self._remade = RemadeFolders()
        self._left: set[str] = set()  # folders to sync, once each: a name that comes back loses nothing
        for entry, state in list(self._journal.states.items()):
            if state is State.MOVED or self.settle(entry) is State.MOVED:
                self.held.append(entry)
            else:
                self.freed.add(entry.target)

    def path_of(self, entry: Entry) -> str:
        return posixpath.join(self.path, entry.target)

    def take(self, entry: Entry, is_private: bool) -> None:
        if self._dry_run:
            return
        with self._moving(entry, State.MOVING, State.MOVED):
            make_folder(os.path.dirname(self.path_of(entry)), 0o700 if is_private else 0o777)
            move_file(entry.source, self.path_of(entry))
        self._left.add(os.path.dirname(entry.source))

    def give_back(self, entry: Entry) -> None:
        if self._dry_run:
            return
        with self._moving(entry, State.RESTORING, State.RESTORED):
            self._remade.make_for(entry.source, entry.before.folders if entry.before else ())
            make_folder(os.path.dirname(entry.source))
            _remove(partial_copy(entry.source))  # of a run that had no room to note what it began
            move_file(self.path_of(entry), entry.source, partial(_make_as_before, entry))
        self._left.add(os.path.dirname(self.path_of(entry)))
        for path, access in entry.empty_folders or ():
            with suppress(OSError):
                make_folder(os.path.dirname(path))
                self._remade.make_for(posixpath.join(path, "any"), [access])

    def remove_emptied(self, entry: Entry, needed: Container[str]) -> None:
        """The folders that a file has left empty, up to the first that is needed."""
        starts = [*(path for path, _ in entry.empty_folders or ()), os.path.dirname(entry.source)]
        for folder in () if self._dry_run else starts:
            with suppress(OSError):
                while folder not in needed:
                    os.rmdir(folder)
                    folder = os.path.dirname(folder)

    def forget(self, entry: Entry) -> None:
        self._conclude(entry, State.RESTORED)

    def is_in_both_places(self, entry: Entry) -> bool:
        """As a `restore` leaves a file when it is killed, and had no room to note what it began."""
        held = self.path_of(entry)
        if not _are_two_copies(held, entry.source):
            return False
        times = os.stat(held).st_mtime_ns, entry.before and entry.before.modified
        return os.stat(entry.source).st_mtime_ns in times

    def keep_names_private(self) -> None:
        if not self._dry_run:
            self._journal.close_to_others()

    def close(self) -> None:
        for folder in self._left:
            with suppress(OSError):  # it was emptied and removed
                sync_folder(folder)
        self._remade.finish()
        self._journal.catch_up()

    @contextmanager
    def _moving(self, entry: Entry, intention: State, outcome: State) -> Iterator[None]:
        self._journal.record(entry, intention)
        try:
            yield
        except OSError as error:
            if self.settle(entry) is not outcome:
                raise RefusedError(f"it cannot be moved: {error.strerror or error}") from error
        else:
            self._conclude(entry, outcome)

    def settle(self, entry: Entry) -> State:
        """Tell from the files how far a move got, and clear away the spare copies that it made."""
        held = self.path_of(entry)
        spare = [partial_copy(held), partial_copy(entry.source)]
        if _are_two_copies(held, entry.source):
            spare.append(held)
        at_home = held in spare or (os.path.lexists(entry.source) and not os.path.lexists(held))
        if not self._dry_run:
            for path in spare:
                _remove(path)
        state = State.RESTORED if at_home else State.MOVED
        self._conclude(entry, state)
        return state

    def _conclude(self, entry: Entry, state: State) -> None:
        if self._dry_run:
            return
        for emptied in folders_above(entry.target) if state is State.RESTORED else ():
            with suppress(OSError):
                os.rmdir(posixpath.join(self.path, emptied))
        self._journal.record(entry, state)


def _remove(spare_copy: str) -> None:
    with suppress(OSError):  # most often there is none, and one that stays does no harm
        remove(spare_copy)


def _make_as_before(entry: Entry, copy: str) -> None:
    """The quarantine's disk may have kept neither the mode, nor the owner, nor the exact time."""
    if entry.before is None:
        return
    status = os.stat(copy)
    if status.st_mtime_ns != entry.before.modified and digest_of(copy) == entry.digest:  # so not edited
        with unless_refused():
            os.utime(copy, ns=(status.st_atime_ns, entry.before.modified))
    entry.before.file.give_to(copy)


def _are_two_copies(one: str, other: str) -> bool:
    try:
        return (
            is_plain_file(one)
            and is_plain_file(other)
            and not os.path.samefile(os.path.dirname(one), os.path.dirname(other))
            and digest_of(one) == digest_of(other)
        )
    except OSError:
        return False


@contextmanager
def opened(path: str, dry_run: bool) -> Iterator[Folder]:
    """The quarantine at an absolute path, made if need be, and locked against other writers."""
    if not can_write_in(path):
        raise LshdedupError(f"cannot use {path} as a quarantine: it is not a folder that you can write in.")
    with ExitStack() as stack:
        try:
            if not dry_run:
                make_folder(os.path.dirname(path))
                make_folder(path, 0o700)  # the files may come from folders that others cannot read
                stack.enter_context(exclusive_lock(posixpath.join(path, LOCK_NAME)))
            folder = Folder(path, dry_run)
        except LockHeldError as held:
            raise IndexBusyError(
                f"another run is moving files in {path}. Try again when it ends.{held.advice}"
            ) from None
        except OSError as error:
            raise LshdedupError(
                f"cannot use {path} as a quarantine: {error.strerror}. Check its permissions and free space."
            ) from error
        stack.callback(folder.close)
        yield folder
