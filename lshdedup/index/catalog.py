"""The files that an index knows, in source order, and where their documents are."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.index.files import Folder, StoredFile
from lshdedup.record_formats import RECORD_FORMATS, has_columns
from lshdedup.sources.decoding.compression import SUFFIXES
from lshdedup.sources.files.stamps import STAMP
from lshdedup.sources.versions import ONCE_TEXT, READER_VERSIONS, READERS
from lshdedup.storage import access_costs, place_at
from lshdedup.storage.member import MemberPlace

FORMATS = (None, *RECORD_FORMATS)  # stored by position
SIGNS_OF_CHANGE = ("size", "modified", "changed", "inode")  # a device's number may differ from boot to boot
FACTS = np.dtype(
    [
        *STAMP.descr,
        ("options", "i4"),
        ("named", "u1"),
        ("format", "u1"),
        ("state", "u1"),
        ("digest_low", "u8"),
        ("digest_high", "u8"),
        ("reader", "u1"),
        ("reader_version", "u2"),
        ("was_reported", "u1"),
    ]
)
# Consecutive rows of a part that belong to one file. A record's row in the file is its own plus `row_base`.
SPAN = np.dtype([("file", "i8"), ("part", "i8"), ("first", "i8"), ("count", "i8"), ("row_base", "i8")])
_SPAN_FIELDS = ("part", "first", "count", "row_base")


class State(IntEnum):
    CURRENT = 0
    UNREAD = 1  # any spans are of an earlier version
    FAILED = 2
    UNSETTLED = 3  # read so soon after a change that a second one might not show in its times


READ_STATES = (State.CURRENT, State.UNSETTLED)


@dataclass(frozen=True)
class Catalog:
    paths: pa.Array
    names: pa.Array
    sources: pa.Array
    facts: np.ndarray
    spans: np.ndarray  # in the order of their files, then of their rows

    def __len__(self) -> int:
        return len(self.facts)

    @classmethod
    def read(cls, stored: StoredFile | None) -> "Catalog":
        if stored is None:
            nothing = arrays.binaries_of([])
            return cls(nothing, nothing, nothing, np.empty(0, FACTS), np.empty(0, SPAN))
        table = stored.parquet().read(use_threads=False)
        facts = np.zeros(len(table), FACTS)  # what format 1 lacks stays 0, which is no reader's version
        for name in {*(FACTS.names or ())} & {*table.column_names}:
            facts[name] = arrays.to_numpy(table[name])
        lists = arrays.whole(table["spans"])
        spans = np.empty(len(lists.values), SPAN)
        spans["file"] = np.repeat(np.arange(len(table)), np.diff(arrays.offsets_of(lists)))
        for name in _SPAN_FIELDS:
            spans[name] = arrays.to_numpy(lists.values.field(name))
        paths, names, sources = (arrays.whole(table[name]) for name in ("path", "name", "source"))
        return cls(paths, names, sources, facts, spans)

    def write(self, folder: Folder) -> StoredFile:
        fields = pa.StructArray.from_arrays(
            [arrays.from_numpy(self.spans[name]) for name in _SPAN_FIELDS], _SPAN_FIELDS
        )
        columns = {"path": self.paths, "name": self.names, "source": self.sources}
        columns |= {name: arrays.from_numpy(self.facts[name]) for name in FACTS.names or ()}
        columns["spans"] = arrays.lists(fields, np.searchsorted(self.spans["file"], np.arange(len(self) + 1)))
        table = pa.Table.from_arrays(list(columns.values()), list(columns))
        return folder.write_tables("files", None, table.schema, [table], "snappy")

    def equals(self, other: "Catalog") -> bool:
        return self is other or (
            self.facts.tobytes() == other.facts.tobytes()
            and self.spans.tobytes() == other.spans.tobytes()
            and all(map(pa.Array.equals, self._strings, other._strings))
        )

    @property
    def _strings(self) -> tuple[pa.Array, pa.Array, pa.Array]:
        return self.paths, self.names, self.sources

    def take(self, files: np.ndarray) -> "Catalog":
        """Those files, each at most once, in that order."""
        if len(files) == len(self) and (np.diff(files) > 0).all():
            return self
        paths, names, sources = (arrays.take(column, files) for column in self._strings)
        position = np.full(len(self), -1)
        position[files] = np.arange(len(files))
        return Catalog(paths, names, sources, self.facts.take(files), renumbered(self.spans, position))

    def plus(self, other: "Catalog") -> "Catalog":
        if not len(self):
            return other
        paths, names, sources = map(pa.concat_arrays, zip(self._strings, other._strings, strict=True))
        later = renumbered(other.spans, len(self) + np.arange(len(other)))
        return Catalog(
            paths,
            names,
            sources,
            np.concatenate([self.facts, other.facts]),
            np.concatenate([self.spans, later]),
        )

    def with_spans(self, files: np.ndarray, spans: Sequence[np.ndarray]) -> "Catalog":
        """With these spans for those files, instead of what they had."""
        joined = np.concatenate([self.spans.compress(~np.isin(self.spans["file"], files)), *spans])
        return replace(self, spans=joined.take(np.argsort(joined["file"], kind="stable")))

    @property
    def unread(self) -> int:
        return int(np.count_nonzero(self.facts["state"] == State.UNREAD))

    @property
    def has_columns(self) -> np.ndarray:
        return np.array(list(map(has_columns, FORMATS)))[self.facts["format"]]

    @property
    def is_outdated(self) -> np.ndarray:
        """Which files were read by another version of their reader than today's."""
        today = np.array([*READER_VERSIONS, -1]).take(self.facts["reader"], mode="clip")
        differs = np.isin(self.facts["state"], READ_STATES) & (self.facts["reader_version"] != today)
        is_text = (self.facts["reader"] == READERS.index("text")) & (self.facts["reader_version"] == 1)
        if is_text.any():
            differs &= ~is_text | arrays.ends_with(self.paths, ONCE_TEXT, ["", *SUFFIXES])
        return differs

    @property
    def is_member(self) -> np.ndarray:
        """Which files are in an archive."""
        is_member = access_costs(self.paths) > 0
        for file in np.flatnonzero(is_member).tolist():
            is_member[file] = isinstance(place_at(self.paths[file].as_py()), MemberPlace)
        return is_member

    def holds(self, path: str) -> bool:
        """Whether a resolved path is one of the files, or a hard link to one."""
        if not os.path.isdir(path) and self.under([os.fsencode(path)]).any():
            return True
        if not os.path.isfile(path):
            return False
        status = os.stat(path)
        alike = (self.facts["inode"] == status.st_ino) & (self.facts["device"] == status.st_dev)
        others = arrays.take(self.paths, np.flatnonzero(alike)).to_pylist()
        return any(os.path.exists(other) and os.path.samefile(other, path) for other in others)

    def from_source(self, root: bytes) -> np.ndarray:
        """Which files are at or under a path, or were reached from it through links."""
        return self.under([root]) | (arrays.positions_in(self.sources, arrays.binaries_of([root])) >= 0)

    def under(self, roots: Sequence[bytes]) -> np.ndarray:
        """Which files are one of the paths, or inside one."""
        inside = arrays.positions_in(self.paths, arrays.binaries_of(roots)) >= 0
        for root in set(roots) - set(self.paths.filter(arrays.from_numpy(inside)).to_pylist()):
            inside |= arrays.to_mask(pc.starts_with(self.paths, os.fsencode(place_at(root).prefix)))
        return inside


def order_by(*keys: pa.Array) -> np.ndarray:
    """The positions that sort by the first key, then by the next."""
    table = pa.Table.from_arrays(keys, [str(position) for position in range(len(keys))])
    order = pc.sort_indices(table, [(name, "ascending") for name in table.column_names])
    return arrays.to_numpy(order).astype(int)


def renumbered(spans: np.ndarray, position: np.ndarray) -> np.ndarray:
    """The spans with each file at its new position, and without those of files at -1."""
    moved = spans.compress(position[spans["file"]] >= 0)
    moved["file"] = position[moved["file"]]
    return moved.take(np.argsort(moved["file"], kind="stable"))
