"""A quarantine folder: its lock, its journal, and the mending of a move that was cut short."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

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

LOCK_NAME = ".lshdedup-quarantine.lock"


class Folder:
    """In a dry run it gives the same answers, and changes nothing."""

    def __init__(self, path: str, dry_run: bool) -> None:
        self.path = path
        self.held: list[Entry] = []  # what earlier runs left in it, oldest first
        self.freed: set[str] = set()  # targets of moves that were cut short and undone
        self._dry_run = dry_run
        self._journal = Journal(path)
        for entry, state in list(self._journal.states.items()):
            if state is State.MOVED or self._settle(entry) is State.MOVED:
                self.held.append(entry)
            else:
                self.freed.add(entry.target)

    def path_of(self, entry: Entry) -> str:
        return os.path.join(self.path, entry.target)

    def take(self, entry: Entry) -> None:
        self._move(entry, entry.source, self.path_of(entry), State.MOVING, State.MOVED)

    def give_back(self, entry: Entry) -> None:
        self._move(entry, self.path_of(entry), entry.source, State.RESTORING, State.RESTORED)

    def forget(self, entry: Entry) -> None:
        self._conclude(entry, State.RESTORED)

    def _move(self, entry: Entry, source: str, target: str, intention: State, outcome: State) -> None:
        if self._dry_run:
            return
        self._journal.record(entry, intention)
        try:
            move_file(source, target)
        except OSError as error:
            if self._settle(entry) is not outcome:
                raise RefusedError(f"it cannot be moved: {error.strerror or error}") from error
        else:
            self._conclude(entry, outcome)

    def _settle(self, entry: Entry) -> State:
        """Tell from the files how far a move got, and clear away the spare copies that it made."""
        held = self.path_of(entry)
        spare = [partial_copy(held), partial_copy(entry.source)]
        if _are_two_copies(held, entry.source):
            spare.append(held)
        at_home = held in spare or (os.path.lexists(entry.source) and not os.path.lexists(held))
        if not self._dry_run:
            for path in spare:
                with suppress(OSError):  # most often there is none, and one that stays does no harm
                    os.unlink(path)
        state = State.RESTORED if at_home else State.MOVED
        self._conclude(entry, state)
        return state

    def _conclude(self, entry: Entry, state: State) -> None:
        if self._dry_run:
            return
        if state is State.RESTORED:
            self._remove_empty_parents(entry.target)
        self._journal.record(entry, state)

    def _remove_empty_parents(self, target: str) -> None:
        while target := os.path.dirname(target):
            with suppress(OSError):
                os.rmdir(os.path.join(self.path, target))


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
    from filelock import FileLock, Timeout

    if not can_write_in(path):
        raise LshdedupError(f"cannot use {path} as a quarantine: it is not a folder that you can write in.")
    with ExitStack() as stack:
        try:
            if not dry_run:
                make_folder(path, 0o700)  # the files may come from folders that others cannot read
                stack.enter_context(FileLock(os.path.join(path, LOCK_NAME), timeout=0))
            folder = Folder(path, dry_run)
        except Timeout:
            raise IndexBusyError(f"another run is moving files in {path}. Try again when it ends.") from None
        except OSError as error:
            raise LshdedupError(
                f"cannot use {path} as a quarantine: {error.strerror}. Check its permissions and free space."
            ) from error
        yield folder
