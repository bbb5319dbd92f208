"""The list that a walk makes, and the gathering of its files' stamps while the walk goes on."""

from collections import Counter, deque
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.files.stamps import STAMP, STAMP_FIELDS, Stamp, stamps_of

_FILES_AT_ONCE, _LOTS_AHEAD = 4096, 4

FOUND = np.dtype([*STAMP.descr, ("source", "i4"), ("linked", "?")])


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
class Collector:
    """Takes what a walk meets, as part of the source whose `number` it holds."""

    helper: Executor  # asks for the stamps of some files while more are listed
    files: _Files = field(default_factory=_Files)
    coming: deque[Future[Any]] = field(default_factory=deque)
    chunks: list[tuple[pa.Array, pa.Array, np.ndarray]] = field(default_factory=list)
    passed_over: list[PassedOver] = field(default_factory=list)
    unlisted: list[bytes] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    number: int = 0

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

    def listing(self, least_sizes: np.ndarray) -> Listing:
        """`least_sizes` has one for each source."""
        self.flush(0)
        nothing = arrays.binaries_of([]), arrays.binaries_of([]), np.empty(0, FOUND)
        paths, names, found = zip(nothing, *self.chunks, strict=True)
        columns = pa.concat_arrays(paths), pa.concat_arrays(names), np.concatenate(found)
        if (is_small := columns[2]["size"] < least_sizes[columns[2]["source"]]).any():
            self.left_out["too small"] += int(is_small.sum())
            rest = np.flatnonzero(~is_small)
            columns = arrays.take(columns[0], rest), arrays.take(columns[1], rest), columns[2][rest]
        return Listing(*columns, self.passed_over, self.unlisted, self.left_out)
