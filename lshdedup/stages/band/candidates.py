"""Where candidate pairs are made: each asking document against the others in its buckets."""

from collections.abc import Callable, Iterator

import numpy as np

from lshdedup.stages.band.join import Join
from lshdedup.stages.band.kernels.candidates import PrefixLists, Rules, gather
from lshdedup.stages.band.kernels.copies import expand
from lshdedup.stages.context import Context
from lshdedup.stages.pairs import BATCH, Pairs

_NO_COMPONENTS = np.empty(0, np.int32)
_NO_PREFIXES = PrefixLists(np.empty(0, np.int64), np.empty(0, np.uint64), np.empty(0, np.uint64))


class Candidates:
    """The candidates of one block of documents, in order, as many at a time as are wanted."""

    def __init__(self, join: Join, block: slice, roles_dwindle: bool = False) -> None:
        self.join, self.block, self.position = join, block, block.start
        self._roles_dwindle = roles_dwindle
        self._buckets = np.zeros((block.stop - block.start, join.layout.plan.bands), np.int64)
        self._seen = np.zeros(len(join.sets) // 8 + 1, np.uint8)
        bounds = np.array([block.start << 32, block.stop << 32], np.uint64)
        for table in join.tables:
            memberships = table.memberships
            own = memberships[slice(*memberships.searchsorted(bounds))].view(np.int64)
            self._buckets[(own >> 32) - block.start, table.band] = table.lists.ctypes.data + 4 * (
                own & 0xFFFFFFFF
            )

    def __bool__(self) -> bool:
        return bool(self.position < self.block.stop)

    def take(self, enough: int, components: np.ndarray = _NO_COMPONENTS) -> tuple[np.ndarray, np.ndarray]:
        """A document paired with itself stands for the pairs among its copies."""
        join = self.join
        rules = Rules(
            join.roles.array,
            join.sets.places.array,
            join.least_overlap,
            join.all_alike,
            self._roles_dwindle,
            components,
        )
        prefixes = join.prefixes.lists if join.prefixes else _NO_PREFIXES
        buckets = self._buckets[self.position - self.block.start :]
        pairs = join.workspace.buffer("pairs", BATCH + len(join.sets) + 1, np.uint64)
        documents, count = gather(
            self.position, buckets, rules, prefixes, self._seen, min(enough, BATCH), pairs
        )
        self.position += documents
        ordered = np.sort(pairs[:count]).view(np.int64)
        a, b = join.with_same_key(ordered >> 32, ordered & 0xFFFFFFFF)
        if join.layout.plan.is_banded or not len(a):
            return a, b
        accepted = np.concatenate([join.layout.plan.accepts(agreeing) for agreeing in join.agreeing(a, b)])
        return a[accepted], b[accepted]


Scorer = Callable[[Join, np.ndarray, np.ndarray], Pairs]


def estimated(join: Join, a: np.ndarray, b: np.ndarray) -> Pairs:
    """Keep every candidate, with the score that its signatures suggest."""
    shares = np.concatenate([np.empty(0), *(agreeing.mean(axis=1) for agreeing in join.agreeing(a, b))])
    return Pairs(a, b, join.layout.family.estimate(shares))


def _score_block(shared: tuple[Join, Scorer], block: slice) -> tuple[Pairs, slice]:
    """The pairs of a block, or of as much of it as gives enough. Also returns the rest of the block."""
    join, scorer = shared
    candidates, found = Candidates(join, block), list[Pairs]()
    while candidates and sum(map(len, found)) < 2 * BATCH and not join.workspace.closed:
        found.append(scorer(join, *candidates.take(BATCH)))
    return Pairs.joined(found), slice(candidates.position, block.stop)


def _with_copies(pairs: Pairs, next_copy: np.ndarray) -> Iterator[Pairs]:
    state = np.array([0, -1, -1])
    while state[0] < len(pairs):
        expanded = np.empty((3, BATCH), np.int64)
        a, b, origins = expanded[:, : expand(pairs.a, pairs.b, next_copy, state, expanded)]
        yield Pairs(a, b, pairs.scores[origins]).swapped(a > b)


def scored_pairs(join: Join, scorer: Scorer, context: Context) -> Iterator[Pairs]:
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
