"""From the sources that a user names to a list of files, none of which is opened."""

import errno
import os
import re
import stat
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from lshdedup.errors import Reason, UnreadableError
from lshdedup.request.settings import Reading, Selection
from lshdedup.sources.files.globs import matches_below, with_contents
from lshdedup.sources.files.listing import Collector, Listing
from lshdedup.sources.files.members import listed_members
from lshdedup.sources.files.named import Source, is_stream, unreadable_source
from lshdedup.sources.files.quarantined import JOURNAL_NAME, has_other_files, held_in
from lshdedup.sources.files.stamps import stamp_of
from lshdedup.storage import place_at
from lshdedup.storage.archive import has_members, is_packed
from lshdedup.storage.bucket import S3Place, list_objects
from lshdedup.storage.seals import REPLACED
from lshdedup.system import marks
from lshdedup.system.paths import real_path
from lshdedup.workspace import PREFIX

INDEX_MARKER = "lshdedup-index.txt"
_INDEX_MARKER, _JOURNAL = INDEX_MARKER.encode(), JOURNAL_NAME.encode()
_DOT = ord(".")

_Entries = dict[bytes, os.DirEntry[bytes]]


@dataclass
class _Walker:
    """Walks one source."""

    found: Collector
    selection: Selection
    max_size: int
    root_length: int = 0
    quarantined: set[bytes] = field(default_factory=set)  # paths, in the quarantines met so far

    def is_left_out(self, name: bytes, is_folder: bool) -> bool:
        include, exclude = self.selection.include, self.selection.exclude
        is_folder = is_folder or (self.selection.archives and is_packed(os.fsdecode(name)))
        if matches_below(exclude, name, self.root_length):
            self.found.left_out["excluded"] += 1
        elif include and not is_folder and not matches_below(with_contents(include), name, self.root_length):
            self.found.left_out["not included"] += 1
        else:
            return False
        return True

    def is_replaced(self, name: bytes) -> bool:
        """What an output has replaced would be a duplicate of it, and might even become its keeper."""
        if found := REPLACED.fullmatch(name):
            self.found.left_out["replaced"] += 1
        return bool(found)

    def is_left_out_on_the_way(self, name: bytes) -> bool:
        """For a file that no walk led to: as if each folder in its name had been met."""
        ends = (at.start() for at in re.finditer(b"/", name) if at.start() > self.root_length)
        folders = (name[:end] for end in ends) if self.selection.exclude else ()
        is_below_one = any(self.is_left_out(folder, True) for folder in folders)
        return is_below_one or self.is_left_out(name, False) or self.is_replaced(name)

    def entries(self, path: bytes, name: bytes, is_root: bool) -> _Entries:
        """What the selection chooses in a folder, by name."""
        try:
            with os.scandir(_with_slash(path)) as listed:
                entries = {entry.name: entry for entry in listed}
        except OSError as error:
            if is_root:
                raise
            self.found.fail(path, name, error, self.found.number)
            return {}
        if _INDEX_MARKER in entries:
            self.found.left_out["index folder"] += 1
            return {}
        if _JOURNAL in entries and not is_root and not self.enter_quarantine(path, name):
            return {}
        if self.quarantined:
            entries = self.without_quarantined(entries)
        hidden = self.selection.hidden
        chosen = {own: entries[own] for own in sorted(entries) if hidden or own[0] != _DOT}
        if marks.are_kept() and not hidden:
            chosen = {own: entry for own, entry in chosen.items() if not marks.is_hidden(entry)}
        if len(chosen) < len(entries):
            self.found.left_out["hidden"] += len(entries) - len(chosen)
        if b".replaced" in b"".join(chosen):
            chosen = {
                own: entry for own, entry in chosen.items() if _is_folder(entry) or not self.is_replaced(own)
            }
        if self.selection.include or self.selection.exclude:
            start = _with_slash(name)
            return {
                own: entry
                for own, entry in chosen.items()
                if not self.is_left_out(start + own, _is_folder(entry))
            }
        return chosen

    def enter_quarantine(self, path: bytes, name: bytes) -> bool:
        """Note what was moved into this folder, and say whether it has anything else to read."""
        try:
            held = held_in(path)
        except UnreadableError as problem:  # any file in it may have been set aside, so none may be a keeper
            self.found.unlisted.append(path)
            self.found.pass_over(name, problem.reason, problem.detail)
            return False
        if not has_other_files(path, held, self.selection.hidden):
            self.found.left_out["quarantine folder"] += 1
            return False
        self.quarantined |= held
        return True

    def without_quarantined(self, entries: _Entries) -> _Entries:
        others = {own: entry for own, entry in entries.items() if entry.path not in self.quarantined}
        if len(others) < len(entries):
            self.found.left_out["quarantined"] += len(entries) - len(others)
        return others

    def walk(self, root: bytes, root_name: bytes) -> None:
        folders, links = [(root, root_name, False)], list[tuple[bytes, bytes, bool]]()
        visited, has_marks = set(), marks.are_kept()
        while folders or links:
            # Links come last, so that what they lead to goes by its own name if it has one here.
            path, folder_name, linked = folders.pop() if folders else links.pop(0)
            if path in visited:
                self.found.pass_over(folder_name, Reason.LINK, "leads to a folder that is read already")
                continue
            visited.add(path)
            start, files = _with_slash(folder_name), []
            for own, entry in self.entries(path, folder_name, path == root).items():
                try:
                    if has_marks and entry.is_file(follow_symlinks=False) and marks.is_placeholder(entry):
                        self.found.pass_over(start + own, Reason.PLACEHOLDER, marks.IN_THE_CLOUD)
                    elif entry.is_file(follow_symlinks=False):
                        files.append(own)
                    elif marks.is_link(entry):
                        links += self.follow(entry.path, start + own)
                    elif not entry.is_dir():
                        self.found.pass_over(start + own, Reason.SPECIAL, "a pipe, socket or device")
                    elif not own.startswith(PREFIX.encode()):
                        folders.append((entry.path, start + own, linked))
                except OSError as error:
                    self.found.fail(entry.path, start + own, error, self.found.number)
            self.found.add_all(_with_slash(path), start, files, linked)
            for own in files if self.selection.archives else ():
                self.add_members(_with_slash(path) + own, start + own)

    def add_members(self, path: bytes, name: bytes) -> None:
        """They have the time of their archive, so they are read again when it changes."""

        def is_wanted(inner: str) -> bool:
            if not self.selection.hidden and re.search(r"/(?:\.|__MACOSX/)", inner):
                self.found.left_out["hidden"] += 1
                return False
            return not self.is_left_out_on_the_way(name + os.fsencode(inner))

        if self.selection.archives and has_members(text := os.fsdecode(path)):
            with suppress(OSError):  # which the archive itself will report
                [(_, changed)] = place_at(text).stamps()
                for inner, size in listed_members(text, self.max_size, is_wanted):
                    own = os.fsencode(inner)
                    if isinstance(size, int):
                        self.found.add(path + own, name + own, (size, changed, changed, 0, 0))
                    else:
                        self.found.pass_over(name + own, size.reason, size.detail)

    def follow(self, link: bytes, name: bytes) -> list[tuple[bytes, bytes, bool]]:
        """Add the file that a link leads to, or return the folder."""
        if not self.selection.follow_links:
            self.found.pass_over(name, Reason.LINK, "a symbolic link; --follow-links reads it")
        elif (status := _status_behind(link)) and stat.S_ISDIR(status.st_mode):
            return [(os.fsencode(real_path(link)), name, True)]
        elif status and stat.S_ISREG(status.st_mode):
            self.found.add(os.fsencode(real_path(link)), name, stamp_of(link, status), linked=True)
            self.add_members(os.fsencode(real_path(link)), name)
        else:
            self.found.pass_over(name, Reason.LINK, "leads to no file")
        return []

    def add_source(self, source: Source, stored_at: str) -> None:
        name = os.fsencode(source.name)
        self.root_length = 0 if source.is_listed else len(name.rstrip(b"/"))
        try:
            if isinstance(source.place, S3Place):
                self.add_remote(source)
            else:
                self.add_local(source, stored_at)
        except (OSError, pa.ArrowInvalid) as error:
            if not source.is_listed:
                raise unreadable_source(source, error) from error
            problem = UnreadableError.from_os_error(error if isinstance(error, OSError) else OSError(error))
            self.found.pass_over(name, problem.reason, problem.detail)

    def add_local(self, source: Source, stored_at: str) -> None:
        path, name = os.fsencode(source.path), os.fsencode(source.name)
        status = os.stat(stored_at if source.name else "")
        if stat.S_ISDIR(status.st_mode):
            if source.is_listed:  # `find .` lists a folder's files too
                self.found.left_out["listed folder"] += 1
            else:
                self.walk(path, name)
        elif not stat.S_ISREG(status.st_mode):
            self.found.pass_over(
                name, Reason.SPECIAL, "a pipe, socket or device; give - to read standard input"
            )
        elif marks.are_kept() and marks.is_placeholder(stored_at):
            self.found.pass_over(name, Reason.PLACEHOLDER, marks.IN_THE_CLOUD)
        elif not (source.is_listed and self.is_left_out_on_the_way(name)):
            self.found.add(path, name, stamp_of(os.fsencode(stored_at), status))
            self.add_members(path, name)

    def add_remote(self, source: Source) -> None:
        for url, size, modified in list_objects(source.path):
            path = os.fsencode(url)
            if url == source.path or not self.is_object_left_out(path, len(os.fsencode(source.path))):
                self.found.add(path, path, (size, modified, modified, 0, 0))
                self.add_members(path, path)

    def is_object_left_out(self, path: bytes, prefix_length: int) -> bool:
        if b"/." in path[prefix_length:] and not self.selection.hidden:
            self.found.left_out["hidden"] += 1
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


def _least_size(source: Source, selection: Selection) -> int:
    """A file that was named is wanted, whatever its size."""
    is_named = (
        selection.min_size
        and not source.is_listed
        and (is_stream(source.path) or os.path.isfile(source.path))
    )
    return 0 if is_named else min(selection.min_size, 1 << 62)


def list_files(
    sources: Sequence[Source], options: Sequence[tuple[Reading, Selection]], spooled: dict[str, str]
) -> Listing:
    """`spooled` has the files that hold what streams gave."""
    found = Collector(ThreadPoolExecutor(1))
    try:
        for number, (source, (reading, selection)) in enumerate(zip(sources, options, strict=True)):
            found.number = number
            walker = _Walker(found, selection, reading.max_size)
            may_be_globbed = len(sources) > 1 and not source.is_listed and source.place.may_be_file()
            if not (may_be_globbed and walker.is_replaced(os.fsencode(source.name))):
                walker.add_source(source, spooled.get(source.path, source.path))
        return found.listing(
            np.array(
                [_least_size(source, each[1]) for source, each in zip(sources, options, strict=True)],
                np.int64,
            )
        )
    finally:
        found.helper.shutdown(wait=False, cancel_futures=True)
