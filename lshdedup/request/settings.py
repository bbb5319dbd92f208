"""Frozen settings, grouped by how long they last. `options` has what a caller gives to change them."""

import math
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from importlib.util import find_spec
from typing import Any, NamedTuple, TypeVar

from lshdedup.errors import LshdedupError, UsageError
from lshdedup.record_formats import RECORD_FORMATS

MEGABYTE = 1 << 20
METRICS = ("jaccard", "cosine", "hamming", "euclidean")
SKETCHES = ("one-permutation", "classic")
WEIGHTS = ("none", "rarity")
KEEP = ("first", "longest", "shortest", "newest", "oldest")
LINKAGES = ("keeper", "connected")
READ_AS = ("auto", "text", *(name for name, format in RECORD_FORMATS.items() if format.can_be_chosen))
LONGEST_SHINGLE = 256
MOST_HASHES = 16384
LEAST_MEMORY = 64 * MEGABYTE
SIZES = {"memory", "max_size"}
# The options for the sources of `--against`, each with the one whose place it takes there.
REFERENCE_FIELDS = {"against_text_fields": "text_fields", "against_id_field": "id_field"}

Path = str | os.PathLike[str]
Settings = TypeVar("Settings", "Reading", "Selection", "Scheme", "Target", "Resources")


class _Unsaid(str):
    """A default that can be told from the same value when it is given."""


USUAL_KEEP: str = _Unsaid("first")


def flag(name: str) -> str:
    """An option's name on the command line."""
    return "--as" if name == "read_as" else "--" + name.replace("_fields", "_field").replace("_", "-")


def _require(settings: object, name: str, holds: bool, expected: str) -> None:
    if not holds:
        value = getattr(settings, name)
        shown = _size_as_typed(value) if name in SIZES else repr(value)
        raise UsageError(f"{flag(name)} must be {expected}, not {shown}.")


def _size_as_typed(size: int) -> str:
    return f"{size / MEGABYTE:g}MB" if size >= MEGABYTE else f"{size:,} bytes"


def _require_one_of(settings: object, name: str, choices: Sequence[str]) -> None:
    _require(settings, name, getattr(settings, name) in choices, "one of " + ", ".join(choices))


@dataclass(frozen=True)
class Selection:
    """Which files of a folder are read."""

    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    hidden: bool = False
    follow_links: bool = False


@dataclass(frozen=True)
class Reading:
    """How the files of one source become documents."""

    read_as: str = "auto"
    text_fields: tuple[str, ...] = ()
    id_field: str | None = None
    set_field: str | None = None
    vector_field: str | None = None
    encoding: str | None = None
    max_size: int = 256 * MEGABYTE
    extract_timeout: float = 60.0
    main_content: bool = False
    extract_with: tuple[str, ...] = ()
    may_run_commands: bool = False  # only those that this run was given; an index never stores it
    sheet: str | None = None

    def __post_init__(self) -> None:
        _require_one_of(self, "read_as", READ_AS)
        _require(self, "max_size", 0 < self.max_size <= 2048 * MEGABYTE, "above 0 and at most 2GB")
        _require(self, "extract_timeout", 0 < self.extract_timeout <= 86400, "above 0 and at most 86400")
        if sum(map(bool, (self.text_fields, self.set_field, self.vector_field))) > 1:
            raise UsageError("Give only one of --text-field, --set-field and --vector-field.")
        for rule in self.extract_with:
            parse_command(rule)
        if self.sheet is not None and self.read_as != "auto":
            raise UsageError("--sheet is for workbooks, which are not read under --as. Leave one out.")
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            _require(self, "encoding", False, "an encoding such as utf-8, cp1252 or shift_jis")

    @property
    def parser_memory(self) -> int:
        return 1024 * MEGABYTE + 4 * self.max_size

    @property
    def names_a_field(self) -> bool:
        return bool(self.text_fields or self.set_field or self.vector_field)


class Shingle(NamedTuple):
    unit: str
    size: int


@dataclass(frozen=True)
class Scheme:
    """How documents become what an index stores of them. It holds for the life of the index."""

    metric: str = "jaccard"
    shingle: str = "word:5"
    hex: bool = False
    min_words: int = 0
    content: str = "text"  # or set, or vector
    length: int = 0  # of every vector or string, once the first have been seen

    def __post_init__(self) -> None:
        _require_one_of(self, "metric", METRICS)
        _require_one_of(self, "content", ("text", "set", "vector"))
        is_shingle = (
            re.fullmatch(r"(word|char):[1-9][0-9]{0,3}", self.shingle) and self.window.size <= LONGEST_SHINGLE
        )
        _require(self, "shingle", bool(is_shingle), f"word:K or char:K with K from 1 to {LONGEST_SHINGLE}")
        _require(self, "min_words", self.min_words >= 0, "0 or more")
        if self.hex and self.metric != "hamming":
            raise UsageError("--hex goes with --metric hamming.")
        if self.content == "vector" and self.metric not in ("cosine", "euclidean"):
            raise UsageError("Vectors need --metric cosine or --metric euclidean.")
        if self.content == "set" and self.metric not in ("jaccard", "cosine"):
            raise UsageError("--set-field needs --metric jaccard or --metric cosine.")

    @property
    def window(self) -> Shingle:
        unit, size = self.shingle.split(":")
        return Shingle(unit, int(size))

    @property
    def is_shingled(self) -> bool:
        return self.content == "text" and self.metric != "hamming"

    @property
    def has_distance(self) -> bool:
        return self.metric in ("hamming", "euclidean")

    @property
    def needs_length(self) -> bool:
        return not self.length and (self.content == "vector" or self.metric == "hamming")


@dataclass(frozen=True)
class Target:
    """Which pairs are wanted, and how surely. It may differ from run to run."""

    threshold: float | None = None
    max_distance: float | None = None
    recall: float = 0.99
    hashes: int | None = None
    bands: int | None = None
    rows: int | None = None
    construction: str | None = None
    seed: int = 1
    sketch: str = "one-permutation"

    def __post_init__(self) -> None:
        _require(
            self, "threshold", self.threshold is None or 0 < self.threshold <= 1, "above 0 and at most 1"
        )
        distance = self.max_distance
        _require(self, "max_distance", distance is None or 0 <= distance < math.inf, "0 or more")
        _require(self, "recall", 0 < self.recall < 1, "above 0 and below 1")
        _require_one_of(self, "sketch", SKETCHES)
        for name in ("hashes", "bands", "rows"):
            value = getattr(self, name)
            _require(self, name, value is None or 1 <= value <= MOST_HASHES, f"from 1 to {MOST_HASHES}")
        if self.threshold is not None and self.max_distance is not None:
            raise UsageError("Give --threshold or --max-distance, not both.")
        if self.construction and (self.bands or self.rows):
            raise UsageError("Give --construction, or --bands and --rows, not both.")

    @property
    def is_planned(self) -> bool:
        return not (self.bands or self.rows or self.construction)


@dataclass(frozen=True)
class Resources:
    """What one run may use."""

    jobs: int | None = None
    memory: int | None = None
    scratch: str | None = None
    scheduler: str | None = None
    wait: bool = False

    def __post_init__(self) -> None:
        _require(self, "jobs", self.jobs is None or self.jobs >= 1, "1 or more")
        _require(self, "memory", self.memory is None or self.memory >= LEAST_MEMORY, "at least 64MB")


@lru_cache
def parse_command(rule: str) -> tuple[str, tuple[str, ...]]:
    """The glob and the arguments of one `--extract-with`."""
    glob, _, command = rule.partition("=")
    try:
        arguments = tuple(shlex.split(command))
    except ValueError as error:
        raise UsageError(f"--extract-with cannot split {command!r}: {str(error).lower()}.") from None
    if not (glob.strip() and arguments and arguments[0]) or "{}" in arguments[0] or "\0" in command:
        raise UsageError(f"--extract-with must be GLOB=COMMAND, such as '*.doc=antiword {{}}', not {rule!r}.")
    if operator := next((each for each in arguments if each in ("|", "<", ">", "&&", "||", "2>&1")), None):
        raise UsageError(
            f"--extract-with uses no shell, so {operator} has no meaning. Put the steps in a script."
        )
    return glob.strip(), arguments


@lru_cache
def require_web_extra() -> None:
    if not find_spec("trafilatura"):
        raise LshdedupError("--main-content needs trafilatura. Install the extra: pip install '.[web]'")


# An option that is given ends the remembered ones that it would otherwise clash with.
PLAN_OPTIONS = ("bands", "rows", "construction")
_SUPERSEDES = {
    "threshold": ("max_distance", *PLAN_OPTIONS),
    "max_distance": ("threshold", *PLAN_OPTIONS),
    "recall": PLAN_OPTIONS,
    "hashes": PLAN_OPTIONS,
    **dict.fromkeys(PLAN_OPTIONS, PLAN_OPTIONS),
}


def updated(settings: Settings, given: Mapping[str, Any]) -> Settings:
    """The settings with those of the given options that belong to them."""
    changes = {field.name: given[field.name] for field in fields(settings) if field.name in given}
    if all(getattr(settings, name) == value for name, value in changes.items()):
        return settings
    ended: dict[str, Any] = {old: None for name in changes for old in _SUPERSEDES.get(name, ())}
    return replace(settings, **(ended | changes))


def restored(kind: type[Settings], stored: Mapping[str, Any]) -> Settings:
    """Settings from their JSON form."""
    values: dict[str, Any] = {
        key: tuple(value) if isinstance(value, list) else value for key, value in stored.items()
    }
    return kind(**values)
