"""What the stage hands on, and how its candidates are drawn out."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from lshdedup.families.randomness import mixed
from lshdedup.families.scorer import Scorer
from lshdedup.index.corpus import Corpus
from lshdedup.index.sets import ShingleSets
from lshdedup.stages.band.kernels.copies import copy_entries, link_copies
from lshdedup.stages.band.participants import ASKS, LISTED, KeptPairs, Participants
from lshdedup.stages.shingle import Shingled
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
class Members:
    """What every join starts from: its documents in order, with identical ones collapsed."""

    sets: ShingleSets
    scorer: Scorer
    workspace: Workspace
    roles: SharedArray
    next_copy: SharedArray  # the next identical document, or 0
    all_alike: bool
    keys: SharedArray | None  # two documents must have the same to be a pair
    kept: tuple[SharedArray, ...]  # the arrays of `KeptPairs`, or nothing


class Join(Members, ABC):
    """All that a worker needs to find any document's candidates."""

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


def _collapse(
    roles: np.ndarray, corpus: Corpus, participants: Participants, workspace: Workspace
) -> SharedArray:
    """Chain each document to its next copy, and leave a role to the first of them alone."""
    low, high = corpus.columns("fingerprint_low", "fingerprint_high")
    for values in (participants.keys, participants.variants, participants.kept and participants.kept.classes):
        low = low if values is None else mixed(low) + values.astype(np.uint64, copy=False)
    if participants.order is not None:
        low, high = (workspace.store([half[participants.order]], np.uint64).array for half in (low, high))
    next_copy = workspace.zeros(len(roles), np.int32)
    entries = workspace.buffer("entries", len(roles), np.uint64)
    entries = entries[: copy_entries(low, roles, entries)]
    entries.sort()
    link_copies(entries, low, high, roles, next_copy.array)
    workspace.release_buffers()
    return next_copy


def members_of(
    shingled: Shingled, scorer: Scorer, participants: Participants, workspace: Workspace
) -> Members:
    sets, keys = shingled.sets, None
    roles = participants.in_order(participants.roles * ((sets.sizes > 0) | (not scorer.needs_items)))
    if participants.order is not None:
        sets = sets.reordered(participants.order, workspace)
    if participants.keys is not None:
        keys = workspace.store([participants.in_order(participants.keys)], np.uint64)
    shared_roles = workspace.store([roles], np.uint8)
    all_alike = not ((roles == ASKS) | (roles == LISTED)).any()
    next_copy = _collapse(shared_roles.array, shingled.corpus, participants, workspace)
    tables = (participants.in_order(kept.classes), kept.keys) if (kept := participants.kept) else ()
    shared_kept = tuple(workspace.store([each], np.int64) for each in tables)
    return Members(sets, scorer, workspace, shared_roles, next_copy, all_alike, keys, shared_kept)
