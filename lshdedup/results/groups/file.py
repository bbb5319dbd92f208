"""Reading what `groups` printed, also after a person, `jq` or PowerShell has been at it."""

import codecs
import json
import math
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, BinaryIO, TypeVar

from lshdedup.errors import LshdedupError
from lshdedup.results.groups.model import ComparedFile, Group, Match
from lshdedup.system.paths import is_absolute, slashed

VERSION = 1  # of the format, which a line need not state
UNKNOWN_SIMILARITY = math.nan
MAX_ENTRY_CHARACTERS = 1 << 28  # room for a group of a million files
_READ_BYTES = 1 << 20
_EXAMPLE = '{"keep": "a.txt", "duplicates": ["b.txt"]}'
_NOT_BLANK = re.compile(r"[^\s\ufeff]")  # files joined by `cat` have a byte order mark each
_RELATIONS = ("identical", "same-text", "similar")
_DIGEST = re.compile("[0-9a-f]{32}")
_ANY_DIGEST = re.compile("(?:[0-9a-f]{16}){1,2}")  # a record's is the shorter
_DECODER = json.JSONDecoder()

Read = TypeVar("Read")


class _MalformedError(Exception):
    """What is wrong with an entry. `read_groups` adds where it is."""


def read_groups(stream: BinaryIO, name: str) -> list[Group]:
    """Every group in the stream, or an error that names the line of the first bad one.

    A duplicate with no similarity gets `UNKNOWN_SIMILARITY`.
    """
    groups, kept_later = (
        list(filter(None, read_entries(stream, name, group_of))),
        defaultdict[str, list[set[str]]](list),
    )
    for at, group in reversed(list(enumerate(groups))):  # a later line may take a decision back
        if later := kept_later.get(group.keep):
            still = (each for each in group.duplicates if not any(each.id in ids for ids in later))
            groups[at] = replace(group, duplicates=tuple(still))
        for id in (ids := {group.keep, *(each.id for each in group.kept)} if group.kept else set()):
            kept_later[id].append(ids)
    return groups


def read_entries(stream: BinaryIO, name: str, read: Callable[[dict[str, Any]], Read]) -> Iterator[Read]:
    entries = _Entries(stream)
    try:
        yield from map(read, entries)
    except _MalformedError as error:
        raise LshdedupError(f"{name}, line {entries.line}: {error}") from None
    except OSError as error:
        raise LshdedupError(f"cannot read {name}: {error.strerror or error}.") from error


class _Entries:
    """The JSON values of a stream, one after another or in an array, with the line of the latest."""

    def __init__(self, stream: BinaryIO) -> None:
        self.line = 1
        self._pieces = _decoded(stream)
        self._text = ""
        self._position = 0
        self._counted = 0  # where `line` stands: it stays at a value's start until the next is sought

    def __iter__(self) -> Iterator[Any]:
        while character := self._next_character():
            if character == "[":
                yield from self._array()
            else:
                yield self._value()

    def _array(self) -> Iterator[Any]:
        self._position += 1
        while (character := self._next_character()) != "]":
            if not character:
                raise _MalformedError("the array is never closed. Check that the file is complete.")
            if character == ",":  # deleting an entry by hand easily leaves one too many
                self._position += 1
            else:
                yield self._value()
        self._position += 1

    def _next_character(self) -> str:
        while not (found := _NOT_BLANK.search(self._text, self._position)):
            self._advance(len(self._text))
            if not self._read_more():
                return ""
        self._advance(found.start())
        return found.group()

    def _value(self) -> Any:
        if self._text[self._position] != "{":
            raise _MalformedError(
                f"this is not a group. Give the JSON that `groups` prints, like {_EXAMPLE}."
            )
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._position)
            except json.JSONDecodeError as error:
                # No token spans lines, so only a fault on the last line may be for want of more text.
                if self._text.find("\n", error.pos) < 0 and self._read_more():
                    continue
                start = self.line
                self._advance(min(error.pos, len(self._text.rstrip())))
                within = f" in the group that starts on line {start}" if start != self.line else ""
                raise _MalformedError(
                    f"not valid JSON{within} ({error.msg.removesuffix(' at')}). Mend it or remove it."
                ) from None
            except (RecursionError, ValueError):
                raise _MalformedError("nested too deeply, or a number is too long. Remove it.") from None
            self._position = end
            return value

    def _advance(self, position: int) -> None:
        self.line += self._text.count("\n", self._counted, position)
        self._position = self._counted = position

    def _read_more(self) -> bool:
        """Double the unread text, so that a long entry is parsed only a few times."""
        pieces = [self._text[self._position :]]
        unread = size = len(pieces[0])
        if unread > MAX_ENTRY_CHARACTERS:
            raise _MalformedError(f"the group is over {MAX_ENTRY_CHARACTERS:,} characters long. Split it.")
        for piece in self._pieces:
            pieces.append(piece)
            size += len(piece)
            if size > min(2 * unread, MAX_ENTRY_CHARACTERS):
                break
        self._text, self._position, self._counted = "".join(pieces), 0, 0
        return size > unread


def _decoded(stream: BinaryIO) -> Iterator[str]:
    data = stream.read(_READ_BYTES)
    encoding = json.detect_encoding(data)
    # File names need not be valid Unicode, and must come through as they are.
    errors = "surrogateescape" if encoding.startswith("utf-8") else "surrogatepass"
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    try:
        while data:
            yield decoder.decode(data)
            data = stream.read(_READ_BYTES)
        yield decoder.decode(b"", final=True)
    except UnicodeError:
        raise _MalformedError(f"the text is not valid {encoding}. Save it as UTF-8.") from None


def group_of(entry: dict[str, Any]) -> Group | None:
    if entry.get("kind") == "folder":  # which `tidy` prints beside its groups
        return None
    if entry.get("version", VERSION) != VERSION:
        raise _MalformedError(f'this lshdedup reads only "version": {VERSION}. Upgrade it, or mend the line.')
    if "keep" not in entry and {"a", "b"} <= entry.keys():
        raise _MalformedError(
            "this is a pair, which does not say what to keep. Use `groups` in place of `find`."
        )
    if "keep" not in entry or not isinstance(
        listed := entry.get("duplicates", entry.get("kept") and []), list
    ):
        raise _MalformedError(f'a group needs "keep" and a list of "duplicates", like {_EXAMPLE}.')
    keep = _id(entry["keep"], '"keep"')
    duplicates = tuple(map(_match, listed))
    if any(each.id == keep for each in duplicates):
        raise _MalformedError(f'{keep!r} is both kept and a duplicate. Take it out of "duplicates".')
    files = entry.get("files")
    if not isinstance(files, dict | None):
        raise _MalformedError('"files" must be an object. Leave it as `groups` wrote it.')
    compared = {name: _file(name, file) for name, file in (files or {}).items()}
    # Whoever copies an entry into another list may leave it in the first. If in doubt, it stays.
    kept = _others(entry, "kept", keep, ())
    duplicates = _others(entry, "duplicates", keep, kept) if kept else duplicates
    spared, path = _others(entry, "spared", keep, duplicates + kept), entry.get("keep_in")
    keep_in = path if isinstance(path, str) and _can_name_a_file(path) else None
    digests = {id: digest for id, digest in digests_in(entry).items() if id not in compared}
    return Group(keep, duplicates, compared, spared, _folders(entry.get("sources")), kept, digests, keep_in)


def _others(entry: dict[str, Any], key: str, keep: str, elsewhere: tuple[Match, ...]) -> tuple[Match, ...]:
    if (listed := entry.get(key)) is None:
        return ()
    if not isinstance(listed, list):
        raise _MalformedError(f'"{key}" must be a list. Mend it or leave it out.')
    taken = {keep, *(each.id for each in elsewhere)}
    return tuple(each for each in map(_match, listed) if each.id not in taken)


def digests_in(entry: dict[str, Any]) -> dict[str, str]:
    """By id. A member's own entry counts last, since a swap of ids leaves its digest behind."""
    try:
        digests = {**(entry.get("digests") or {})}
        for key in ("duplicates", "kept", "spared"):
            for member in entry.get(key) or ():
                if isinstance(member, dict) and "digest" in member:
                    digests.setdefault(member["id"], member["digest"])
        if all(map(_ANY_DIGEST.fullmatch, digests.values())):
            return digests
    except (TypeError, KeyError):
        pass
    raise _MalformedError("a digest is damaged. Leave each as lshdedup wrote it, or remove the line.")


def _folders(sources: Any) -> tuple[str, ...]:
    """They only say where to look for links, so any that make no sense are dropped."""
    paths = (each for each in _as_list(sources) if isinstance(each, str))
    return tuple(path for path in paths if os.path.isabs(path) and _can_name_a_file(path))


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]  # PowerShell unwraps a list of one


def _id(value: Any, what: str) -> str:
    if not isinstance(value, str):
        raise _MalformedError(f"{what} must be one id, in double quotes.")
    return value


def _match(duplicate: Any) -> Match:
    if not isinstance(duplicate, dict):
        return Match(_id(duplicate, "each duplicate"), UNKNOWN_SIMILARITY)
    similarity = _number(duplicate, "similarity")
    return Match(
        _id(duplicate.get("id"), 'the "id" of a duplicate'),
        UNKNOWN_SIMILARITY if similarity is None else similarity,
        _number(duplicate, "distance"),
        *_relation(duplicate),
        _number(duplicate, "a_in_b"),
        _number(duplicate, "b_in_a"),
    )


def _relation(duplicate: dict[str, Any]) -> tuple[str | None, tuple[str, ...]]:
    """These only describe a pair, so what makes no sense is taken as unknown."""
    relation, differs = duplicate.get("relation"), duplicate.get("differs")
    if relation not in _RELATIONS:
        return None, ()
    return relation, tuple(each for each in _as_list(differs) if isinstance(each, str))


def _number(duplicate: dict[str, Any], key: str) -> float | None:
    value = duplicate.get(key)
    if value is not None and type(value) is not float and (type(value) is not int or abs(value) > 1 << 63):
        raise _MalformedError(f'"{key}" must be a number. Mend it or leave it out.')
    return value


def _file(name: str, file: Any) -> ComparedFile:
    match file:
        case {"path": str(path), "size": int(size), "digest": str(digest)} if (
            is_absolute(path)
            and _can_name_a_file(path + name)
            and size >= 0
            and _DIGEST.fullmatch(digest)
            and isinstance(reference := file.get("reference", False), bool)
            and isinstance(bundle := file.get("bundle") or "", str)
            and _can_name_a_file(bundle)
        ):
            return ComparedFile(slashed(path), size, digest, reference, slashed(bundle) or None)
    raise _MalformedError(
        f'the entry for {name!r} in "files" needs an absolute "path", a "size" and a "digest". '
        "Leave it as `groups` wrote it."
    )


def _can_name_a_file(text: str) -> bool:
    try:
        return b"\0" not in os.fsencode(text)
    except UnicodeError:
        return False
