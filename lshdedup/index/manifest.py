"""`manifest.json`: the settings of an index, and the files that count."""

import json
import math
import os
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field, fields, is_dataclass, replace
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

import mmh3

from lshdedup.errors import LshdedupError
from lshdedup.index.files import StoredFile, is_own_name
from lshdedup.index.ignored import Ignored
from lshdedup.index.parts import MOST_ROWS, Part
from lshdedup.request.making import restored
from lshdedup.request.settings import Reading, Scheme, Selection, Target
from lshdedup.sources.files.walk import INDEX_MARKER

MANIFEST = "manifest.json"
FORMAT = "lshdedup-index"
FORMAT_VERSION = 3

_SINGLE_FILES = ("catalog", "reported", "told", "digests", "dropped")

SourceOptions = tuple[Reading, Selection]
_annotations: Callable[[Any], dict[str, Any]] = cache(get_type_hints)
# As in a call: 1 will do for True, and for 1.0.
_STAND_INS = {bool: int, float: int | float}


class DamagedManifestError(LshdedupError):
    pass


@dataclass(frozen=True)
class Unfinished:
    """How far a large file of records had been read."""

    identity: str  # of the file's path, size, times and options
    stop: int
    rows: int
    spans: tuple[tuple[int, int, int, int], ...]


@dataclass(frozen=True)
class Manifest:
    scheme: Scheme = Scheme()  # noqa: RUF009
    target: Target = Target()  # noqa: RUF009
    plan: str | None = None
    planned_for: int = 0  # documents
    options: tuple[SourceOptions, ...] = ()  # a file names its own by position; a new source gets the first
    parts: tuple[Part, ...] = ()
    catalog: StoredFile | None = None
    reported: StoredFile | None = None
    unfinished: Unfinished | None = None
    passed_over: tuple[tuple[str, str, str, str], ...] = ()  # source, name, reason, detail
    repeated_ids: int = 0  # how many the latest warning spoke of
    ignored: Ignored | None = None
    told: StoredFile | None = None  # what `tidy --new` has reported
    digests: StoredFile | None = None  # that `tidy` took, by the files' stamps
    dropped: StoredFile | None = None  # by `filter --append`
    weights: str = "none"  # that `--auto` chose, along with the scheme and the target
    stored_version: int = field(default=FORMAT_VERSION, compare=False)  # every write has today's

    @property
    def unfinished_parts(self) -> set[int]:
        return {span[0] for span in self.unfinished.spans} if self.unfinished else set()

    def files(self) -> Iterator[StoredFile]:
        yield from filter(None, [getattr(self, name) for name in _SINGLE_FILES])
        yield from filter(None, [self.ignored and self.ignored.shingles])
        for part in self.parts:
            yield from part.files()

    def with_files(self, change: Callable[[StoredFile], StoredFile | None]) -> "Manifest":
        """With each file replaced. A part goes when its documents or shingles do."""
        parts = tuple(filter(None, (part.with_files(change) for part in self.parts)))
        single: dict[str, Any] = {
            name: (file := getattr(self, name)) and change(file) for name in _SINGLE_FILES
        }
        if (ignored := self.ignored) and ignored.shingles:
            ignored = replace(ignored, shingles=change(ignored.shingles))
        return replace(self, parts=parts, ignored=ignored, **single)

    def allowing(self, commands: tuple[str, ...]) -> "Manifest":
        """Where it notes just these commands of `--extract-with`, they may run."""
        if not commands:
            return self
        options = tuple(
            (replace(reading, may_run_commands=reading.extract_with == commands), selection)
            for reading, selection in self.options
        )
        return replace(self, options=options)

    def to_bytes(self) -> bytes:
        unstored = ("folder", "stored_version", "may_run_commands")
        content = asdict(
            self, dict_factory=lambda items: {key: value for key, value in items if key not in unstored}
        )
        stored = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            **content,
            "checksum": _checksum(content),
        }
        return json.dumps(stored, indent=1).encode() + b"\n"


def _checksum(content: dict[str, Any]) -> str:
    return mmh3.mmh3_x64_128_digest(json.dumps(content, sort_keys=True).encode()).hex()


def _from_json(folder: str, content: dict[str, Any]) -> Manifest:
    def file(stored: dict[str, Any] | None) -> Any:
        if stored and not is_own_name(stored["name"]):
            raise ValueError(stored["name"])
        return stored and StoredFile(folder, **stored)

    def part(stored: dict[str, Any]) -> Part:
        if not 0 <= stored["rows"] <= MOST_ROWS:
            raise ValueError(stored["rows"])
        return Part(
            **stored
            | {kind: file(stored[kind]) for kind in ("documents", "shingles", "signatures", "buckets")}
        )

    def reading(stored: dict[str, Any]) -> Reading:
        return replace(restored(Reading, stored), may_run_commands=False)  # whoever wrote the file

    unfinished, scheme, ignored = content["unfinished"], content["scheme"], content.get("ignored")
    scheme["min_words"] = math.ceil(scheme["min_words"])  # a caller may have written 1e3
    return Manifest(
        restored(Scheme, scheme),
        restored(Target, content["target"]),
        content["plan"],
        content["planned_for"],
        tuple((reading(one), restored(Selection, other)) for one, other in content["options"]),
        tuple(map(part, content["parts"])),
        file(content["catalog"]),
        file(content["reported"]),
        unfinished and Unfinished(**unfinished | {"spans": tuple(map(tuple, unfinished["spans"]))}),
        tuple(map(tuple, content["passed_over"])),
        content["repeated_ids"],
        ignored and Ignored(tuple(ignored["sources"]), ignored["digest"], file(ignored["shingles"])),
        file(content.get("told")),
        file(content.get("digests")),
        file(content.get("dropped")),
        weights="rarity" if content.get("weights") == "rarity" else "none",
    )


def read_manifest(folder: str) -> Manifest | None:
    """None where an index may be started: no folder, or an empty one."""
    try:
        names = set(os.listdir(folder)) - {"lost+found"}
        data = b""
        if MANIFEST in names:
            with open(os.path.join(folder, MANIFEST), "rb") as file:
                data = file.read(1 << 30)
    except FileNotFoundError:
        return None
    except OSError as error:
        raise LshdedupError(f"cannot open the index {folder}: {error.strerror}. Check the path.") from error
    if not names or (INDEX_MARKER in names and not names & {MANIFEST, "files", "documents"}):
        return None
    try:
        content = json.loads(data)
        if content.pop("format") != FORMAT:
            raise KeyError(FORMAT)
        if (version := content.pop("format_version")) > FORMAT_VERSION:
            raise LshdedupError(
                f"{folder} is an index of the newer format {version}, and this lshdedup reads up to "
                f"{FORMAT_VERSION}. Upgrade lshdedup, or name another folder with --index."
            )
        if content.pop("checksum") != _checksum(content):
            raise ValueError("checksum")
        manifest = replace(_from_json(folder, content), stored_version=version)
        if not _conforms(manifest, Manifest):
            raise TypeError(manifest)
        return manifest
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        if INDEX_MARKER in names:
            raise DamagedManifestError(
                f"{os.path.join(folder, MANIFEST)} is damaged or missing. Run with the sources and --rebuild."
            ) from error
        raise LshdedupError(
            f"{folder} is not an index, and is not empty. Name a new or empty folder with --index."
        ) from error


def _conforms(value: Any, kind: Any) -> bool:
    """Whether stored values have the types that their classes declare. A checksum shows only accidents."""
    inner = get_args(kind)
    if isinstance(kind, UnionType):
        return any(_conforms(value, one) for one in inner)
    if get_origin(kind) is tuple:
        if not isinstance(value, tuple):
            return False
        kinds = inner[:1] * len(value) if inner[-1] is ... else inner
        return len(kinds) == len(value) and all(map(_conforms, value, kinds))
    if not isinstance(value, _STAND_INS.get(kind, get_origin(kind) or kind)):
        return False
    return not is_dataclass(kind) or all(
        _conforms(getattr(value, field.name), _annotations(type(value))[field.name]) for field in fields(kind)
    )
