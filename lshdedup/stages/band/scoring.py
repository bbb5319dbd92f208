"""Scoring candidates in the task that finds them, so that only those that pass ever travel.

In grouping, pairs settle documents, which then need no more pairs. Only whoever takes the pairs changes the
join's roles. Tasks run ahead of that, each with a private view of the shared files, in which it notes what
its own pairs will settle. An old view costs time but no pair, so nothing depends on how soon another machine
sees a change, or on a task running only once.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from lshdedup.stages.band.join import Askers, Join
from lshdedup.stages.band.kernels.copies import expand
from lshdedup.stages.band.participants import ASKS
from lshdedup.stages.context import Context
from lshdedup.stages.pairs import BATCH, Pairs
from lshdedup.workspace import SharedArray

SomeJoin = TypeVar("SomeJoin", bound=Join)
Scoring = Callable[[SomeJoin, np.ndarray, np.ndarray], Pairs]
_Task = tuple[slice, np.ndarray]  # a block, and whether each of its documents is due to ask

_SMALLEST_WAVE = 256  # of candidates
_MANY_PAIRS = 2048  # in one wave, which may well have scored what its own first pairs settled
_PAIRS_PER_DOCUMENT = 4  # past this, a task that runs ahead is probably repeating an earlier one


@dataclass(frozen=True)
class Lookahead:
    """`settle(pairs, tally)` notes pairs in a view of the tally, and returns those that they settle."""

    settle: Callable[[Pairs, np.ndarray], np.ndarray]
    tally: SharedArray
    connects: bool = False  # the tally is a union-find forest, whose trees hold no candidates
    is_sure: bool = False  # none that asks can be settled, so what a task foresees will come true


def _score(shared: tuple[SomeJoin, Scoring[SomeJoin], None], task: _Task) -> tuple[Pairs, np.ndarray]:
    """The pairs of as many askers as give enough, and the other askers."""
    join, score, _ = shared
    candidates, found = join.candidates(Askers(*task, join.roles.array)), list[Pairs]()
    while candidates and sum(map(len, found)) < 2 * BATCH and not join.workspace.closed:
        found.append(score(join, *join.allowed(*candidates.take(BATCH))))
    return Pairs.joined(found), candidates.position + np.flatnonzero(candidates.is_due)


def _score_ahead(
    shared: tuple[SomeJoin, Scoring[SomeJoin], Lookahead], task: _Task
) -> tuple[Pairs, np.ndarray]:
    """The same, but an asker that these pairs would settle is put off, and so among the others."""
    (join, score, lookahead), (block, was_due) = shared, task
    roles, tally, connects = join.roles.private_view(), lookahead.tally.private_view(), lookahead.connects
    askers = Askers(block, was_due.copy(), roles, not connects, tally if connects else None)
    candidates, found = join.candidates(askers), list[Pairs]()
    wave, room = _SMALLEST_WAVE, _PAIRS_PER_DOCUMENT * len(was_due)
    while candidates and room > 0 and not join.workspace.closed:
        found.append(pairs := score(join, *join.allowed(*candidates.take(wave))))
        settled = lookahead.settle(pairs, tally)
        if lookahead.is_sure:
            roles[settled] = 0
        else:  # an earlier task may yet settle those that asked, so these must stay listed
            later = settled[(settled >= candidates.position) & (settled < block.stop)]
            askers.is_due[later - block.start] = False
        wave = max(wave // 2, _SMALLEST_WAVE) if len(pairs) > _MANY_PAIRS else min(2 * wave, BATCH)
        room -= len(pairs)
    candidates.is_due[:] = False
    return Pairs.joined(found), block.start + np.flatnonzero(was_due & ~askers.is_due)


def scored_in_turn(
    join: SomeJoin, score: Scoring[SomeJoin], context: Context, lookahead: Lookahead | None = None
) -> Iterator[Pairs]:
    """By the document that asks, which also stands for its copies. It may lose its role between batches."""
    engine, blocks, roles = context.engine, join.blocks(), join.roles.array
    shared = engine.share((join, score, lookahead))
    work: Callable[..., tuple[Pairs, np.ndarray]] = _score_ahead if lookahead else _score

    def task(block: slice, is_due: np.ndarray) -> _Task:
        for changed in (join.roles, lookahead.tally) if lookahead else ():
            engine.publish(changed)
        return block, is_due

    def in_order(block: slice, pairs: Pairs, due: np.ndarray) -> Iterator[Pairs]:
        """An asker that was left out, and is not settled when its turn comes, goes to another task."""
        while len(due := due[roles[due] & ASKS > 0]):
            if earlier := int(np.searchsorted(pairs.a, due[0])):
                yield pairs[:earlier]
                pairs = pairs[earlier:]
                continue
            is_due = np.zeros(block.stop - block.start, bool)
            is_due[due - block.start] = True
            [(more, due)] = engine.map(work, shared, [task(block, is_due)])
            pairs = Pairs.joined([pairs, more])
            pairs = pairs[np.argsort(pairs.a, kind="stable")]
        yield pairs

    total = sum(block.stop - block.start for block in blocks)
    context.observer.begin("Grouping" if lookahead else "Comparing", total, " documents")
    tasks = (task(block, roles[block] & ASKS > 0) for block in blocks)
    for block, found in zip(blocks, engine.map(work, shared, tasks, ahead=2), strict=True):
        yield from in_order(block, *found)
        context.observer.advance(block.stop - block.start)


def _with_copies(pairs: Pairs, next_copy: np.ndarray) -> Iterator[Pairs]:
    state = np.array([0, -1, -1])
    while state[0] < len(pairs):
        expanded = np.empty((3, BATCH), np.int64)
        a, b, origins = expanded[:, : expand(pairs.a, pairs.b, next_copy, state, expanded)]
        yield Pairs(a, b, pairs.scores[origins]).swapped(a > b)


def scored_pairs(join: SomeJoin, score: Scoring[SomeJoin], context: Context) -> Iterator[Pairs]:
    """Every pair, those of copies too, with the earlier document as `a`."""
    for pairs in scored_in_turn(join, score, context):
        yield from _with_copies(pairs, join.next_copy.array)
