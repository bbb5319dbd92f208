"""What became of one file, and how it compares with its keeper, which a person may have swapped since."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

from lshdedup.results.groups.model import Group, Match

IDENTICAL = "identical"


@dataclass(frozen=True, slots=True)
class Move:
    """One file's way from `source` to `target`: into the quarantine, or out of it for `restore`."""

    id: str
    source: str  # absolute; the id, for a document that is not a file
    target: str | None  # absolute; None for a duplicate that was left in place
    size: int
    keeper: str  # an id
    refusal: str | None = None  # why it was left in place
    # How it compares with its keeper. None if that is not known, as in `restore`.
    similarity: float | None = field(default=None, compare=False)
    relation: str | None = field(default=None, compare=False)
    differs: tuple[str, ...] = field(default=(), compare=False)
    dangling_links: tuple[str, ...] = field(default=(), compare=False)  # absolute; they led to `source`

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"differs": list(self.differs), "dangling_links": list(self.dangling_links)}


class RefusedError(Exception):
    """Why one file is left in place. The run goes on with the next."""


def announced(moves: Iterable[Move], on_move: Callable[[Move], None] | None) -> list[Move]:
    done = []
    for move in moves:
        done.append(move)
        if on_move:
            on_move(move)
    return done


def known_matches(group: Group) -> Iterator[Match]:
    """The duplicates, with what the digests prove and without what was measured against another keeper."""
    if group.keep not in group.files:
        yield from group.duplicates
        return
    first = next(iter(group.files))  # `groups` lists the keeper's file first
    is_stale = not _has_keepers_bytes(group, first) or any(
        _is_refuted(group, each) for each in group.duplicates
    )
    for match in group.duplicates:
        if _has_keepers_bytes(group, match.id):
            yield Match(match.id, 1.0, relation=IDENTICAL)
        elif not is_stale or (match.id == first and not _is_refuted(group, match)):
            yield match  # a swap leaves the figures true for the two that it swapped
        else:
            yield Match(match.id, math.nan)


def _has_keepers_bytes(group: Group, name: str) -> bool:
    file, keeper = group.files.get(name), group.files[group.keep]
    return file is not None and (file.size, file.digest) == (keeper.size, keeper.digest)


def _is_refuted(group: Group, match: Match) -> bool:
    if match.relation is None or match.id not in group.files:
        return False
    return (match.relation == IDENTICAL) != _has_keepers_bytes(group, match.id)
