"""From the sources that a user names to a list of files, none of which is opened."""

import os
import re
import stat
import struct
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lshdedup.arrays import binaries_of
from lshdedup.errors import LshdedupError, Reason, UnreadableError
from lshdedup.settings import Selection
from lshdedup.sources.globs import matches_below
from lshdedup.sources.objects import list_objects
from lshdedup.storage import is_remote
from lshdedup.workspace import PREFIX

STANDARD_INPUT = "-"
INDEX_MARKER = "lshdedup-index.txt"
_OWN_FOLDER_MARKERS = {
    INDEX_MARKER.encode(): "index folder",
    b".lshdedup-quarantine.jsonl": "quarantine folder",
}
_FILES_AT_ONCE = 4096
_LATEST = 2**63 - 1

FOUND = np.dtype(
    [
        ("size", "i8"),
        ("modified", "i8"),
        ("changed", "i8"),
        ("inode", "u8"),
        ("device", "u8"),
        ("source", "i4"),
        ("linked", "?"),
    ]
)
_pack_found = struct.Struct("=qqqQQi?").pack


@dataclass(frozen=True)
class Source:
    name: str  # as it was typed
    path: str  # its identity: absolute, with no links
    is_listed: bool = False  # from `--files-from`, so treated as a file met in a folder

    @classmethod
    def named(cls, name: str, is_listed: bool = False) -> "Source":
        if name == STANDARD_INPUT or is_stream(name):
            return cls(name, name)
        return cls(name, name.rstrip("/") if is_remote(name) else os.path.realpath(name), is_listed)


def is_stream(name: str) -> bool:
    """Standard input, or the shell's `<(command)`."""
    return name in (STANDARD_INPUT, "/dev/stdin") or bool(re.fullmatch(r"(/dev|/proc/self)/fd/\d+", name))


class PassedOver(NamedTuple):
    source: int
    name: bytes
    problem: UnreadableError


@dataclass
class Listing:
    """Files in no order, and perhaps more than once."""

    paths: pa.Array
    names: pa.Array
    found: np.ndarray
    passed_over: list[PassedOver]
    unlisted: list[bytes]  # paths under which nothing can be said to be gone
    left_out: Counter[str]  # what the selection did not choose


@dataclass
class _Walker:
    rows: list[bytes] = field(default_factory=list)
    paths: list[bytes] = field(default_factory=list)
    names: list[bytes] = field(default_factory=list)
    chunks: list[tuple[pa.Array, pa.Array, np.ndarray]] = field(default_factory=list)
    passed_over: list[PassedOver] = field(default_factory=list)
    unlisted: list[bytes] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    number: int = 0
    selection: Selection = field(default_factory=Selection)
    root_length: int = 0

    def add(self, path: bytes, name: bytes, status: os.stat_result, linked: bool = False) -> None:
        modified = status.st_mtime_ns
        if abs(modified) > _LATEST:
            modified = _LATEST if modified > 0 else -_LATEST
        self.paths.append(path)
        self.names.append(name)
        self.rows.append(
            _pack_found(
                status.st_size,
                modified,
                status.st_ctime_ns,
                status.st_ino,
                status.st_dev,
                self.number,
                linked,
            )
        )

    def flush(self) -> None:
        found = np.frombuffer(b"".join(self.rows), FOUND)
        self.chunks.append((binaries_of(self.paths), binaries_of(self.names), found))
        self.paths, self.names, self.rows = [], [], []

    def pass_over(self, name: bytes, reason: Reason, detail: str) -> None:
        self.passed_over.append(PassedOver(self.number, name, UnreadableError(reason, detail)))

    def fail(self, path: bytes, name: bytes, error: OSError) -> None:
        if not isinstance(error, FileNotFoundError):  # gone since it was listed, so it is deleted
            self.unlisted.append(path)
            self.passed_over.append(PassedOver(self.number, name, UnreadableError.from_os_error(error)))

    def is_left_out(self, name: bytes, is_folder: bool) -> bool:
        include, exclude = self.selection.include, self.selection.exclude
        if matches_below(exclude, name, self.root_length):
            self.left_out["excluded"] += 1
        elif include and not is_folder and not matches_below(include, name, self.root_length):
            self.left_out["not included"] += 1
        else:
            return False
        return True

    def entries(self, path: bytes, name: bytes, is_root: bool) -> list[tuple[bytes, os.DirEntry[bytes]]]:
        try:
            with os.scandir(path) as listed:
                entries = {entry.name: entry for entry in listed}
        except OSError as error:
            if is_root:
                raise
            self.fail(path, name, error)
            return []
        for marker, kind in _OWN_FOLDER_MARKERS.items():
            if marker in entries and not (is_root and kind == "quarantine folder"):
                self.left_out[kind] += 1
                return []
        return sorted(entries.items())

    def walk(self, root: bytes, root_name: bytes) -> None:
        has_globs = bool(self.selection.include or self.selection.exclude)
        folders, links = [(root, root_name, False)], list[tuple[bytes, bytes, bool]]()
        visited = set()
        while folders or links:
            # Links come last, so that what they lead to goes by its own name if it has one here.
            path, name, linked = folders.pop() if folders else links.pop(0)
            if path in visited:
                self.pass_over(name, Reason.LINK, "leads to a folder that is read already")
                continue
            visited.add(path)
            if len(self.rows) >= _FILES_AT_ONCE:
                self.flush()
            prefix = name if name.endswith(b"/") else name + b"/"
            for own_name, entry in self.entries(path, name, path == root):
                if own_name[0] == 0x2E and not self.selection.hidden:
                    self.left_out["hidden"] += 1
                    continue
                entry_name = prefix + own_name
                try:
                    if has_globs and self.is_left_out(entry_name, entry.is_dir()):
                        continue
                    if entry.is_file(follow_symlinks=False):
                        self.add(entry.path, entry_name, entry.stat(), linked)
                    elif entry.is_symlink():
                        links += self.follow(entry.path, entry_name)
                    elif not entry.is_dir():
                        self.pass_over(entry_name, Reason.SPECIAL, "a pipe, socket or device")
                    elif not own_name.startswith(PREFIX.encode()):
                        folders.append((entry.path, entry_name, linked))
                except OSError as error:
                    self.fail(entry.path, entry_name, error)

    def follow(self, link: bytes, name: bytes) -> list[tuple[bytes, bytes, bool]]:
        """Add the file that a link leads to, or return the folder."""
        if not self.selection.follow_links:
            self.pass_over(name, Reason.LINK, "a symbolic link; --follow-links reads it")
        elif os.path.isdir(link):
            return [(os.path.realpath(link), name, True)]
        elif os.path.isfile(link):
            self.add(os.path.realpath(link), name, os.stat(link), linked=True)
        else:
            self.pass_over(name, Reason.LINK, "leads to no file")
        return []

    def add_local(self, source: Source, stored_at: str) -> None:
        path, name = os.fsencode(source.path), os.fsencode(source.name)
        status = os.stat(stored_at if source.name else "")
        if stat.S_ISDIR(status.st_mode):
            if not source.is_listed:  # `find .` lists a folder's files too
                self.walk(path, name)
        elif not stat.S_ISREG(status.st_mode):
            self.pass_over(name, Reason.SPECIAL, "a pipe, socket or device; give - to read standard input")
        elif not (source.is_listed and self.is_left_out(name, False)):
            self.add(path, name, status)

    def add_remote(self, source: Source) -> None:
        for url, size, modified in list_objects(source.path):
            path = os.fsencode(url)
            if url == source.path or not self.is_object_left_out(path, len(os.fsencode(source.path))):
                self.paths.append(path)
                self.names.append(path)
                self.rows.append(_pack_found(size, modified, modified, 0, 0, self.number, False))

    def is_object_left_out(self, path: bytes, prefix_length: int) -> bool:
        """As if the slashes in its key were folders, each met on the way down."""
        if b"/." in path[prefix_length:] and not self.selection.hidden:
            self.left_out["hidden"] += 1
            return True
        folders = (path[: at.start()] for at in re.finditer(b"/", path) if at.start() > prefix_length)
        return any(self.is_left_out(folder, True) for folder in folders) or self.is_left_out(path, False)


def list_files(
    sources: Sequence[Source], selections: Sequence[Selection], spooled: dict[str, str]
) -> Listing:
    """`spooled` has the files that hold what streams gave."""
    walker = _Walker()
    for number, (source, selection) in enumerate(zip(sources, selections, strict=True)):
        walker.number, walker.selection = number, selection
        walker.root_length = 0 if source.is_listed else len(os.fsencode(source.name).rstrip(b"/"))
        try:
            if is_remote(source.path):
                walker.add_remote(source)
            else:
                walker.add_local(source, spooled.get(source.path, source.path))
        except (OSError, pa.ArrowInvalid) as error:
            if not source.is_listed:
                raise unreadable_source(source, error) from error
            walker.pass_over(
                os.fsencode(source.name), Reason.READ_ERROR, getattr(error, "strerror", "") or str(error)
            )
    walker.flush()
    paths, names, found = zip(*walker.chunks, strict=True)
    columns = pa.concat_arrays(paths), pa.concat_arrays(names), np.concatenate(found)
    return Listing(*columns, walker.passed_over, walker.unlisted, walker.left_out)


def unreadable_source(source: Source, error: Exception) -> LshdedupError:
    is_missing = isinstance(error, FileNotFoundError)
    if is_remote(source.path):
        fix = "Check the URL and the AWS variables"
    else:
        fix = "Check the path, and that its drive is mounted" if is_missing else "Check its permissions"
    if is_missing:
        return LshdedupError(f"{source.name or repr('')} does not exist. {fix}.")
    return LshdedupError(f"cannot read {source.name}: {getattr(error, 'strerror', '') or error}. {fix}.")
