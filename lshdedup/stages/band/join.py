"""What the stage hands on, and how its candidates are drawn out."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from lshdedup.families.scorer import Scorer
from lshdedup.index.sets import ShingleSets
from lshdedup.stages.band.participants import KeptPairs
from lshdedup.workspace import SharedArray, Workspace


@dataclass(frozen=True)
class Askers:
    """Those that ask in one task, and what it knows of the other documents."""

    block: slice
    is_due: np.ndarray  # for each document of the block; a task may strike some off as it goes
    roles: np.ndarray
    roles_dwindle: bool = False  # documents lose their roles on the way, so long lists are worth weeding
    components: np.ndarray | None = None  # a union-find forest; pairs within one tree may be left out


class Candidates(ABC):
    """The candidates of some askers, in order, as many at a time as are wanted.

    Other tasks read the join's files meanwhile, so lists are weeded in a private view of them.
    """

    def __init__(self, askers: Askers) -> None:
        self.askers, self.position = askers, askers.block.start

    def __bool__(self) -> bool:
        return bool(self.is_due.any())

    @property
    def is_due(self) -> np.ndarray:
        """From `position` on."""
        return self.askers.is_due[self.position - self.askers.block.start :]

    @abstractmethod
    def take(self, enough: int) -> tuple[np.ndarray, np.ndarray]:
        """A document paired with itself stands for the pairs among its copies."""


@dataclass(frozen=True)
class Join(ABC):
    """All that a worker needs to find any document's candidates."""

    sets: ShingleSets
    scorer: Scorer
    workspace: Workspace
    roles: SharedArray
    next_copy: SharedArray  # the next identical document, or 0
    all_alike: bool
    keys: SharedArray | None  # two documents must have the same to be a pair
    kept: tuple[SharedArray, ...]  # the arrays of `KeptPairs`, or nothing

    @abstractmethod
    def blocks(self) -> list[slice]:
        """Stretches of documents in which someone asks: enough of them to keep many workers busy."""

    @abstractmethod
    def candidates(self, askers: Askers) -> Candidates: ...

    def allowed(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those that may be a pair, however similar they are. This is the one place that vetoes any."""
        if self.kept:
            is_open = ~KeptPairs(*(each.array for each in self.kept)).holds(a, b)
            a, b = a[is_open], b[is_open]
        if self.keys is None:
            return a, b
        is_same = self.keys.array[a] == self.keys.array[b]
        return a[is_same], b[is_same]


def unpacked(pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From a kernel's pairs, each one number above another, to the sorted candidates."""
    ordered = np.sort(pairs).view(np.int64)
    return ordered >> 32, ordered & 0xFFFFFFFF
