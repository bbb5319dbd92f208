"""Verifying the candidates that come from `Postings`, in the task that finds them."""

from collections.abc import Iterator

import numpy as np

from lshdedup import arrays
from lshdedup.stages.band.postings import Postings
from lshdedup.stages.context import Context
from lshdedup.stages.pairs import BATCH, Pairs
from lshdedup.stages.verify.exact import reaching_threshold

_FEWEST_ASKERS, _MOST_ASKERS = 64, 4096  # in a task


def _verify_block(postings: Postings, askers: np.ndarray) -> tuple[Pairs, np.ndarray]:
    """The pairs of the askers, or of as many as give enough. Also returns the other askers."""
    found = list[Pairs]()
    while len(askers) and sum(map(len, found)) < 2 * BATCH and not postings.workspace.closed:
        a, b, done = postings.candidates(askers)
        found.append(reaching_threshold(postings.family, postings.sets, a, b))
        askers = askers[done:]
    return Pairs.joined(found), askers


def verify_posted(postings: Postings, context: Context) -> Iterator[Pairs]:
    """Every pair of an asker, as `a`, and a listed document that reaches the threshold."""
    askers = postings.askers.array
    engine, step = context.engine, min(max(len(askers) // 32, _FEWEST_ASKERS), _MOST_ASKERS)
    shared, blocks = engine.share(postings), [askers[some] for some in arrays.slices(len(askers), step)]
    context.observer.begin(f"Comparing at {postings.family.floor:.2g}", len(askers), " documents")
    for block, (pairs, rest) in zip(blocks, engine.map(_verify_block, shared, blocks, ahead=2), strict=True):
        yield pairs
        while len(rest):
            [(pairs, rest)] = engine.map(_verify_block, shared, [rest])
            yield pairs
        context.observer.advance(len(block))
