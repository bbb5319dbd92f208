"""What callers give as sources: paths, streams, or documents in memory."""

import json
import os
import shutil
import sys
from collections.abc import Iterable, Mapping, Sized
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, Protocol

from lshdedup.errors import LshdedupError, UsageError
from lshdedup.request.settings import Path
from lshdedup.sources.files.named import (
    REFERENCE_TABLE,
    STANDARD_INPUT,
    TABLE,
    Source,
    is_stream,
    unreadable_source,
)
from lshdedup.sources.frames.kinds import Frame, column_frame, table_frame
from lshdedup.storage import place_at
from lshdedup.system.paths import slashed
from lshdedup.workspace import Workspace

_MOST_FOLDERS = 8


class ArrowStream(Protocol):
    """What the tables of pandas, Polars and Arrow have in common."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


References = Path | Iterable[Path] | ArrowStream | Frame
Sources = References | Iterable[tuple[str | int, str | None]] | Mapping[str, str]


def as_names(paths: Path | Iterable[Path] | None) -> list[str]:
    if paths is None:
        return []
    return list(map(os.fsdecode, [paths] if isinstance(paths, str | bytes | os.PathLike) else paths))


class InMemory(Source):
    """Documents that a caller handed over. They are spooled in one shape, whatever the options say."""


class Reference(Source):
    """A source of `--against`, whose fields may have names of their own."""


@dataclass(frozen=True)
class Table(Source):
    """A caller's table. Only the wanted columns are spooled, so `spool_tables` waits until they are known."""

    frame: Frame = field(kw_only=True, compare=False)


class ReferenceTable(Table, Reference):
    pass


@dataclass(frozen=True)
class Inputs:
    sources: tuple[Source, ...] = ()
    references: tuple[Source, ...] = ()
    documents: Iterable[Any] | None = None  # of (id, text); they take the place of standard input
    spooled: Mapping[str, str] = field(default_factory=dict)  # what `spool` gave, if it has been called

    @classmethod
    def of(
        cls,
        sources: Sources = (),
        against: References = (),
        files: Iterable[Path] = (),
    ) -> "Inputs":
        if (frame := table_frame(sources)) or sources is None:
            sources = ()
        if isinstance(sources, Mapping) and _are_columns(sources):
            raise UsageError(
                "This dict holds columns, but a dict is taken as texts by id. "
                'Give zip(columns["id"], columns["text"]).'
            )
        given: Any = sources.items() if isinstance(sources, Mapping) else sources
        documents = None
        if not isinstance(given, str | bytes | os.PathLike):
            rest = iter(given)
            first = next(rest, None)
            given = () if first is None else chain([first], rest)
            if isinstance(first, tuple | list):
                given, documents = (), given
        named = [*map(Source.named, as_names(given)), *(Source.named(name, True) for name in as_names(files))]
        if documents is not None:
            named.insert(0, InMemory(STANDARD_INPUT, STANDARD_INPUT))
        if frame:
            named.insert(0, Table(TABLE, STANDARD_INPUT, frame=frame))
        inputs = cls(_each_once(named), _references(against), documents)
        if both := {source.path for source in inputs.sources} & {source.path for source in inputs.references}:
            raise UsageError(
                f"{min(both)} is both a source and --against. Leave --against out to search within it."
            )
        for source in inputs.all:
            if not (source.is_listed or is_stream(source.path)) and (
                error := place_at(source.name).absence()
            ):
                raise unreadable_source(source, error) from error
        return inputs

    @property
    def all(self) -> tuple[Source, ...]:
        return self.sources + self.references

    def check_rebuild(self, rebuild: bool) -> None:
        if rebuild and not self.sources:
            raise UsageError("--rebuild needs the sources to build from.")

    def folders(self) -> tuple[str, ...]:
        """The local ones, or if there are many the folder that holds them all."""
        found = tuple(each.path for each in self.all if not each.is_listed and os.path.isdir(each.path))
        with suppress(ValueError):  # they are on several drives
            return found if len(found) <= _MOST_FOLDERS else (slashed(os.path.commonpath(found)),)
        return found

    def spool(self, workspace: Workspace) -> dict[str, str]:
        """Put each stream in a scratch file, for all cores to read at once, and `filter` a second time."""
        if self.spooled:
            return dict(self.spooled)
        streams = (each.path for each in self.all if is_stream(each.path) and not isinstance(each, Table))
        spooled = {stream: workspace.new_path() for stream in streams}
        for stream, path in spooled.items():
            with workspace.writing(), open(path, "xb") as file:
                if stream == STANDARD_INPUT and self.documents is not None:
                    file.writelines(
                        json.dumps({"id": str(id), "text": text}).encode() + b"\n"
                        for id, text in self.documents
                    )
                else:
                    with _opened(stream) as source:
                        shutil.copyfileobj(source, file, 1 << 20)
        return spooled


def _references(against: Any) -> tuple[Source, ...]:
    if frame := table_frame(against):
        return (ReferenceTable(REFERENCE_TABLE, REFERENCE_TABLE, frame=frame),)
    return _each_once(map(Reference.named, as_names(against)))


def refuse_texts_as_paths(sources: Any) -> None:
    first = next(iter(sources), None) if column_frame(sources) else None
    if isinstance(first, str) and len(first.split()) > 1 and place_at(first).absence():
        raise LshdedupError(
            f"{first[:200]} does not exist. A list of strings names files: to compare the strings "
            "themselves, give pyarrow.array(strings), or call `deduplicate`."
        )


def _are_columns(mapping: Mapping[Any, Any]) -> bool:
    """A text may be a list of words too, so the names must speak for it."""
    values = mapping.values()
    return bool({"id", "text"} & mapping.keys()) and all(
        isinstance(each, Sized) and not isinstance(each, str | bytes) for each in values
    )


def _opened(stream: str) -> Any:
    if stream == STANDARD_INPUT:
        if sys.stdin is None:
            raise LshdedupError("standard input is closed. Pipe the records in, or name a file.")
        return nullcontext(sys.stdin.buffer)
    try:
        return open(stream, "rb")
    except OSError as error:
        raise unreadable_source(Source.named(stream), error) from error


def _each_once(sources: Iterable[Source]) -> tuple[Source, ...]:
    """Each by its first name, or by its first own name if that one is a link's."""
    first: dict[str, Source] = {}
    for source in sources:
        known = first.setdefault(source.path, source)
        if known is not source and os.path.islink(known.name) and not os.path.islink(source.name):
            first[source.path] = replace(source, is_listed=known.is_listed and source.is_listed)
    return tuple(first.values())
