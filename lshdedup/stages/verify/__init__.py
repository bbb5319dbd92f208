"""Stage 4: from candidates to exact similarities. `verify` takes a `Join` and gives `Pairs`.

A candidate is measured by the scorer of its join. `given` is for candidates that come as ids.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from lshdedup import arrays
from lshdedup.families.scorer import Scorer
from lshdedup.index.sets import ShingleSets
from lshdedup.stages.band.join import Join
from lshdedup.stages.band.scoring import scored_pairs
from lshdedup.stages.context import Context
from lshdedup.stages.pairs import Pairs

_Batch = tuple[np.ndarray, np.ndarray]
_PAIRS_IN_A_TASK = 1 << 13


def verify(join: Join, context: Context) -> Iterator[Pairs]:
    """The candidates that reach the threshold, in batches, in an order that no number of jobs changes."""
    return scored_pairs(join, verified, context)


def verified(join: Join, a: np.ndarray, b: np.ndarray) -> Pairs:
    return _verify((join.scorer, join.sets), (a, b))


def _verify(shared: tuple[Scorer, ShingleSets], batch: _Batch) -> Pairs:
    """Those of the pairs whose exact score is high enough, with that score."""
    (scorer, sets), (a, b) = shared, batch
    reaches, scores = scorer.reaching(sets.store, a, sets.store, b)
    return Pairs(a, b, scores)[reaches]


def verified_batches(
    batches: Iterable[_Batch], scorer: Scorer, sets: ShingleSets, context: Context
) -> Iterator[Pairs]:
    """The same, a task for each batch, for candidates that come from no join."""
    return context.engine.map(_verify, context.engine.share((scorer, sets)), batches, ahead=1)


def _measure(shared: tuple[Scorer, ShingleSets], batch: _Batch) -> Pairs:
    (scorer, sets), (a, b) = shared, batch
    return Pairs(a, b, scorer.measure(sets.store, a, sets.store, b, -math.inf))


def exact_pairs(a: np.ndarray, b: np.ndarray, scorer: Scorer, sets: ShingleSets, context: Context) -> Pairs:
    """All these pairs, each with its exact score, however low."""
    batches = ((a[some], b[some]) for some in arrays.slices(len(a), _PAIRS_IN_A_TASK))
    return Pairs.joined(list(context.engine.map(_measure, context.engine.share((scorer, sets)), batches)))
