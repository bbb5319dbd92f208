"""Writing local files, also where the file system has no modes, owners or `fsync`, as on SMB and exFAT."""

import errno
import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

# How file systems say that they lack an operation, as opposed to having failed at it.
UNSUPPORTED = frozenset({errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL})
_REFUSED = UNSUPPORTED | {errno.EPERM, errno.EACCES}


@contextmanager
def unless_refused() -> Iterator[None]:
    """Around a step that the job can do without, such as `chmod`. A failing or full disk still raises."""
    try:
        yield
    except OSError as error:
        if error.errno not in _REFUSED:
            raise


def copy_attributes(source: str, target: str, with_times: bool = True) -> None:
    """Give a copy its original's mode, or also its times and extended attributes: each where it can."""
    if with_times:
        status = os.stat(source)
        with unless_refused():
            shutil.copystat(source, target)
            return
        with unless_refused():
            os.utime(target, ns=(status.st_atime_ns, status.st_mtime_ns))
    with unless_refused():
        shutil.copymode(source, target)


def sync_file(file: BinaryIO) -> None:
    """Make what was written survive a power cut."""
    file.flush()
    with unless_refused():
        os.fsync(file.fileno())


def sync_folder(folder: str) -> None:
    """Make the names in a folder survive a power cut."""
    with unless_refused():  # a folder may be open to writing and closed to reading
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            with suppress(OSError):  # some network file systems cannot
                os.fsync(descriptor)
        finally:
            os.close(descriptor)


def partial_name(path: str) -> str:
    """An unused hidden name beside `path`, for what will become it."""
    folder, name = os.path.split(path)
    return os.path.join(folder, f".{name[:40]}.{secrets.token_hex(4)}.partial")


def _mode_of(path: str) -> int | None:
    try:
        return stat.S_IMODE(os.stat(path).st_mode)
    except FileNotFoundError:
        return None


@contextmanager
def replacing(path: str, durable: bool = True, mode: int | None = None) -> Iterator[BinaryIO]:
    """Write a local file that appears whole or not at all. Unless given a mode, it keeps the old one's."""
    partial = partial_name(path)
    mode = _mode_of(path) if mode is None else mode

    def create(name: str, flags: int) -> int:
        # A private file stays private even where `chmod` is refused. SMB takes 0o444 to forbid renaming.
        return os.open(name, flags, 0o666 if mode is None else mode & 0o777 | stat.S_IWUSR)

    try:
        with open(partial, "xb", opener=create) as stream:
            if mode is not None:
                with unless_refused():
                    os.chmod(partial, mode)
            yield stream
            if durable:
                sync_file(stream)
        os.replace(partial, path)
    except BaseException:
        with suppress(OSError):
            os.unlink(partial)
        raise
