"""What became of one file."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field
from typing import Any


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
