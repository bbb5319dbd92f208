"""Which fields of a record are wanted, and how their names are resolved."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from itertools import islice
from typing import Any

from lshdedup.errors import Reason, UnreadableError
from lshdedup.request.settings import ROLES, Reading

ABSENT: Any = object()  # as opposed to null
RECORDS_TO_SEARCH = 1000  # a field that none of this many first records has is taken for a mistake
_FIELDS_TO_LIST = 40


class Kind(StrEnum):
    TEXT = "text"
    SET = "set"
    VECTOR = "vector"


@dataclass(frozen=True)
class WantedFields:
    fields: tuple[str, ...]  # what makes the value; several only for text
    id_field: str
    max_size: int
    kind: Kind = Kind.TEXT
    needs_id: bool = False
    is_lenient: bool = False  # a field may be absent, and what makes no text is given as JSON
    roles: frozenset[str] = frozenset()  # whose turns count in a chat, by all their names; none for all

    @classmethod
    def of(cls, reading: Reading) -> "WantedFields":
        if reading.vector_field is not None:
            kind, fields = Kind.VECTOR, [reading.vector_field]
        elif reading.set_field:
            kind, fields = Kind.SET, [reading.set_field]
        else:
            kind, fields = Kind.TEXT, list(reading.text_fields or ["text"])
        roles = frozenset(name for name, role in ROLES.items() if role in map(ROLES.get, reading.role))
        id_field = reading.id_field
        return cls(tuple(fields), id_field or "id", reading.max_size, kind, bool(id_field), roles=roles)

    @property
    def columns(self) -> set[str]:
        """The keys, at the top of a record, under which the fields may lie."""
        return {path[0] for name in self.fields for path in key_paths(name)}

    @property
    def most_held(self) -> int:
        """In CSV and JSON a record must be parsed to find its end, even if it is then too large."""
        return max(self.max_size, 32 << 20)

    @property
    def required(self) -> tuple[str, ...]:
        if self.is_lenient:
            return ()
        return (*self.fields, self.id_field) if self.needs_id else self.fields

    def require(self, has: Callable[[str], bool], present: Iterable[str]) -> None:
        """Refuse a file that lacks a required field, and list those that are present."""
        missing = next((name for name in self.required if not has(name)), None)
        if missing is None:
            return
        names = list(dict.fromkeys(present))
        listed = ", ".join(repr(name[:60]) for name in names[:_FIELDS_TO_LIST]) or "none"
        if len(names) > _FIELDS_TO_LIST:
            listed += f" and {len(names) - _FIELDS_TO_LIST} more"
        fault = f"there is no field {missing!r}" if missing else "no field of vectors was named"
        flag = f"--{self.kind}-field" if missing in self.fields else "--id-field"
        flag += ", let a search choose with --auto" if flag == "--text-field" else ""
        raise UnreadableError(
            Reason.MISSING_FIELD,
            f"{fault}; the fields are {listed}. Choose one with {flag}, "
            "or read the file as one document with --as text",
        )

    def require_in(self, records: Iterable[Any]) -> None:
        """The same for JSON, where the first records have to stand in for a schema."""
        unseen, present, strays, objects = set(self.required), dict[str, None](), 0, 0
        for record in islice(records, RECORDS_TO_SEARCH):
            if not isinstance(record, dict):
                strays += 1
                continue
            objects += 1
            unseen = {name for name in unseen if look_up(record, name) is ABSENT}
            if not unseen:
                return
            present.update(dict.fromkeys(islice(dotted_keys(record), 1000)))
        if objects:
            self.require(lambda name: name not in unseen, present)
        elif strays and unseen:
            raise UnreadableError(
                Reason.MALFORMED,
                "it does not start with JSON objects. Say what it holds with --as json, --as csv, "
                "--as lines or --as text",
            )

    def lacking(self) -> UnreadableError:
        return UnreadableError(
            Reason.MISSING_FIELD, "the record has no " + " or ".join(map(repr, self.fields))
        )

    def too_large(self) -> UnreadableError:
        return UnreadableError(
            Reason.TOO_LARGE, f"a record is over {self.max_size:,} bytes; raise --max-size"
        )


@cache
def key_paths(name: str) -> tuple[tuple[str, ...], ...]:
    """The chains of keys that a dotted name may mean, the most literal first."""
    parts = name.split(".")
    return tuple((*parts[:depth], ".".join(parts[depth:])) for depth in range(len(parts)))


def follow(record: Any, path: tuple[str, ...]) -> Any:
    """Through a list of objects, the path gives a list: null for those that lack it, unless all do."""
    for depth, key in enumerate(path):
        if isinstance(record, list):
            found = [follow(item, path[depth:]) if isinstance(item, dict) else ABSENT for item in record]
            if found and all(value is ABSENT for value in found):
                return ABSENT
            return [None if value is ABSENT else value for value in found]
        if not isinstance(record, dict):
            return None if record is None else ABSENT
        record = record.get(key, ABSENT)
    return record


def look_up(record: dict[str, Any], name: str) -> Any:
    """The first value that the name reaches and that is not null; else None if there was a null."""
    found = ABSENT
    for path in key_paths(name):
        value = follow(record, path)
        if value is None:
            found = None
        elif value is not ABSENT:
            return value
    return found


def dotted_keys(record: Any, depth: int = 3) -> Iterator[str]:
    for key, value in record.items() if isinstance(record, dict) else ():
        if isinstance(value, dict) and value and depth:
            yield from (f"{key}.{inner}" for inner in dotted_keys(value, depth - 1))
        else:
            yield key
