"""Reading decisions, and adding to them."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from lshdedup.errors import LshdedupError
from lshdedup.observer import Observer
from lshdedup.results.groups.digests import Digests
from lshdedup.results.groups.file import VERSION, Read, digests_in, group_of, read_entries
from lshdedup.results.groups.following import Roster
from lshdedup.results.groups.model import Group
from lshdedup.storage import open_input, open_output


def _read(path: str, read: Callable[[dict[str, Any]], Read], may_be_missing: bool) -> Iterator[Read]:
    try:
        stream = open_input(path)
    except OSError as error:
        if may_be_missing and isinstance(error, FileNotFoundError):
            return
        raise LshdedupError(
            f"cannot read {path}: {error.strerror or error}. Check the path, or make the file with --accept."
        ) from error
    with stream:
        yield from read_entries(stream, path, read)


def _add(roster: Roster, entry: dict[str, Any]) -> None:
    """The lines of `--accept` take a short way, as there may be millions."""
    if entry.get("proposed"):  # ticked by the review page, and not by a person
        return None
    if entry.get("version") == VERSION and entry.get("duplicates") == [] and "files" not in entry:
        with suppress(TypeError, KeyError):
            "".join(ids := [entry["keep"], *[member["id"] for member in entry["kept"]]])  # all are texts
            return roster.add_kept(ids, digests_in(entry))
    return roster.add(group) if (group := group_of(entry)) else None


def read_decisions(paths: Iterable[str], may_be_missing: bool = False) -> Roster:
    roster = Roster()
    for path in paths:
        for _ in _read(path, partial(_add, roster), may_be_missing):
            pass
    return roster


def decided_groups(paths: Iterable[str], may_be_missing: bool) -> Iterator[Group]:
    for path in paths:
        read = _read(path, lambda entry: None if entry.get("proposed") else group_of(entry), may_be_missing)
        yield from filter(None, read)


def _line(entry: dict[str, Any]) -> bytes:
    return json.dumps(entry, ensure_ascii=False).encode(errors="backslashreplace") + b"\n"


def _kept_lines(listed: Iterable[tuple[int, ...]], digests: Digests) -> Iterator[bytes]:
    """Each has all copies of its members, so that they can be told from a further one wherever they move."""
    listed, everyone = set(listed), np.arange(digests.corpus.count)
    listed -= {(digest,) for group in listed if len(group) > 1 for digest in group}
    present = digests.of(everyone)
    documents = everyone[np.isin(present, np.array([each for group in listed for each in group], np.uint64))]
    copies = defaultdict(list)
    for digest, id in zip(present[documents].tolist(), digests.corpus.id_texts(documents), strict=True):
        copies[digest].append((id, f"{digest:016x}"))
    for group in listed:
        yield kept_line(copy for each in group for copy in copies[each])


def kept_line(members: Iterable[tuple[str, str]]) -> bytes:
    """From ids and digests."""
    (keep, digest), *others = sorted(members)
    kept = [{"id": id, "digest": digest} for id, digest in others]
    return _line(
        {"keep": keep, "duplicates": [], "kept": kept, "digests": {keep: digest}, "version": VERSION}
    )


def add_kept(path: str, listed: Iterable[Iterable[int]], digests: Digests, observer: Observer) -> None:
    """Record each group of digests as kept."""
    groups = {tuple(sorted({*group})) for group in listed}
    if unknown := {group for group in groups if not group[0]}:
        observer.warn(
            "some records cannot be read again, so they are not accepted. Run again with the sources."
        )
    add_lines(path, set(_kept_lines(groups - unknown, digests)) if groups - unknown else set())


def add_lines(path: str, new: set[bytes]) -> None:
    """Those up to the last with duplicates stay in their order."""
    old = list(_read(path, lambda entry: (_line(entry), bool(entry.get("duplicates"))), True))
    fixed = max((at + 1 for at, (_, has_duplicates) in enumerate(old) if has_duplicates), default=0)
    lines = [line for line, _ in old]
    if new or not old:
        with open_output(path) as out:
            out.writelines(lines[:fixed] + sorted({*lines[fixed:], *new}))
