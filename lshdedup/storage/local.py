"""Local files, also where the file system has no modes, owners or `fsync`, as on SMB and exFAT."""

import errno
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, Self

from lshdedup.storage.partials import partial_name, remove_abandoned_beside
from lshdedup.storage.place import Place, Sealing, WritablePlace
from lshdedup.system.files import (
    UNSUPPORTED,
    attribute,
    change_time,
    descriptor_named_by,
    flush_to_disk,
    open_existing,
    remove,
    replace,
    set_attribute,
)
from lshdedup.system.paths import real_path, slashed

ENDING = "-ending"  # of a folder that is being removed
_SEAL = "user.lshdedup.seal"


class LocalPlace(WritablePlace):
    writing_advice = "Check the folder and its free space"

    @classmethod
    def of(cls, path: str) -> Self:
        return cls(slashed(path))

    def resolved(self) -> Self:
        return type(self)(real_path(self.text))

    def open(self) -> BinaryIO:
        return open(self.text, "rb", opener=open_existing)

    def stamps(self) -> list[tuple[int, int]]:
        status = os.stat(self.text)
        return [(status.st_size, change_time(self.text, status))]

    def advice(self, error: Exception) -> str:
        is_missing = isinstance(error, FileNotFoundError | NotADirectoryError)
        return "Check the path, and that its drive is mounted" if is_missing else "Check its permissions"

    def absence(self) -> Exception | None:
        try:
            os.stat(self.text)
        except (OSError, ValueError) as error:
            return error
        return None

    def may_be_file(self) -> bool:
        return os.path.isfile(self.text) and self.text.lower() != os.devnull  # NUL may pass for one

    def is_folder(self) -> bool:
        return os.path.isdir(self.text)

    def read_start(self, size: int, most: int) -> bytes:
        descriptor = open_existing(self.text)
        try:
            data = os.read(descriptor, min(size, most) + 1)
            if len(data) != size:  # it has changed, or the system gave less than was asked for
                with open(descriptor, "rb", closefd=False) as stream:
                    data += stream.read(most + 1 - len(data)) or b""
            return data
        finally:
            os.close(descriptor)

    @contextmanager
    def for_a_program(self, data: bytes, scratch: str) -> Iterator[str]:
        yield os.path.abspath(self.text)

    def is_vacant(self) -> bool:
        return not os.path.exists(self.text) or (self.is_folder() and not os.listdir(self.text))

    @contextmanager
    def replace(self, sealing: Sealing | None = None) -> Iterator[BinaryIO]:
        descriptor = descriptor_named_by(self.text)  # it may lead to a log, which must go on
        if descriptor is not None or (os.path.exists(self.text) and not self.may_be_file()):
            with open(
                self.text if descriptor is None else descriptor, "wb", closefd=descriptor is None
            ) as out:
                yield out
            return
        target, seal = self.resolved(), b""
        remove_abandoned_beside(target.text)
        with replacing(target.text) as out:
            yield out
            if sealing:
                out.seek(0)
                seal = sealing(target, out).encode()
        if seal and not set_attribute(target.text, _SEAL, seal):
            with suppress(OSError), replacing(target._seal_file, durable=False) as out:
                out.write(seal)

    @property
    def _seal_file(self) -> str:
        """For a file system without extended attributes."""
        folder, name = os.path.split(self.text)
        return os.path.join(folder, f".{name}.lshdedup-seal")

    def seal(self) -> str:
        os.stat(self.text)
        if not (seal := attribute(self.text, _SEAL)):
            with suppress(OSError):
                seal = LocalPlace(self._seal_file).read_start(32, 32)
        return seal.decode(errors="replace")

    def copy_to_unused(self, name: str) -> bool:
        if os.path.lexists(name):
            return False
        try:
            os.link(self.text, name)
        except FileExistsError:
            return False
        except OSError:  # there are no hard links here
            os.rename(self.text, name)
        return True

    def create(self) -> BinaryIO:
        return open(self.text, "xb")  # a file system may take two names for one

    @contextmanager
    def new_folder(self) -> Iterator[Self]:
        partial = partial_name(target := self.resolved().text)
        remove_abandoned_beside(target)
        try:
            os.makedirs(partial)
            yield self.of(partial)
            replace(partial, target)
        finally:
            remove_folder(partial)

    def make_folder(self) -> None:
        os.makedirs(self.text, exist_ok=True)

    def discard(self) -> None:
        with suppress(FileNotFoundError):
            remove(self.text)

    def take_attributes(self, original: Place, with_times: bool) -> None:
        if isinstance(original, LocalPlace):
            copy_attributes(original.text, self.text, with_times)


def remove_folder(folder: str) -> None:
    with suppress(OSError):  # SMB does not rename a folder that has open files
        os.rename(folder, folder + ENDING)  # so that a thread which is still at work can add nothing
        folder += ENDING
    shutil.rmtree(folder, ignore_errors=True)
    for parent, _, names in os.walk(folder, topdown=False):  # what Windows has refused
        for name in names:
            with suppress(OSError):
                remove(os.path.join(parent, name))
        with suppress(OSError):
            os.rmdir(parent)


@contextmanager
def unless_refused() -> Iterator[None]:
    """Around a step that the job can do without, such as `chmod`. A failing or full disk still raises."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.EACCES, *UNSUPPORTED):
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
        flush_to_disk(file.fileno())


def sync_folder(folder: str) -> None:
    """Make the names in a folder survive a power cut."""
    with unless_refused():  # a folder may be open to writing and closed to reading
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            with suppress(OSError):  # some network file systems cannot
                os.fsync(descriptor)
        finally:
            os.close(descriptor)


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
        with open(partial, "x+b", opener=create) as stream:
            if mode is not None:
                with unless_refused():
                    os.chmod(partial, mode)
            yield stream
            if durable:
                sync_file(stream)
        replace(partial, path)
    except BaseException:
        with suppress(OSError):
            remove(partial)
        raise
