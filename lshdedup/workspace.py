"""Where a run keeps what does not fit its memory budget: files in a private folder, mapped into memory."""

import errno
import mmap
import os
import secrets
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from lshdedup.errors import ClosedError, LshdedupError
from lshdedup.storage.local import ENDING, remove_folder
from lshdedup.system.files import UNSUPPORTED, host, open_existing, reserve, user
from lshdedup.system.locks import claim

PREFIX = "lshdedup-scratch-"
_OWNER = "owner"
_DAY = 86_400


class MappedOnce:
    """A cached property that gives every thread the same value, even threads that race to make it.

    Kernels hold bare addresses. `functools.cached_property` would let a second mapping replace the first,
    and so unmap memory that a kernel is reading.
    """

    def __init__(self, make: Callable[[Any], Any]) -> None:
        self._make = make

    def __get__(self, instance: Any, _: type) -> Any:
        return instance.__dict__.setdefault(self._make.__name__, self._make(instance))


def _map(descriptor: int, dtype: DTypeLike, access: int = mmap.ACCESS_WRITE) -> np.ndarray:
    if os.fstat(descriptor).st_size == 0:
        return np.empty(0, dtype)
    try:
        return np.frombuffer(mmap.mmap(descriptor, 0, access=access), dtype)
    except OSError as error:
        if error.errno not in (errno.ENODEV, *UNSUPPORTED):
            raise
        raise LshdedupError(
            "the scratch folder is on a file system that cannot map files into memory. "
            "Name a folder on another with --scratch DIR."
        ) from error


class SharedArray:
    """An array in a scratch file. It travels to another process as its path."""

    def __init__(self, path: str, dtype: DTypeLike, row_shape: tuple[int, ...] = ()) -> None:
        self.path, self.dtype, self.row_shape = path, np.dtype(dtype), row_shape

    @MappedOnce
    def array(self) -> np.ndarray:
        with open(self.path, "r+b", opener=open_existing) as file:
            return _map(file.fileno(), self.dtype).reshape(-1, *self.row_shape)

    def private_view(self) -> np.ndarray:
        """What is written to it goes no further, and only the pages that are written take memory."""
        with open(self.path, "rb", opener=open_existing) as file:
            return _map(file.fileno(), self.dtype, mmap.ACCESS_COPY).reshape(-1, *self.row_shape)

    def flush(self) -> None:
        try:
            with open(self.path, "r+b", opener=open_existing) as file:
                os.fsync(file.fileno())  # another machine sees only what has reached the server
        except OSError as error:
            if error.errno not in (errno.ENOENT, *UNSUPPORTED):
                raise

    def __reduce__(self) -> tuple[Any, ...]:
        self.flush()
        return SharedArray, (self.path, self.dtype, self.row_shape)


class Workspace:
    """A scratch folder, and the memory that each thread may use before it turns to that folder."""

    def __init__(self, folder: str, thread_memory: int) -> None:
        self.folder, self.thread_memory = folder, thread_memory
        self.closed = False
        self._buffers = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return Workspace, (self.folder, self.thread_memory)

    def new_path(self) -> str:
        return os.path.join(self.folder, secrets.token_hex(8))

    def zeros(self, rows: int, dtype: DTypeLike, row_shape: tuple[int, ...] = ()) -> SharedArray:
        shared = SharedArray(self.new_path(), dtype, row_shape)
        with self.writing(), open(shared.path, "xb") as file:
            reserve(file.fileno(), rows * shared.dtype.itemsize * int(np.prod(row_shape)))
        return shared

    def store(self, chunks: Iterable[np.ndarray], dtype: DTypeLike) -> SharedArray:
        """The chunks, one after another."""
        shared = SharedArray(self.new_path(), dtype)
        with self.writing(), open(shared.path, "xb") as file:
            for chunk in chunks:
                file.write(np.ascontiguousarray(chunk, dtype).data)
        return shared

    def unnamed(self, length: int, dtype: DTypeLike) -> np.ndarray:
        """An array on disk, which gives its space back when it is dropped."""
        with self.writing(), tempfile.TemporaryFile(dir=self.folder) as file:
            reserve(file.fileno(), length * np.dtype(dtype).itemsize)
            return _map(file.fileno(), dtype)

    def buffer(self, name: str, length: int, dtype: DTypeLike) -> np.ndarray:
        """This thread's array of that name, with whatever it last held: fresh memory is slow to touch."""
        size = length * np.dtype(dtype).itemsize
        held = getattr(self._buffers, name, None)
        if held is None or len(held) < size:
            if size > self.thread_memory:
                return self.unnamed(length, dtype)
            held = np.empty(size + size // 4, np.uint8)
            setattr(self._buffers, name, held)
        return held[:size].view(dtype)

    def release_buffers(self) -> None:
        self._buffers = threading.local()

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if self.closed:
                raise ClosedError from None
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise
            raise scratch_error(os.path.dirname(self.folder), error) from error


def scratch_error(folder: str, error: OSError) -> LshdedupError:
    cause = os.strerror(error.errno) if error.errno else error
    return LshdedupError(
        f"cannot write scratch files in {folder}: {cause}. Name a folder with room with --scratch DIR."
    )


def _is_abandoned(folder: str) -> bool:
    if folder.endswith(ENDING):
        return True
    with open(os.path.join(folder, _OWNER), "rb") as file:
        process, _, machine = file.read(300).strip().partition(b" ")
    if not process:  # its run has not locked it
        return False
    if machine not in (b"", host()) and time.time() - os.path.getmtime(folder) < _DAY:
        return False  # on some shares, another machine's lock cannot be seen from here
    os.close(claim(os.path.join(folder, _OWNER)))
    return True


def _remove_abandoned(parent: str) -> None:
    """Clear what this user's killed runs left behind."""
    with suppress(OSError), os.scandir(parent) as entries:
        for entry in entries:
            if entry.name.startswith(PREFIX) and entry.is_dir(follow_symlinks=False):
                with suppress(OSError):
                    if entry.stat().st_uid == user() and _is_abandoned(entry.path):
                        shutil.rmtree(entry.path)


@contextmanager
def temporary_workspace(parent: str | None, thread_memory: int) -> Iterator[Workspace]:
    try:
        parent = os.path.realpath(parent or tempfile.gettempdir())
        os.makedirs(parent, exist_ok=True)
        _remove_abandoned(parent)
        workspace = Workspace(tempfile.mkdtemp(prefix=PREFIX, dir=parent), thread_memory)
    except OSError as error:
        raise scratch_error(parent or "the temporary folder", error) from error
    owner, signature = None, b"%d %s\n" % (os.getpid(), host())
    try:
        # Where there are no locks the file stays empty, so no other run takes the folder for abandoned.
        with suppress(OSError):
            owner = claim(os.path.join(workspace.folder, _OWNER))
            os.write(owner, signature)
        yield workspace
    finally:
        workspace.closed = True
        if owner is not None:
            os.close(owner)  # first, because a share keeps an open file, and so its folder
        remove_folder(workspace.folder)
        # Windows keeps the folder while a file of it is mapped. So sign it again, for the next run to remove.
        with suppress(OSError), open(os.path.join(workspace.folder, _OWNER), "xb") as file:
            file.write(signature)
