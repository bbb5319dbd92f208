"""From the sources that a user names to a list of files, none of which is opened."""

import errno
import os
import re
import stat
from collections import Counter, deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import LshdedupError, Reason, UnreadableError
from lshdedup.settings import Selection
from lshdedup.sources.files.globs import matches_below, with_contents
from lshdedup.sources.files.objects import list_objects
from lshdedup.sources.files.stamps import STAMP, STAMP_FIELDS, Stamp, stamp_of, stamps_of
from lshdedup.storage import descriptor_named_by, is_remote
from lshdedup.workspace import PREFIX

STANDARD_INPUT = "-"
INDEX_MARKER = "lshdedup-index.txt"
_OWN_FOLDER_MARKERS = {
    INDEX_MARKER.encode(): "index folder",
    b".lshdedup-quarantine.jsonl": "quarantine folder",
}
_FILES_AT_ONCE, _LOTS_AHEAD = 4096, 4
_DOT = ord(".")

FOUND = np.dtype([*STAMP.descr, ("source", "i4"), ("linked", "?")])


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
    return name == STANDARD_INPUT or descriptor_named_by(name) is not None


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
class _Files:
    """Files that were met, a folder at a time. On a run with nothing to read, this is most of the work."""

    own_names: list[bytes] = field(default_factory=list)
    # What goes before the paths and the names of so many files, their source, and whether a link led there.
    folders: list[tuple[bytes, bytes, int, int, bool]] = field(default_factory=list)
    stamps: dict[int, Stamp] = field(default_factory=dict)  # by position, those that are known already

    def columns(self) -> tuple[pa.Array, pa.Array, np.ndarray, dict[int, OSError]]:
        """Paths, names, what was found, and by position the errors of those that could not be asked."""
        path_starts, name_starts, counts, sources, linked = zip(*self.folders, strict=True)
        folder, own = np.repeat(np.arange(len(counts)), counts), arrays.binaries_of(self.own_names)
        paths, names = (
            arrays.concatenated(arrays.take(arrays.binaries_of(starts), folder), own)
            for starts in (path_starts, name_starts)
        )
        found = np.zeros(len(paths), FOUND)
        found["source"], found["linked"] = np.array(sources)[folder], np.array(linked)[folder]
        stamps, asked = found[STAMP_FIELDS], np.delete(np.arange(len(paths)), list(self.stamps))
        stamps[list(self.stamps)] = np.array([*self.stamps.values()], STAMP)
        stamps[asked], errors = stamps_of(arrays.take(paths, asked))
        return paths, names, found, {int(asked[file]): error for file, error in errors.items()}


@dataclass
class _Walker:
    helper: ThreadPoolExecutor  # asks for the stamps of some files while more are listed
    files: _Files = field(default_factory=_Files)
    coming: deque[Future[Any]] = field(default_factory=deque)
    chunks: list[tuple[pa.Array, pa.Array, np.ndarray]] = field(default_factory=list)
    passed_over: list[PassedOver] = field(default_factory=list)
    unlisted: list[bytes] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    number: int = 0
    selection: Selection = field(default_factory=Selection)
    root_length: int = 0

    def add_all(self, path_start: bytes, name_start: bytes, own_names: list[bytes], linked: bool) -> None:
        if len(self.files.own_names) >= _FILES_AT_ONCE:
            self.flush(_LOTS_AHEAD)
        self.files.own_names += own_names
        self.files.folders.append((path_start, name_start, len(own_names), self.number, linked))

    def add(self, path: bytes, name: bytes, stamp: Stamp, linked: bool = False) -> None:
        self.add_all(path, name, [b""], linked)
        self.files.stamps[len(self.files.own_names) - 1] = stamp

    def flush(self, ahead: int) -> None:
        if self.files.own_names:
            self.coming.append(self.helper.submit(self.files.columns))
            self.files = _Files()
        while len(self.coming) > ahead:
            paths, names, found, errors = self.coming.popleft().result()
            for file, error in errors.items():
                self.fail(paths[file].as_py(), names[file].as_py(), error, int(found["source"][file]))
            if errors:
                rest = np.delete(np.arange(len(found)), list(errors))
                paths, names, found = arrays.take(paths, rest), arrays.take(names, rest), found.take(rest)
            self.chunks.append((paths, names, found))

    def pass_over(self, name: bytes, reason: Reason, detail: str) -> None:
        self.passed_over.append(PassedOver(self.number, name, UnreadableError(reason, detail)))

    def fail(self, path: bytes, name: bytes, error: OSError, source: int) -> None:
        if not isinstance(error, FileNotFoundError):  # gone since it was listed, so it is deleted
            self.unlisted.append(path)
            self.passed_over.append(PassedOver(source, name, UnreadableError.from_os_error(error)))

    def is_left_out(self, name: bytes, is_folder: bool) -> bool:
        include, exclude = self.selection.include, self.selection.exclude
        if matches_below(exclude, name, self.root_length):
            self.left_out["excluded"] += 1
        elif include and not is_folder and not matches_below(with_contents(include), name, self.root_length):
            self.left_out["not included"] += 1
        else:
            return False
        return True

    def is_left_out_on_the_way(self, name: bytes) -> bool:
        """For a file that no walk led to: as if each folder in its name had been met."""
        ends = (at.start() for at in re.finditer(b"/", name) if at.start() > self.root_length)
        folders = (name[:end] for end in ends) if self.selection.exclude else ()
        return any(self.is_left_out(folder, True) for folder in folders) or self.is_left_out(name, False)

    def entries(self, path: bytes, name: bytes, is_root: bool) -> dict[bytes, os.DirEntry[bytes]]:
        """What the selection chooses in a folder, by name."""
        try:
            with os.scandir(path) as listed:
                entries = {entry.name: entry for entry in listed}
        except OSError as error:
            if is_root:
                raise
            self.fail(path, name, error, self.number)
            return {}
        for marker, kind in _OWN_FOLDER_MARKERS.items():
            if marker in entries and not (is_root and kind == "quarantine folder"):
                self.left_out[kind] += 1
                return {}
        hidden = self.selection.hidden
        chosen = {own: entries[own] for own in sorted(entries) if hidden or own[0] != _DOT}
        if len(chosen) < len(entries):
            self.left_out["hidden"] += len(entries) - len(chosen)
        if self.selection.include or self.selection.exclude:
            start = _with_slash(name)
            return {
                own: entry
                for own, entry in chosen.items()
                if not self.is_left_out(start + own, _is_folder(entry))
            }
        return chosen

    def walk(self, root: bytes, root_name: bytes) -> None:
        folders, links = [(root, root_name, False)], list[tuple[bytes, bytes, bool]]()
        visited = set()
        while folders or links:
            # Links come last, so that what they lead to goes by its own name if it has one here.
            path, folder_name, linked = folders.pop() if folders else links.pop(0)
            if path in visited:
                self.pass_over(folder_name, Reason.LINK, "leads to a folder that is read already")
                continue
            visited.add(path)
            start, files = _with_slash(folder_name), []
            for own, entry in self.entries(path, folder_name, path == root).items():
                try:
                    if entry.is_file(follow_symlinks=False):
                        files.append(own)
                    elif entry.is_symlink():
                        links += self.follow(entry.path, start + own)
                    elif not entry.is_dir():
                        self.pass_over(start + own, Reason.SPECIAL, "a pipe, socket or device")
                    elif not own.startswith(PREFIX.encode()):
                        folders.append((entry.path, start + own, linked))
                except OSError as error:
                    self.fail(entry.path, start + own, error, self.number)
            self.add_all(_with_slash(path), start, files, linked)

    def follow(self, link: bytes, name: bytes) -> list[tuple[bytes, bytes, bool]]:
        """Add the file that a link leads to, or return the folder."""
        if not self.selection.follow_links:
            self.pass_over(name, Reason.LINK, "a symbolic link; --follow-links reads it")
        elif (status := _status_behind(link)) and stat.S_ISDIR(status.st_mode):
            return [(os.path.realpath(link), name, True)]
        elif status and stat.S_ISREG(status.st_mode):
            self.add(os.path.realpath(link), name, stamp_of(status), linked=True)
        else:
            self.pass_over(name, Reason.LINK, "leads to no file")
        return []

    def add_source(self, source: Source, stored_at: str) -> None:
        name = os.fsencode(source.name)
        self.root_length = 0 if source.is_listed else len(name.rstrip(b"/"))
        try:
            if is_remote(source.path):
                self.add_remote(source)
            else:
                self.add_local(source, stored_at)
        except (OSError, pa.ArrowInvalid) as error:
            if not source.is_listed:
                raise unreadable_source(source, error) from error
            problem = UnreadableError.from_os_error(error if isinstance(error, OSError) else OSError(error))
            self.pass_over(name, problem.reason, problem.detail)

    def add_local(self, source: Source, stored_at: str) -> None:
        path, name = os.fsencode(source.path), os.fsencode(source.name)
        status = os.stat(stored_at if source.name else "")
        if stat.S_ISDIR(status.st_mode):
            if source.is_listed:  # `find .` lists a folder's files too
                self.left_out["listed folder"] += 1
            else:
                self.walk(path, name)
        elif not stat.S_ISREG(status.st_mode):
            self.pass_over(name, Reason.SPECIAL, "a pipe, socket or device; give - to read standard input")
        elif not (source.is_listed and self.is_left_out_on_the_way(name)):
            self.add(path, name, stamp_of(status))

    def add_remote(self, source: Source) -> None:
        for url, size, modified in list_objects(source.path):
            path = os.fsencode(url)
            if url == source.path or not self.is_object_left_out(path, len(os.fsencode(source.path))):
                self.add(path, path, (size, modified, modified, 0, 0))

    def is_object_left_out(self, path: bytes, prefix_length: int) -> bool:
        if b"/." in path[prefix_length:] and not self.selection.hidden:
            self.left_out["hidden"] += 1
            return True
        return self.is_left_out_on_the_way(path)


def _with_slash(folder: bytes) -> bytes:
    return folder if folder.endswith(b"/") else folder + b"/"


def _status_behind(link: bytes) -> os.stat_result | None:
    """None if the link leads nowhere. An error means that there may be something to read."""
    try:
        return os.stat(link)
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ELOOP):
            return None
        raise


def _is_folder(entry: os.DirEntry[bytes]) -> bool:
    try:
        return entry.is_dir()
    except OSError:  # a link that leads in a circle
        return False


def list_files(
    sources: Sequence[Source], selections: Sequence[Selection], spooled: dict[str, str]
) -> Listing:
    """`spooled` has the files that hold what streams gave."""
    walker = _Walker(ThreadPoolExecutor(1))
    try:
        for number, (source, selection) in enumerate(zip(sources, selections, strict=True)):
            walker.number, walker.selection = number, selection
            walker.add_source(source, spooled.get(source.path, source.path))
        walker.flush(0)
    finally:
        walker.helper.shutdown(wait=False, cancel_futures=True)
    nothing = arrays.binaries_of([]), arrays.binaries_of([]), np.empty(0, FOUND)
    paths, names, found = zip(nothing, *walker.chunks, strict=True)
    columns = pa.concat_arrays(paths), pa.concat_arrays(names), np.concatenate(found)
    return Listing(*columns, walker.passed_over, walker.unlisted, walker.left_out)


def unreadable_source(source: Source, error: Exception) -> LshdedupError:
    is_missing = isinstance(error, FileNotFoundError | NotADirectoryError)
    if is_remote(source.path):
        fix = "Check the URL and the AWS variables"
    else:
        fix = "Check the path, and that its drive is mounted" if is_missing else "Check its permissions"
    if is_missing:
        return LshdedupError(f"{source.name or repr('')} does not exist. {fix}.")
    return LshdedupError(f"cannot read {source.name}: {getattr(error, 'strerror', '') or error}. {fix}.")
