"""One writer at a time, also on a share whose locks do not reach from one machine to the next."""

import os
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from lshdedup.errors import IndexBusyError
from lshdedup.index.files import Folder
from lshdedup.observer import Observer
from lshdedup.sources.files.walk import INDEX_MARKER
from lshdedup.system.locks import LockHeldError, exclusive_lock

_LOCK, _HOLDER = "writer.lock", "writer.txt"
_MARKER_TEXT = "This folder is an index of lshdedup. Nothing in it is meant to be edited.\n"


def _holder(index: str) -> str:
    with suppress(OSError, ValueError), open(os.path.join(index, _HOLDER), encoding="utf-8") as file:
        return file.read(300).strip() or "another run"
    return "another run"


class WriterLock:
    """Each writer signs the index. Should two get past the lock, only the later may change it."""

    def __init__(self, index: str) -> None:
        self._index, self._signature = index, ""
        since = time.strftime("%Y-%m-%d %H:%M:%S")
        signature = f"process {os.getpid()} on {socket.gethostname()} (since {since})"
        with suppress(OSError):  # a full disk must not stop `forget`
            with open(os.path.join(index, _HOLDER), "w", encoding="utf-8") as file:
                file.write(signature + "\n")
            self._signature = signature

    def require_held(self) -> None:
        if self._signature and (holder := _holder(self._index)) != self._signature:
            raise IndexBusyError(
                f"{holder} began to write the index {self._index} during this run, which has stopped so "
                "that the index stays whole. Its file system's locks do not hold: run one at a time."
            )

    def release(self) -> None:
        with suppress(OSError, IndexBusyError):
            self.require_held()
            os.unlink(os.path.join(self._index, _HOLDER))


@contextmanager
def writer_lock(folder: Folder, wait: bool, observer: Observer) -> Iterator[WriterLock]:
    """Makes the folder if need be, and marks it as an index."""
    marker, lock_file = (os.path.join(folder.path, name) for name in (INDEX_MARKER, _LOCK))
    with ExitStack() as stack:
        try:
            os.makedirs(folder.path, exist_ok=True)
            with suppress(FileExistsError), open(marker, "x", encoding="utf-8") as file:
                file.write(_MARKER_TEXT)
            try:
                stack.enter_context(exclusive_lock(lock_file))
            except LockHeldError as held:
                busy = f"{_holder(folder.path)} is writing the index {folder.path}"
                if not wait:
                    raise IndexBusyError(f"{busy}. Try again later, or give --wait.{held.advice}") from None
                observer.begin(f"Waiting: {busy}", 0, "")
                stack.enter_context(exclusive_lock(lock_file, wait=True))
        except OSError as error:
            raise folder.write_error(error) from error
        lock = WriterLock(folder.path)
        stack.callback(lock.release)
        yield lock
