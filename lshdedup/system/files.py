"""What systems, and file systems, do differently with files."""

import errno
import os
import re
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

from lshdedup.system import marks

# How file systems say that they lack an operation, as opposed to having failed at it.
UNSUPPORTED = frozenset({errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL, errno.EPERM})
if sys.platform == "win32":
    from lshdedup.system import windows

    READING = os.O_RDONLY | os.O_BINARY
else:
    import fcntl

    READING = os.O_RDONLY | os.O_NONBLOCK | os.O_CLOEXEC  # a file may have been swapped for a pipe
HAS_OWNERS = sys.platform != "win32"  # and modes, as far as Python can see
ARROW_PINS_FILES = sys.platform == "win32"  # nobody can remove one that it has mapped
_COPYFILE_XATTR = 4
_PATIENCE = 2  # seconds


def open_existing(path: str, flags: int = READING) -> int:
    """An opener that downloads nothing, and stands in nobody's way."""
    if marks.are_kept() and marks.is_placeholder(path):
        raise PermissionError(errno.EACCES, marks.IN_THE_CLOUD, path)
    if sys.platform == "win32":
        return windows.open_shared(path, flags)
    return os.open(path, flags)


def change_time(path: str | bytes, status: os.stat_result) -> int:
    """In nanoseconds. No program can set it back, as it can the time of modification."""
    if sys.platform == "win32":
        with suppress(OSError):
            return windows.change_time(path) or status.st_mtime_ns
        return status.st_mtime_ns
    return status.st_ctime_ns


def remove(path: str) -> None:
    """Even one that is read-only or mapped. On Windows the latter keeps its name until it is unmapped."""
    try:
        os.unlink(path)
    except PermissionError:
        if sys.platform != "win32":
            raise
        os.chmod(path, stat.S_IWRITE)
        os.close(os.open(path, os.O_RDONLY | os.O_TEMPORARY))


def replace(source: str, target: str) -> None:
    """A file, or an empty folder. Windows refuses while a reader or a virus scanner has either open."""
    if sys.platform == "win32":
        if os.path.isdir(source) and os.path.isdir(target):
            os.rmdir(target)
        deadline = time.monotonic() + _PATIENCE
        while time.monotonic() < deadline:
            with suppress(PermissionError):
                return os.replace(source, target)
            time.sleep(0.02)
    return os.replace(source, target)


def renames_safely() -> bool:
    """Whether `os.rename` fails if the name is taken."""
    return sys.platform == "win32"


def flush_to_disk(descriptor: int) -> None:
    if sys.platform == "darwin":  # whose `fsync` leaves the data in the drive's cache
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def is_broken_pipe(error: BaseException) -> bool:
    """Of an error in writing to a pipe."""
    is_invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or (sys.platform == "win32" and is_invalid)


def descriptor_named_by(path: str) -> int | None:
    """For a name such as /dev/stderr, or what the shell makes of `<(command)`."""
    number = re.fullmatch(r"(?:/dev|/proc/self)/fd/(\d{1,9})", path)
    return int(number[1]) if number else {"/dev/stdin": 0, "/dev/stdout": 1, "/dev/stderr": 2}.get(path)


def user() -> int:
    return os.geteuid() if HAS_OWNERS else 0


def host() -> bytes:
    return os.fsencode(os.uname().nodename if hasattr(os, "uname") else os.environ.get("COMPUTERNAME", ""))


def process_space() -> bytes:
    """Equal for processes that know each other by the same numbers. Containers may share a host's name."""
    with suppress(OSError):
        return host() + os.readlink(b"/proc/self/ns/pid")
    return host()


def is_running(process: int) -> bool:
    if sys.platform == "win32":
        return windows.is_running(process)
    try:
        os.kill(process, 0)
    except OSError as error:
        return error.errno != errno.ESRCH
    return True


def attribute(path: str, name: str) -> bytes:
    """An extended attribute. It is empty where there is none, and wherever Python has no calls for them."""
    with suppress(OSError, AttributeError):
        return os.getxattr(path, name)
    return b""


def set_attribute(path: str, name: str, value: bytes) -> bool:
    with suppress(OSError, AttributeError):
        os.setxattr(path, name, value)
        return True
    return False


def copy_forks(source: str, target: str) -> None:
    """On macOS a resource fork may be a part of the document, and Python's copies leave it behind."""
    if sys.platform == "darwin":
        import ctypes

        copy = ctypes.CDLL(None, use_errno=True).copyfile
        if copy(os.fsencode(source), os.fsencode(target), None, _COPYFILE_XATTR) < 0:
            raise OSError(code := ctypes.get_errno(), os.strerror(code))


def give_away(path: str, owner: int, group: int) -> None:
    """As far as the system allows: only root may change the owner."""
    for ids in ((-1, group), (owner, -1)):
        with suppress(OSError, AttributeError):
            os.chown(path, *ids)


@contextmanager
def trusted(path: str, folder: Any = None) -> Iterator[Any]:
    """Open a folder, or a file in one, that nobody else could have written: what is checked is read."""
    if not HAS_OWNERS:  # so only folders that are private anyway may be given
        with nullcontext() if folder is None else open(os.path.join(folder, path), "rb") as file:
            yield file.fileno() if file else path
        return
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
    if size and sys.platform != "win32":  # which claims it for any file that grows
        try:
            os.posix_fallocate(descriptor, 0, size)
        except (OSError, AttributeError) as error:  # macOS has no such call
            if isinstance(error, OSError) and error.errno not in UNSUPPORTED:
                raise
            zeros, done = memoryview(bytes(min(size, 1 << 20))), 0
            while done < size:
                done += os.pwrite(descriptor, zeros[: size - done], done)
    os.ftruncate(descriptor, size)
