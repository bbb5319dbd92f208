"""The one type for where something is."""

import hashlib
import posixpath
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from tempfile import NamedTemporaryFile, TemporaryDirectory
from typing import BinaryIO, ClassVar, Self

import mmh3


@dataclass(frozen=True)
class Place(ABC):
    """A file or a folder, which need not exist. Its text has `/` between the parts, on every system.

    Whatever goes wrong in reading or writing is an OSError.
    """

    text: str

    access_cost: ClassVar[int] = 0  # of opening it or skipping about in it, in bytes read from a disk
    obstacle: ClassVar[str] = ""  # why it cannot be moved, locked or mapped: "is in ..."

    @property
    def prefix(self) -> str:
        """How the text of everything inside it starts."""
        return self.text.rstrip("/") + "/"

    def holds(self, other: str) -> bool:
        """Whether that is this place or inside it, going by the texts alone."""
        return f"{other}/".startswith(self.prefix)

    def below(self, inner: str) -> str:
        """The way from here to a place that this one holds."""
        return inner[len(self.prefix) :].lstrip("/")

    def __truediv__(self, inner: str) -> Self:
        return type(self)(self.prefix + inner)

    @abstractmethod
    def resolved(self) -> Self:
        """Its identity: all spellings of a place resolve to one."""

    @abstractmethod
    def open(self) -> BinaryIO:
        """A seekable stream with `read`, `readinto` and `readline`."""

    @abstractmethod
    def stamps(self) -> list[tuple[int, int]]:
        """The size and the time of change of what is there."""

    @abstractmethod
    def advice(self, error: Exception) -> str:
        """What a user can do about a failure to read it."""

    def absence(self) -> Exception | None:
        """Why nothing is there, where that can be told without waiting."""
        return None

    def may_be_file(self) -> bool:
        """False if it is plainly missing, a folder or a device."""
        return True

    def is_folder(self) -> bool:
        return False

    def read_start(self, size: int, most: int) -> bytes:
        """Up to `most` bytes and one more of a file that was last seen to have `size`."""
        with self.open() as stream:
            return stream.read(min(size, most) + 1)

    def digest(self) -> str:
        """Of its bytes, as the index and groups have it."""
        with self.open() as stream:
            return hashlib.file_digest(stream, mmh3.mmh3_x64_128).digest().hex()  # type: ignore[call-overload]

    @contextmanager
    def for_a_program(self, data: bytes, scratch: str) -> Iterator[str]:
        """A path at which another program finds this file, whose content is `data`."""
        with TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True) as folder:
            with NamedTemporaryFile(
                suffix=posixpath.splitext(self.text)[1][:20], dir=folder, delete=False
            ) as copy:
                copy.write(data)
            yield copy.name  # closed, or Windows would let no program open it


# Gets a place and its next content, just before that replaces what is there. Gives the seal to keep with it.
Sealing = Callable[["WritablePlace", BinaryIO], str]


class WritablePlace(Place):
    writing_advice: ClassVar[str]  # what to check after a failure

    @abstractmethod
    def is_vacant(self) -> bool:
        """Whether nothing is there, or only an empty folder."""

    @abstractmethod
    def replace(self, sealing: Sealing | None = None) -> AbstractContextManager[BinaryIO]:
        """Write a file that appears whole or not at all."""

    @abstractmethod
    def seal(self) -> str:
        """That of the file which is there, or nothing if it has none."""

    @abstractmethod
    def copy_to_unused(self, name: str) -> bool:
        """False if the name is taken."""

    def create(self) -> AbstractContextManager[BinaryIO]:
        """Write a file within `new_folder`."""
        return self.replace()

    @contextmanager
    def new_folder(self) -> Iterator[Self]:
        """A folder to fill. Where folders can be renamed, it gets this name only when it is complete."""
        yield self

    def make_folder(self) -> None:
        """Make ready for `create` inside it."""

    def discard(self) -> None:
        """Make ready to `create` it once more."""

    def take_attributes(self, original: Place, with_times: bool) -> None:
        """Give a copy its original's mode and times, where both have such."""
