"""What it takes to declare an option. Its flag, variable, config key and keyword all follow from that."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

from lshdedup.errors import UsageError
from lshdedup.request.settings import MEGABYTE, flag

Value = TypeVar("Value")
Kind = Literal["text", "line", "path", "size", "int", "float", "switch", "on or off"]


class Origin(Enum):
    ASKED = auto()  # a flag or a keyword
    VARIABLE = auto()
    CONFIG = auto()
    INDEX = auto()
    IMPLIED = auto()  # by other options, or by the sources


class Given(NamedTuple):
    value: Any
    origin: Origin


class Check(NamedTuple):
    holds: Callable[[Any], object]
    expected: str


@dataclass(frozen=True)
class Section:
    """Options that commands take together. Each is an attribute, which gives the value in this request."""

    TITLE: ClassVar[str]
    given: Mapping[str, Given] = field(default_factory=dict)


@dataclass
class Option(Generic[Value]):
    kind: Kind
    metavar: str | None
    help: str
    default: Any = None  # None wherever an index may remember a value: `settings` has those defaults
    check: Check | None = None
    choices: tuple[str, ...] = ()
    repeats: bool = False
    short: str | None = None
    has_variable: bool = True
    is_named: bool = False  # the functions that take it name it themselves, so it is not among `Options`
    name: str = field(init=False)
    title: str = field(init=False)  # under which help lists it

    def __set_name__(self, section: type[Section], name: str) -> None:
        self.name, self.title = name, section.TITLE

    def __get__(self, request: Section, _: type) -> Value:
        value: Value = given.value if (given := request.given.get(self.name)) else self.default
        return value

    def taken(self, value: Any) -> Any:
        """The value in its one type, or None if it asks for nothing. Refuses one that is wrong by itself."""
        if value is None:
            return None
        if not self.repeats:
            value = self._checked(value)
        else:
            value = tuple(
                map(self._checked, [value] if isinstance(value, str | bytes | int | os.PathLike) else value)
            )
        return None if value == self.default else value

    def _checked(self, value: Any) -> Any:
        if self.kind == "path":
            value = os.fsdecode(value)
        elif self.kind in ("text", "line"):
            value = str(value)  # a data frame's columns may have numbers for names
        elif self.kind == "size":
            value = self._bytes(value)
        elif self.kind == "switch":
            value = bool(value)
        if self.choices and value not in self.choices:
            self._refuse("one of " + ", ".join(self.choices), repr(value))
        if self.check and not self.check.holds(value):
            self._refuse(self.check.expected, _size_as_typed(value) if self.kind == "size" else repr(value))
        return value

    def _bytes(self, size: int | str) -> int:
        match = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?(?:([kmgt])i?)?b?", str(size).strip().lower())
        if not match:
            return self._refuse("a size such as 500MB or 2GB", repr(size))
        return int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " "))

    def _refuse(self, expected: str, shown: str) -> Any:
        raise UsageError(f"{flag(self.name)} must be {expected}, not {shown}.")


def _size_as_typed(size: int) -> str:
    return f"{size / MEGABYTE:g}MB" if size >= MEGABYTE else f"{size:,} bytes"


def text(metavar: str, help: str, kind: Kind = "text", **rest: Any) -> Option[str | None]:
    return Option(kind, metavar, help, **rest)


def texts(metavar: str, help: str, kind: Kind = "text", **rest: Any) -> Option[tuple[str, ...]]:
    return Option(kind, metavar, help, default=(), repeats=True, **rest)


def whole(help: str, check: Check | None = None, **rest: Any) -> Option[int | None]:
    return Option("int", "N", help, check=check, **rest)


def number(metavar: str, help: str, check: Check, **rest: Any) -> Option[float | None]:
    return Option("float", metavar, help, check=check, **rest)


def size(help: str, check: Check | None = None) -> Option[int | None]:
    return Option("size", "SIZE", help, check=check)


def switch(help: str, **rest: Any) -> Option[bool]:
    return Option("switch", None, help, default=False, **rest)


def on_or_off(help: str) -> Option[bool | None]:
    """A switch that an index remembers, and that a later run must be able to turn off."""
    return Option("on or off", None, help)
