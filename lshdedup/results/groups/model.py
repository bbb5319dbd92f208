"""A group of duplicates, as `groups` prints it and as `quarantine`, `filter` and `report` take it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, slots=True)
class Match:
    """A document, and how close it is to a keeper or a query."""

    id: str
    similarity: float
    distance: float | None = None
    # These two follow from the documents, so they take no part in telling two matches apart.
    relation: str | None = field(default=None, compare=False)  # identical, same-text or similar, if known
    differs: tuple[str, ...] = field(default=(), compare=False)  # words, numbers, symbols, kinds of extras
    a_in_b: float | None = None  # with `contained`: the share of the keeper or query that this document holds
    b_in_a: float | None = None  # and the share of this document that the keeper or query holds
    fields: Mapping[str, Any] | None = field(
        default=None, compare=False, repr=False
    )  # with `auto`, `explain`

    def as_json(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"id": self.id, "similarity": self.similarity}
        if self.distance is not None:
            fields["distance"] = self.distance
        if self.a_in_b is not None:
            fields |= {"a_in_b": self.a_in_b, "b_in_a": self.b_in_a}
        if self.relation is not None:
            fields |= {"relation": self.relation, "differs": list(self.differs)}
        if self.fields is not None:
            fields["fields"] = self.fields
        return fields


@dataclass(frozen=True, slots=True)
class ComparedFile:
    """What a file was when it was compared: enough to tell whether it still is."""

    path: str  # absolute
    size: int
    digest: str  # of the bytes on disk: `mmh3.mmh3_x64_128_digest(data).hex()`
    reference: bool = False  # named by `--against`, so never to be moved
    bundle: str | None = None  # a path: the files that name the same one move all or not at all

    def as_json(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"path": self.path, "size": self.size, "digest": self.digest}
        if self.bundle:
            fields["bundle"] = self.bundle
        return {**fields, "reference": True} if self.reference else fields


@dataclass(frozen=True, slots=True)
class Group:
    """A keeper and its duplicates.

    `files` has the members that are whole files, and `digests` the records. Both go by id, so that a person
    who edits a saved group can swap or delete ids and touch nothing else. The `spared` match the keeper too,
    but hold something that it lacks, so they stay. The `kept` stay because a person chose so.
    """

    keep: str
    duplicates: tuple[Match, ...]
    files: Mapping[str, ComparedFile] = field(default_factory=dict)
    spared: tuple[Match, ...] = ()
    sources: tuple[str, ...] = field(default=(), compare=False)  # the folders searched, where links may be
    kept: tuple[Match, ...] = ()
    digests: Mapping[str, str] = field(default_factory=dict, compare=False)
    keep_in: str | None = field(default=None, compare=False)  # the path of a record, if others are elsewhere

    def digest(self, id: str) -> str | None:
        """Of a member's content when it was compared."""
        return self.files[id].digest if id in self.files else self.digests.get(id)

    def _members(self, matches: tuple[Match, ...]) -> list[dict[str, Any]]:
        entries = [each.as_json() for each in matches]
        for entry in entries:
            if digest := self.digest(entry["id"]):
                entry["digest"] = digest
        return entries

    def as_json(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"keep": self.keep, "duplicates": self._members(self.duplicates)}
        if self.spared:
            fields["spared"] = self._members(self.spared)
        if self.kept:
            fields["kept"] = self._members(self.kept)
        if self.digests:
            fields["digests"] = dict(self.digests)
        if self.keep_in:
            fields["keep_in"] = self.keep_in
        if self.files:
            fields["files"] = {name: file.as_json() for name, file in self.files.items()}
        if self.files and self.sources:
            fields["sources"] = list(self.sources)
        return fields
