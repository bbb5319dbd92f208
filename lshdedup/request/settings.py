"""What an index stores of a request, with the defaults, grouped by how long it lasts."""

import os
import re
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from typing import NamedTuple

from lshdedup.errors import LshdedupError, UsageError
from lshdedup.system import shell

MEGABYTE = 1 << 20
KEEP = ("first", "longest", "shortest", "newest", "oldest")
LINKAGES = ("keeper", "connected")
MOST_HASHES = 16384
MOST_FIELDS = 64  # for `--each-field`; stored shingles depend on it
LEAST_MEMORY = 64 * MEGABYTE
SKETCHES = ("one-permutation", "classic")
PLAN_OPTIONS = ("bands", "rows", "construction")
# The options for the sources of `--against`, each with the one whose place it takes there.
REFERENCE_FIELDS = {"against_text_fields": "text_fields", "against_id_field": "id_field"}

# What the formats of chats call each speaker.
ROLES = {
    **dict.fromkeys(["user", "human", "prompter"], "user"),
    **dict.fromkeys(
        ["assistant", "gpt", "chatgpt", "bing", "bard", "model", "bot", "ai", "function_call"], "assistant"
    ),
    **dict.fromkeys(["system", "developer"], "system"),
    **dict.fromkeys(["tool", "function", "observation", "ipython"], "tool"),
}

Path = str | os.PathLike[str]


class _Unsaid(str):
    """A default that can be told from the same value when it is given."""


USUAL_KEEP: str = _Unsaid("first")


def flag(name: str) -> str:
    """An option's name on the command line."""
    return "--as" if name == "read_as" else "--" + name.replace("_fields", "_field").replace("_", "-")


def variable(flag: str) -> str:
    return "LSHDEDUP" + flag[1:].upper().replace("-", "_")


@dataclass(frozen=True)
class Selection:
    """Which files of a folder are read."""

    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    hidden: bool = False
    follow_links: bool = False
    min_size: int = 0
    archives: bool = False

    def for_inventory(self) -> "Selection":
        """All that is in the folders themselves."""
        return Selection(self.include, self.exclude, hidden=True, min_size=self.min_size)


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
    role: tuple[str, ...] = ()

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
    each_field: bool = False
    fields: int = 1  # that are measured apart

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

    @property
    def is_planned(self) -> bool:
        return not (self.bands or self.rows or self.construction)


@lru_cache
def parse_command(rule: str) -> tuple[str, tuple[str, ...]]:
    """The glob and the arguments of one `--extract-with`."""
    glob, _, command = rule.partition("=")
    try:
        arguments = tuple(shell.split(command))
    except ValueError as error:
        raise UsageError(f"--extract-with cannot split {command!r}: {str(error).lower()}.") from None
    if not (glob.strip() and arguments and arguments[0]) or "{}" in arguments[0] or "\0" in command:
        raise UsageError(f"--extract-with must be GLOB=COMMAND, such as '*.doc=antiword {{}}', not {rule!r}.")
    if operator := next((each for each in arguments if each in ("|", "<", ">", "&&", "||", "2>&1")), None):
        raise UsageError(
            f"--extract-with uses no shell, so {operator} has no meaning. Put the steps in a script."
        )
    return glob.strip(), arguments


def parse_shares(into: str) -> dict[str, float]:
    """The parts of `--into`."""
    shares: dict[str, float] = {}
    for part in into.split(","):
        name, _, share = (each.strip() for each in part.partition("="))
        if not (
            re.fullmatch(r"\w[\w.-]*", name)
            and re.fullmatch(r"(?:\d+\.?\d*|\.\d+)(?:e-\d+)?", share)
            and float(share)
        ):
            raise UsageError(
                f"--into needs names and shares above 0, such as train=0.8,test=0.2, not {part!r}."
            )
        if name.lower() in map(str.lower, shares):
            raise UsageError(f"--into names {name} twice.")
        shares[name] = float(share)
    if abs(sum(shares.values()) - 1) > 1e-6:
        raise UsageError(f"the shares of --into add up to {sum(shares.values()):g}, not to 1.")
    return shares


@lru_cache
def require_web_extra() -> None:
    if not find_spec("trafilatura"):
        raise LshdedupError("--main-content needs trafilatura. Install the extra: pip install '.[web]'")
