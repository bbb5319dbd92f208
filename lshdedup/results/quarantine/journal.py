"""The journal: one JSON line before each move and one after it. docs/quarantine.md has the format."""

import json
import os
from dataclasses import asdict, dataclass
from enum import StrEnum

from lshdedup.errors import LshdedupError
from lshdedup.storage import sync_folder

JOURNAL_NAME = ".lshdedup-quarantine.jsonl"
FORMAT = "lshdedup-quarantine"
VERSION = 1


class State(StrEnum):
    MOVING = "moving"
    MOVED = "moved"
    RESTORING = "restoring"
    RESTORED = "restored"  # back in its place, or never left it


@dataclass(frozen=True, slots=True)
class Entry:
    id: str
    source: str  # absolute
    target: str  # relative to the quarantine, so that the folder can be renamed
    size: int
    digest: str
    keeper: str


class Journal:
    """`states` has the latest state of each file that is not back in its place, oldest first."""

    def __init__(self, folder: str) -> None:
        self.path = os.path.join(folder, JOURNAL_NAME)
        self.states: dict[Entry, State] = {}
        self._length = 0  # of the whole lines
        if os.path.lexists(self.path):
            self._read()

    def record(self, entry: Entry, state: State) -> None:
        lines = [] if self._length else [{"format": FORMAT, "version": VERSION}]
        lines.append({"state": state, **asdict(entry)})
        data = "".join(json.dumps(line) + "\n" for line in lines).encode()
        try:
            with open(self.path, "ab") as stream:
                stream.truncate(self._length)  # drops a line that a crash cut short
                stream.write(data)
                # Only an intention must reach the disk: an outcome can be read from the files.
                if state in (State.MOVING, State.RESTORING):
                    stream.flush()
                    os.fsync(stream.fileno())
            if not self._length:
                sync_folder(os.path.dirname(self.path))
        except OSError as error:
            raise LshdedupError(
                f"cannot write {self.path}: {error.strerror}. Check the folder and its free space, "
                "then run the command again."
            ) from error
        self._length += len(data)
        self._apply(entry, state)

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
            case {"format": name, "version": int(version)} if name == FORMAT:
                if version > VERSION:
                    raise LshdedupError(
                        f"{self.path} has format version {version}, and this lshdedup reads up to "
                        f"version {VERSION}. Upgrade lshdedup."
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
        } if os.path.isabs(source) and _stays_inside(target) and b"\0" not in os.fsencode(source + target):
            return Entry(name, source, target, size, digest, keeper), State(state)
    raise ValueError(line)


def _stays_inside(target: str) -> bool:
    return not {"", os.curdir, os.pardir} & set(target.split(os.sep))
