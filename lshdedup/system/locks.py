"""Letting one run at a time write to a folder: by `flock`, or by a marker file where that is missing.

filelock's own `FileLock` turns to a marker only on ENOSYS, so it fails on NFS without a lock service.
"""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from lshdedup.system.files import UNSUPPORTED

if sys.platform == "win32":
    from lshdedup.system.windows import lock as _lock
    from lshdedup.system.windows import unlock as _release

    _OPENING = os.O_RDWR | os.O_CREAT | os.O_BINARY
else:
    import fcntl

    _OPENING = os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW

    def _lock(descriptor: int, wait: bool = False) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))

    def _release(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_UN)


MARKER_ENDING = ".held"
_NO_FLOCK = UNSUPPORTED | {errno.ENOLCK}  # ENOLCK is NFS without its lock service


class LockHeldError(Exception):
    """Another run has the lock. `advice` is empty, or a sentence for the user with a space before it."""

    def __init__(self, advice: str = "") -> None:
        super().__init__(advice)
        self.advice = advice


@contextmanager
def exclusive_lock(path: str, wait: bool = False) -> Iterator[None]:
    """Hold the lock of that name. Unless it may wait, raises LockHeldError if another run does."""
    with ExitStack() as stack:
        stack.callback(os.close, descriptor := os.open(path, _OPENING, 0o666))
        if _flock(descriptor, wait):
            stack.callback(_unlock, descriptor)
        else:
            stack.enter_context(_marker(path + MARKER_ENDING, wait))
        yield


def claim(path: str) -> int:
    """Lock a private file until the descriptor is closed or this process dies, or raise OSError."""
    descriptor = os.open(path, _OPENING, 0o600)
    try:
        _lock(descriptor)
    except OSError:
        os.close(descriptor)
        raise
    return descriptor


def _flock(descriptor: int, wait: bool) -> bool:
    """False if the file system has no such locks."""
    try:
        _lock(descriptor, wait)
    except OSError as error:
        if error.errno in (errno.EWOULDBLOCK, errno.EACCES):  # the second is SMB's word, and Windows'
            raise LockHeldError from None
        if error.errno not in _NO_FLOCK:
            raise
        return False
    return True


def _unlock(descriptor: int) -> None:
    with suppress(OSError):  # closing is not enough if the caller has forked meanwhile
        _release(descriptor)


@contextmanager
def _marker(path: str, wait: bool) -> Iterator[None]:
    import filelock  # only now: it takes 18 ms

    lock = filelock.SoftFileLock(path, thread_local=False)
    try:
        # Not at once: one try may be spent on clearing the marker of a process that has died.
        lock.acquire(timeout=-1 if wait else 0.2)
    except filelock.Timeout:
        raise LockHeldError(f" If that run was killed, remove {path}.") from None
    try:
        yield
    finally:
        lock.release()
