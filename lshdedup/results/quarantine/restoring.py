"""`restore`: putting back everything that a quarantine holds."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from lshdedup.errors import LshdedupError
from lshdedup.results.quarantine.folder import LOCK_NAME, Folder, opened
from lshdedup.results.quarantine.journal import Entry
from lshdedup.results.quarantine.move import Move, RefusedError, announced
from lshdedup.results.quarantine.moving import can_write_in, digest_of, is_plain_file
from lshdedup.sources.files.globs import names_or_holds
from lshdedup.sources.files.quarantined import JOURNAL_NAME
from lshdedup.system.paths import is_absolute, real_path


def restore(
    folder: str | os.PathLike[str],
    *,
    only: Sequence[str] = (),
    dry_run: bool = False,
    on_move: Callable[[Move], None] | None = None,
) -> list[Move]:
    """Move each quarantined file back, the latest first, and return a `Move` for each.

    One whose name has been taken stays in the quarantine, with a `refusal`, for a later run.
    `only` has globs for the files or folders to put back.
    """
    path = real_path(folder)
    # A quarantine that has had nothing to move has only its lock.
    if not any(os.path.exists(os.path.join(path, name)) for name in (JOURNAL_NAME, LOCK_NAME)):
        raise LshdedupError(
            f"{os.fspath(folder)} is not a quarantine: it has no readable {JOURNAL_NAME}. "
            "Name the folder that was given to `quarantine --to`."
        )
    with opened(path, dry_run) as quarantine:
        chosen = _chosen(quarantine.held, [only] if isinstance(only, str) else only)
        return announced(_moves(quarantine, chosen), on_move)


def _chosen(held: list[Entry], globs: Sequence[str]) -> list[Entry]:
    def is_named(entry: Entry, glob: str) -> bool:
        return names_or_holds(glob)(entry.source if is_absolute(glob) else entry.id)

    for glob in globs:
        if not any(is_named(entry, glob) for entry in held):
            raise LshdedupError(f"--only {glob} matches no file in the quarantine. --dry-run lists them.")
    return [entry for entry in held if not globs or any(is_named(entry, glob) for glob in globs)]


def _moves(folder: Folder, entries: list[Entry]) -> Iterator[Move]:
    filled: set[str] = set()  # a dry run leaves no trace on disk
    for entry in reversed(entries):
        move = Move(entry.id, folder.path_of(entry), entry.source, entry.size, entry.keeper)
        try:
            _put_back(folder, entry, filled)
        except RefusedError as refusal:
            move = replace(move, refusal=str(refusal))
        else:
            filled.add(entry.source)
        yield move


def _put_back(folder: Folder, entry: Entry, filled: set[str]) -> None:
    if not is_plain_file(folder.path_of(entry)):
        if entry.source in filled or not _is_back(entry):
            raise RefusedError("it is no longer in the quarantine")
        folder.forget(entry)
    elif entry.source not in filled and folder.is_in_both_places(entry):
        folder.settle(entry)  # which drops the spare copy
    elif entry.source in filled or os.path.lexists(entry.source):
        raise RefusedError("another file has taken its name; move that one and restore again")
    elif not can_write_in(os.path.dirname(entry.source)):
        raise RefusedError("its folder cannot be made or written in")
    else:
        folder.give_back(entry)


def _is_back(entry: Entry) -> bool:
    """Whether someone has put the file back by hand."""
    try:
        return is_plain_file(entry.source) and digest_of(entry.source) == entry.digest
    except OSError:
        return False
