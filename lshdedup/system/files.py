"""What systems, and file systems, do differently with files."""

import errno
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# How file systems say that they lack an operation, as opposed to having failed at it.
UNSUPPORTED = frozenset({errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL, errno.EPERM})
READING = os.O_RDONLY | os.O_NONBLOCK | os.O_CLOEXEC  # a file may have been swapped for a pipe


def descriptor_named_by(path: str) -> int | None:
    """For a name such as /dev/stderr, or what the shell makes of `<(command)`."""
    number = re.fullmatch(r"(?:/dev|/proc/self)/fd/(\d{1,9})", path)
    return int(number[1]) if number else {"/dev/stdin": 0, "/dev/stdout": 1, "/dev/stderr": 2}.get(path)


def user() -> int:
    return os.geteuid()


def host() -> bytes:
    return os.fsencode(os.uname().nodename)


def process_space() -> bytes:
    """Equal for processes that know each other by the same numbers. Containers may share a host's name."""
    with suppress(OSError):
        return host() + os.readlink(b"/proc/self/ns/pid")
    return host()


def is_running(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError as error:
        return error.errno != errno.ESRCH
    return True


def attribute(path: str, name: str) -> bytes:
    """An extended attribute. It is empty where there is none, as on macOS, for which Python has no calls."""
    with suppress(OSError, AttributeError):
        return os.getxattr(path, name)
    return b""


def set_attribute(path: str, name: str, value: bytes) -> bool:
    with suppress(OSError, AttributeError):
        os.setxattr(path, name, value)
        return True
    return False


def give_away(path: str, owner: int, group: int) -> None:
    """As far as the system allows: only root may change the owner."""
    for ids in ((-1, group), (owner, -1)):
        with suppress(OSError):
            os.chown(path, *ids)


@contextmanager
def trusted(path: str, folder: int | None = None) -> Iterator[int]:
    """Open a folder, or a file in one, that nobody else could have written: what is checked is read."""
    descriptor = os.open(path, READING | (os.O_DIRECTORY if folder is None else os.O_NOFOLLOW), dir_fd=folder)
    try:
        status = os.fstat(descriptor)
        if status.st_uid not in (0, user()) or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
            raise PermissionError(f"others could put code in {path}")
        yield descriptor
    finally:
        os.close(descriptor)


def reserve(descriptor: int, size: int) -> None:
    """Claim the disk now: writing to a mapped page that finds none would kill the process."""
    if size and hasattr(os, "posix_fallocate"):
        try:
            os.posix_fallocate(descriptor, 0, size)
        except OSError as error:
            if error.errno not in UNSUPPORTED:
                raise
            zeros, done = memoryview(bytes(min(size, 1 << 20))), 0
            while done < size:
                done += os.pwrite(descriptor, zeros[: size - done], done)
    os.ftruncate(descriptor, size)
