"""The journal: one JSON line before each move and one after it. docs/index-format.md has the format."""

import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any

from lshdedup.errors import LshdedupError
from lshdedup.results.quarantine.permissions import Access
from lshdedup.sources.files.quarantined import JOURNAL_FORMAT, JOURNAL_NAME, JOURNAL_VERSION
from lshdedup.storage.local import sync_file, sync_folder, unless_refused
from lshdedup.system.paths import without_root

_HEADER: dict[str, Any] = {"format": JOURNAL_FORMAT, "version": JOURNAL_VERSION}
_HIGHEST_ID = (1 << 32) - 1  # of an owner or a group


class State(StrEnum):
    MOVING = "moving"
    MOVED = "moved"
    RESTORING = "restoring"
    RESTORED = "restored"  # back in its place, or never left it


@dataclass(frozen=True, slots=True)
class Before:
    """What a quarantine on another kind of disk, or the removal of an emptied folder, would lose."""

    modified: int  # in nanoseconds
    file: Access
    folders: tuple[Access, ...]  # nearest first


@dataclass(frozen=True, slots=True)
class Entry:
    id: str
    source: str  # absolute
    target: str  # relative to the quarantine, so that the folder can be renamed
    size: int
    digest: str
    keeper: str
    before: Before | None = field(default=None, compare=False)  # release 1.0.0 did not note it
    # Those of its bundle, which go when it does.
    empty_folders: tuple[tuple[str, Access], ...] | None = field(default=None, compare=False)


class Journal:
    """`states` has the latest state of each file that is not back in its place, oldest first."""

    def __init__(self, folder: str) -> None:
        self.path = os.path.join(folder, JOURNAL_NAME)
        self.states: dict[Entry, State] = {}
        self._length = 0  # of the whole lines
        self._unwritten = bytearray()
        if os.path.lexists(self.path):
            self._read()

    def record(self, entry: Entry, state: State) -> None:
        """Only the way in must be written, since where a file came from cannot be read from the files.

        Any other line waits if the disk is full, so that a `restore` can go on and make room.
        """
        lines = [] if self._length or self._unwritten else [_HEADER]
        lines.append(
            {"state": state, **{key: value for key, value in asdict(entry).items() if value is not None}}
        )
        self._unwritten += "".join(json.dumps(line) + "\n" for line in lines).encode()
        try:
            self._write(durable=state in (State.MOVING, State.RESTORING))
        except OSError as error:
            if state is State.MOVING:
                raise LshdedupError(
                    f"cannot write {self.path}: {error.strerror}. Check the folder and its free space, "
                    "then run the command again."
                ) from error
        self._apply(entry, state)

    def catch_up(self) -> None:
        """Write the lines that wait. If there is still no room, an emptied quarantine forgets its past."""
        if not self._unwritten:
            return
        try:
            self._write(durable=True)
        except OSError:
            if not self.states:
                with suppress(OSError):
                    os.truncate(self.path, 0)

    def close_to_others(self) -> None:
        """For when it is to name a private file."""
        with unless_refused():
            os.close(os.open(self.path, os.O_WRONLY | os.O_CREAT, 0o600))
            os.chmod(self.path, 0o600)

    def _write(self, durable: bool) -> None:
        with open(self.path, "ab") as stream:
            if stream.tell() > self._length:
                stream.truncate(self._length)  # drops a line that was cut short
            stream.write(self._unwritten)
            if durable:
                sync_file(stream)
        if not self._length:
            sync_folder(os.path.dirname(self.path))
        self._length += len(self._unwritten)
        self._unwritten = bytearray()

    def _apply(self, entry: Entry, state: State) -> None:
        if state is State.RESTORED:
            self.states.pop(entry, None)
        else:
            self.states[entry] = state

    def _read(self) -> None:
        with open(self.path, "rb") as stream:
            for number, line in enumerate(stream, 1):
                if not line.endswith(b"\n"):
                    break  # cut short by a crash, before anything was done on its word
                try:
                    if number == 1:
                        self._check_header(json.loads(line))
                    elif line.strip():
                        self._apply(*_parse(json.loads(line)))
                except (ValueError, RecursionError):
                    raise LshdedupError(
                        f"{self.path}, line {number}: the journal is damaged. Mend that line, or move "
                        "the files back by hand: they are unchanged, under their own names."
                    ) from None
                self._length += len(line)

    def _check_header(self, header: object) -> None:
        match header:
            case {"format": name, "version": int(version)} if name == JOURNAL_FORMAT:
                if version > JOURNAL_VERSION:
                    raise LshdedupError(
                        f"{self.path} has format version {version}, and this lshdedup reads up to "
                        f"version {JOURNAL_VERSION}. Upgrade lshdedup."
                    )
            case _:
                raise ValueError(header)


def _parse(line: object) -> tuple[Entry, State]:
    match line:
        case {
            "state": str(state),
            "id": str(name),
            "source": str(source),
            "target": str(target),
            "size": int(size),
            "digest": str(digest),
            "keeper": str(keeper),
            **rest,
        } if os.path.isabs(source) and _stays_inside(target) and b"\0" not in os.fsencode(source + target):
            before = _before(rest["before"]) if "before" in rest else None
            empty = _empty_folders(rest["empty_folders"]) if "empty_folders" in rest else None
            return Entry(name, source, target, size, digest, keeper, before, empty), State(state)
    raise ValueError(line)


def _empty_folders(value: Any) -> tuple[tuple[str, Access], ...]:
    with suppress(TypeError):
        if all(os.path.isabs(path) and b"\0" not in os.fsencode(path) for path, _ in value):
            return tuple((path, _access(access)) for path, access in value)
    raise ValueError(value)


def _before(value: object) -> Before:
    match value:
        case {"modified": int(modified), "file": file, "folders": list(folders)} if abs(modified) < 1 << 80:
            return Before(modified, _access(file), tuple(map(_access, folders)))
    raise ValueError(value)


def _access(value: object) -> Access:
    match value:
        case [int(mode), int(owner), int(group)] if all(0 <= each <= _HIGHEST_ID for each in (owner, group)):
            return Access(mode & 0o7777, owner, group)
    raise ValueError(value)


def _stays_inside(target: str) -> bool:
    return target != "" and without_root(target) == target
