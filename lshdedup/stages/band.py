"""Stage 3: the pairs of documents that share a bucket."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from lshdedup import arrays
from lshdedup.stages.buckets import BucketTable, shared_buckets
from lshdedup.stages.context import Context
from lshdedup.stages.crowds import Prefixes, is_crowded, rank_crowds
from lshdedup.stages.kernels.candidates import gather
from lshdedup.stages.kernels.copies import copy_entries, expand, link_copies
from lshdedup.stages.lineup import Lineup, Pairs
from lshdedup.stages.minhash import Layout
from lshdedup.stages.roles import ASKS, LISTED
from lshdedup.workspace import SharedArray, Workspace

BATCH = 1 << 17  # pairs
_BUCKETS_AT_ONCE = 1 << 19
_HASHES_AT_ONCE = 1 << 22
_NO_TEAMS = np.empty(0, np.int32)
_ENORMOUS = 3000  # matches of one document, which suggests millions of pairs among them


@dataclass(frozen=True)
class Join:
    """All that a worker needs to find any document's candidates."""

    lineup: Lineup
    layout: Layout
    workspace: Workspace
    roles: SharedArray
    next_copy: SharedArray  # the next identical document, or 0
    all_alike: bool
    least_overlap: float  # 0 where no pair is to be ruled out by its sizes or prefixes
    signatures: SharedArray | None
    tables: list[BucketTable]
    prefixes: Prefixes | None = None

    def agreeing(self, a: np.ndarray, b: np.ndarray) -> Iterator[np.ndarray]:
        """Which hashes agree, for some of the pairs at a time."""
        assert self.signatures is not None
        matrix, hashes = self.signatures.array, self.layout.hashes
        for chunk in arrays.slices(len(a), max(1, _HASHES_AT_ONCE // hashes)):
            yield self.layout.family.agreeing(matrix[a[chunk]], matrix[b[chunk]], hashes)

    def blocks(self) -> list[slice]:
        """Stretches of documents in which someone asks: enough of them to keep many workers busy."""
        step = max(1, min(_BUCKETS_AT_ONCE // self.layout.plan.bands, max(len(self.lineup) // 32, 256)))
        return [
            block for block in arrays.slices(len(self.lineup), step) if (self.roles.array[block] & ASKS).any()
        ]


def _collapse(roles: np.ndarray, fingerprints: list[np.ndarray], workspace: Workspace) -> SharedArray:
    low, high = fingerprints
    next_copy = workspace.zeros(len(roles), np.int32)
    entries = workspace.buffer("entries", len(roles), np.uint64)
    entries = entries[: copy_entries(low, roles, entries)]
    entries.sort()
    link_copies(entries, low, high, roles, next_copy.array)
    workspace.release_buffers()
    return next_copy


def band(
    lineup: Lineup,
    layout: Layout,
    roles: np.ndarray,
    fingerprints: list[np.ndarray],
    signatures: SharedArray | None,
    context: Context,
    prune: bool = True,
) -> Join:
    """Collapse identical documents, and find the buckets that the rest share.

    Signatures are needed for estimates, and for a plan that is more than bands and rows.
    """
    workspace, family = context.workspace, layout.family
    shared_roles = workspace.store([roles], np.uint8)
    all_alike = not ((roles == ASKS) | (roles == LISTED)).any()
    next_copy = _collapse(shared_roles.array, fingerprints, workspace)
    tables = shared_buckets(lineup, shared_roles, layout.plan.bands, context)
    least_overlap = family.floor * (1 - 1e-12) if family.is_overlap and prune else 0.0
    join = Join(
        lineup, layout, workspace, shared_roles, next_copy, all_alike, least_overlap, signatures, tables
    )
    if not (least_overlap and is_crowded(tables)):
        return join
    context.observer.begin("Ranking boilerplate", 0, "")
    [prefixes] = context.engine.map(
        rank_crowds, context.engine.share((lineup, tables, workspace)), [least_overlap]
    )
    return replace(join, prefixes=prefixes)


class Candidates:
    """The candidates of one block of documents, in order, as many at a time as are wanted."""

    def __init__(self, join: Join, block: slice) -> None:
        self.join, self.block, self.position = join, block, block.start
        self._buckets = np.zeros((block.stop - block.start, join.layout.plan.bands), np.int64)
        self._seen = np.zeros(len(join.lineup) // 8 + 1, np.uint8)
        bounds = np.array([block.start << 32, block.stop << 32], np.uint64)
        for table in join.tables:
            memberships = table.memberships
            own = memberships[slice(*memberships.searchsorted(bounds))].view(np.int64)
            self._buckets[(own >> 32) - block.start, table.band] = table.lists.ctypes.data + 4 * (
                own & 0xFFFFFFFF
            )

    def __bool__(self) -> bool:
        return bool(self.position < self.block.stop)

    def take(self, enough: int, teams: np.ndarray = _NO_TEAMS) -> tuple[np.ndarray, np.ndarray]:
        """A document paired with itself stands for the pairs among its copies."""
        join, prefixes = self.join, self.join.prefixes
        by_prefix: tuple[np.ndarray, np.ndarray, np.ndarray] = (
            (prefixes.starts.array, prefixes.by_document.array, prefixes.by_key.array)
            if prefixes
            else (np.empty(0, np.int64), np.empty(0, np.uint64), np.empty(0, np.uint64))
        )
        pairs = join.workspace.buffer("pairs", BATCH + len(join.lineup) + 1, np.uint64)
        buckets = self._buckets[self.position - self.block.start :]
        rules = join.roles.array, join.lineup.places.array, join.least_overlap, join.all_alike
        documents, count = gather(
            self.position, buckets, *rules, *by_prefix, teams, self._seen, min(enough, BATCH), pairs
        )
        self.position += documents
        ordered = np.sort(pairs[:count]).view(np.int64)
        a, b = ordered >> 32, ordered & 0xFFFFFFFF
        if join.layout.plan.is_banded or not count:
            return a, b
        accepted = np.concatenate([join.layout.plan.accepts(agreeing) for agreeing in join.agreeing(a, b)])
        return a[accepted], b[accepted]


Judge = Callable[[Join, np.ndarray, np.ndarray], Pairs]


def estimated(join: Join, a: np.ndarray, b: np.ndarray) -> Pairs:
    """The judge that keeps every candidate, with the score that its signatures suggest."""
    shares = np.concatenate([np.empty(0), *(agreeing.mean(axis=1) for agreeing in join.agreeing(a, b))])
    return Pairs(a, b, join.layout.family.estimate(shares))


def _judge_block(shared: tuple[Join, Judge], block: slice) -> tuple[Pairs, slice]:
    """The pairs of a block, or of as much of it as gives enough. Also returns the rest of the block."""
    join, judge = shared
    candidates, found = Candidates(join, block), list[Pairs]()
    while candidates and sum(map(len, found)) < 2 * BATCH and not join.workspace.closed:
        found.append(judge(join, *candidates.take(BATCH)))
    return Pairs.joined(found), slice(candidates.position, block.stop)


def _with_copies(pairs: Pairs, next_copy: np.ndarray) -> Iterator[Pairs]:
    state = np.array([0, -1, -1])
    while state[0] < len(pairs):
        expanded = np.empty((3, BATCH), np.int64)
        a, b, origins = expanded[:, : expand(pairs.a, pairs.b, next_copy, state, expanded)]
        yield Pairs(a, b, pairs.scores[origins]).swapped(a > b)


def judged_pairs(join: Join, judge: Judge, context: Context) -> Iterator[Pairs]:
    """Candidates are judged in the task that finds them, so only those that pass ever travel."""
    engine, blocks = context.engine, join.blocks()
    shared = engine.share((join, judge))
    context.observer.begin("Comparing", sum(block.stop - block.start for block in blocks), " documents")
    for block, (pairs, rest) in zip(blocks, engine.map(_judge_block, shared, blocks, ahead=2), strict=True):
        yield from _with_copies(pairs, join.next_copy.array)
        while rest.start < rest.stop:
            [(pairs, rest)] = engine.map(_judge_block, shared, [rest])
            yield from _with_copies(pairs, join.next_copy.array)
        context.observer.advance(block.stop - block.start)


def is_enormous(pairs: Pairs) -> bool:
    """Whether these pairs show a group so large that listing its pairs is no way to see it."""
    run_lengths = np.diff(np.flatnonzero(np.diff(pairs.a, prepend=-1, append=-1)))
    return bool(run_lengths.max(initial=0) > _ENORMOUS)
