"""What the stage hands on, and how its candidates are drawn out and scored."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from lshdedup.families import Family
from lshdedup.index.sets import ShingleSets
from lshdedup.stages.band.kernels.copies import expand
from lshdedup.stages.context import Context
from lshdedup.stages.pairs import BATCH, Pairs
from lshdedup.workspace import SharedArray, Workspace


class Candidates(ABC):
    """The candidates of one block of documents, in order, as many at a time as are wanted."""

    def __init__(self, block: slice) -> None:
        self.block, self.position = block, block.start

    def __bool__(self) -> bool:
        return bool(self.position < self.block.stop)

    @abstractmethod
    def take(self, enough: int, components: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """A document paired with itself stands for the pairs among its copies.

        Pairs within one tree of the union-find forest `components` may be left out.
        """


@dataclass(frozen=True)
class Join(ABC):
    """All that a worker needs to find any document's candidates."""

    sets: ShingleSets
    family: Family
    workspace: Workspace
    roles: SharedArray
    next_copy: SharedArray  # the next identical document, or 0
    all_alike: bool
    keys: SharedArray | None  # two documents must have the same to be a pair

    @abstractmethod
    def blocks(self) -> list[slice]:
        """Stretches of documents in which someone asks: enough of them to keep many workers busy."""

    @abstractmethod
    def candidates(self, block: slice, roles_dwindle: bool = False) -> Candidates:
        """`roles_dwindle` says that the caller takes roles away as it goes."""

    def with_same_key(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.keys is None:
            return a, b
        is_same = self.keys.array[a] == self.keys.array[b]
        return a[is_same], b[is_same]

    def unpacked(self, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From a kernel's pairs, each one number above another, to the sorted candidates."""
        ordered = np.sort(pairs).view(np.int64)
        return self.with_same_key(ordered >> 32, ordered & 0xFFFFFFFF)


SomeJoin = TypeVar("SomeJoin", bound=Join)
Scorer = Callable[[SomeJoin, np.ndarray, np.ndarray], Pairs]


def _score_block(shared: tuple[SomeJoin, Scorer[SomeJoin]], block: slice) -> tuple[Pairs, slice]:
    """The pairs of a block, or of as much of it as gives enough. Also returns the rest of the block."""
    join, scorer = shared
    candidates, found = join.candidates(block), list[Pairs]()
    while candidates and sum(map(len, found)) < 2 * BATCH and not join.workspace.closed:
        found.append(scorer(join, *candidates.take(BATCH)))
    return Pairs.joined(found), slice(candidates.position, block.stop)


def _with_copies(pairs: Pairs, next_copy: np.ndarray) -> Iterator[Pairs]:
    state = np.array([0, -1, -1])
    while state[0] < len(pairs):
        expanded = np.empty((3, BATCH), np.int64)
        a, b, origins = expanded[:, : expand(pairs.a, pairs.b, next_copy, state, expanded)]
        yield Pairs(a, b, pairs.scores[origins]).swapped(a > b)


def scored_pairs(join: SomeJoin, scorer: Scorer[SomeJoin], context: Context) -> Iterator[Pairs]:
    """Candidates are scored in the task that finds them, so only those that pass ever travel."""
    engine, blocks = context.engine, join.blocks()
    shared = engine.share((join, scorer))
    context.observer.begin("Comparing", sum(block.stop - block.start for block in blocks), " documents")
    for block, (pairs, rest) in zip(blocks, engine.map(_score_block, shared, blocks, ahead=2), strict=True):
        yield from _with_copies(pairs, join.next_copy.array)
        while rest.start < rest.stop:
            [(pairs, rest)] = engine.map(_score_block, shared, [rest])
            yield from _with_copies(pairs, join.next_copy.array)
        context.observer.advance(block.stop - block.start)
