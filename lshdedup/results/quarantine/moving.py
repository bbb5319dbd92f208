"""Moving one file so that nothing is overwritten, and a whole copy exists at every instant."""

import errno
import os
import shutil
from collections.abc import Callable
from contextlib import suppress

import mmh3

from lshdedup.storage.local import LocalPlace, copy_attributes, sync_file, sync_folder, unless_refused
from lshdedup.system.files import copy_forks, give_away, remove, renames_safely

_BLOCK_BYTES = 1 << 20


def digest_of(path: str) -> str:
    return LocalPlace(path).digest()


def is_plain_file(path: str) -> bool:
    return os.path.isfile(path) and not os.path.islink(path)


def can_write_in(folder: str) -> bool:
    """Whether names can be added to and taken from a folder, once it has been made if need be."""
    while not os.path.lexists(folder) and folder != os.path.dirname(folder):  # a drive may be missing
        folder = os.path.dirname(folder)
    return os.path.isdir(folder) and os.access(folder, os.W_OK | os.X_OK)


def make_folder(folder: str, mode: int = 0o777) -> None:
    """Make a folder and its parents, each with that mode, so that they survive a power cut."""
    missing = []
    while not os.path.lexists(folder) and folder not in missing:
        missing.append(folder)
        folder = os.path.dirname(folder)
    for each in reversed(missing):
        with suppress(FileExistsError):
            os.mkdir(each, mode)
        sync_folder(os.path.dirname(each))


def partial_copy(target: str) -> str:
    """Where a copy grows. The name is always the same, so a later run can clear it away."""
    tag = mmh3.mmh3_x64_128_digest(os.fsencode(os.path.basename(target))).hex()
    return os.path.join(os.path.dirname(target), f".lshdedup-{tag}.partial")


def move_file(source: str, target: str, finish_copy: Callable[[str], None] | None = None) -> None:
    """If this is cut short it may leave `partial_copy(target)`, or the file under both names.

    So may a power cut, until the caller has synced the source's folder.
    Between file systems, `finish_copy` is given the copy's path before it takes its name.
    """
    try:
        _rename(source, target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        _copy(source, partial_copy(target))
        if finish_copy:
            finish_copy(partial_copy(target))
        _rename(partial_copy(target), target)
        remove(source)


def _rename(source: str, target: str) -> None:
    """Unlike `os.rename`, a hard link fails if the name is taken."""
    if renames_safely():
        os.rename(source, target)
        return
    try:
        os.link(source, target)
    except OSError as error:
        if error.errno == errno.EXDEV or os.path.lexists(target):
            raise
        os.rename(source, target)  # the file system, or the file's owner, allows no links
        sync_folder(os.path.dirname(target))
    else:
        sync_folder(os.path.dirname(target))
        os.unlink(source)


def _copy(source: str, target: str) -> None:
    before = os.stat(source)
    with LocalPlace(source).open() as reader, open(target, "xb", opener=_open_private) as writer:
        shutil.copyfileobj(reader, writer, _BLOCK_BYTES)
        writer.flush()
        if digest_of(target) != digest_of(source):
            raise OSError(errno.EIO, "it changed while it was being copied")
        copy_forks(source, target)
        give_away(target, before.st_uid, before.st_gid)
        copy_attributes(source, target)
        with unless_refused():  # reading the file has changed its time of access
            os.utime(target, ns=(before.st_atime_ns, before.st_mtime_ns))
        sync_file(writer)


def _open_private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)
