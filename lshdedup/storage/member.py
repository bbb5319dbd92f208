"""A file inside an archive, as a place: `old.zip!/a/b.docx`."""

import io
import os
import re
import shutil
import tempfile
import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import BinaryIO, Self

from lshdedup.errors import UnreadableError
from lshdedup.storage.archive import MAIL, PACKED, SEPARATOR, as_damage, is_packed, members_of
from lshdedup.storage.place import Place

_WITHIN_ARCHIVE = f"(?i)(?:{PACKED}|{MAIL}){SEPARATOR}"
_MOST_OPEN = 16
_LARGEST = 2 << 30  # that --max-size allows: the listing has applied the run's own


class _Opened:
    """An archive whose members can be read in any order. Dropping it closes it."""

    def __init__(self, place: Place) -> None:
        self._stack, self._lock = ExitStack(), threading.Lock()
        self.members = members_of(self._stack.enter_context(place.open()), place.text, _LARGEST, self._stack)
        self._spool: BinaryIO | None = None
        self._starts: dict[str, int] = {}
        # Going back in a compressed stream means starting it again.
        self._needs_spool = is_packed(place.text) and not place.text.lower().endswith((".zip", ".tar"))

    def read(self, name: str) -> bytes:
        with self._lock, as_damage():
            if not self._needs_spool:
                return self.members[name].open().read()
            self._spool = self._spool or self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            for own, member in () if name in self._starts else self.members.items():
                start = self._spool.seek(0, io.SEEK_END)
                shutil.copyfileobj(member.open(), self._spool)
                self._starts[own] = start
            self._spool.seek(self._starts[name])
            return self._spool.read(self.members[name].size)

    def __del__(self) -> None:
        self._stack.close()


_recent: OrderedDict[tuple[object, ...], _Opened] = OrderedDict()
_opening = threading.Lock()
close_archives = _recent.clear


@dataclass(frozen=True)
class MemberPlace(Place):
    archive: Place

    access_cost = 1 << 16
    obstacle = "is in an archive"

    @classmethod
    def within(cls, place: Place) -> Place:
        """The place itself, unless its text leads into an archive. A real folder may be called `a.zip!`."""
        text, found = place.text, place
        for match in re.finditer(_WITHIN_ARCHIVE, text):
            outer = text[: match.end() - len(SEPARATOR)]
            if not os.path.isdir(outer + "!"):
                found = cls(text, cls(outer, found.archive) if isinstance(found, cls) else type(place)(outer))
        return found

    @contextmanager
    def _opened(self) -> Iterator[tuple[_Opened, str]]:
        key = self.archive.text, *self.archive.stamps()
        name = self.text[len(self.archive.text + SEPARATOR) :]
        try:
            if (opened := _recent.get(key)) is None:
                opened = _Opened(self.archive)
                with _opening:
                    opened = _recent.setdefault(key, opened)
                    if len(_recent) > _MOST_OPEN:
                        _recent.popitem(last=False)
            if name not in opened.members:
                raise FileNotFoundError(2, "it is no longer in its archive")
            yield opened, name
        except UnreadableError as problem:
            raise OSError(str(problem)) from problem

    def resolved(self) -> Self:
        return self

    def open(self) -> BinaryIO:
        with self._opened() as (opened, name):
            return io.BufferedReader(io.BytesIO(opened.read(name)))  # type: ignore[arg-type]

    def stamps(self) -> list[tuple[int, int]]:
        with self._opened() as (opened, name):
            return [(opened.members[name].size, changed) for _, changed in self.archive.stamps()]

    def absence(self) -> Exception | None:
        return self.archive.absence()

    def advice(self, error: Exception) -> str:
        return "Check its archive"
