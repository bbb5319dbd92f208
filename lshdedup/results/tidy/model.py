"""The lines of a plan."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from lshdedup.results.groups.model import Group, Match
from lshdedup.results.quarantine.move import Move


@dataclass(frozen=True, slots=True)
class FolderLine:
    """A folder or an archive, all or most of which another folder holds."""

    keep: str
    copy: str
    relation: str  # identical, contained or overlapping
    bytes: int  # of the shared files
    shared: tuple[str, ...]  # the ids of the copy's files that the keeper holds too
    only_in_copy: tuple[str, ...]

    @property
    def files(self) -> int:
        return len(self.shared)

    def as_json(self) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in ("keep", "copy", "relation", "files", "bytes")}
        return {"kind": "folder", **fields, "only_in_copy": list(self.only_in_copy)}


@dataclass(frozen=True, slots=True)
class Member(Match):
    why: str = ""  # it goes, or stays
    date: str | None = None  # of a version

    def as_json(self) -> dict[str, Any]:
        return Match.as_json(self) | {"why": self.why} | ({"date": self.date} if self.date else {})


@dataclass(frozen=True, slots=True)
class TidyGroup(Group):
    """The copies of one file, or a family of versions, of which `keep` is the latest."""

    duplicates: tuple[Member, ...]
    spared: tuple[Member, ...] = ()
    kind: str = "copies"
    date: str | None = None

    def as_json(self) -> dict[str, Any]:
        head = {"kind": self.kind, "keep": self.keep} | ({"date": self.date} if self.date else {})
        return head | {"duplicates": [], "spared": []} | Group.as_json(self)


@dataclass(frozen=True)
class Plan:
    """What could go, each kind with the largest first. Iterating gives every line."""

    folders: list[FolderLine]
    copies: list[TidyGroup]
    versions: list[TidyGroup]
    moves: list[Move] = field(default_factory=list)  # with `to`: one for each sure copy

    def __iter__(self) -> Iterator[FolderLine | TidyGroup]:
        yield from self.folders
        yield from self.copies
        yield from self.versions

    @property
    def freed(self) -> int:
        """The bytes of the sure copies."""
        return sum(group.files[each.id].size for group in self.copies for each in group.duplicates)
