"""What became of one file."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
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

    def as_json(self) -> dict[str, Any]:
        return asdict(self)


class RefusedError(Exception):
    """Why one file is left in place. The run goes on with the next."""


def announced(moves: Iterable[Move], on_move: Callable[[Move], None] | None) -> list[Move]:
    done = []
    for move in moves:
        done.append(move)
        if on_move:
            on_move(move)
    return done
