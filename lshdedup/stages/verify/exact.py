"""Where a candidate pair is verified."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from lshdedup.families import Family
from lshdedup.index.sets import ShingleSets
from lshdedup.stages.band.join import Join
from lshdedup.stages.context import Context
from lshdedup.stages.pairs import Pairs


def reaching_threshold(family: Family, sets: ShingleSets, a: np.ndarray, b: np.ndarray) -> Pairs:
    """Those of the pairs whose exact score is high enough, with that score."""
    reaches, scores = family.reaching(sets.store, a, sets.store, b)
    return Pairs(a, b, scores)[reaches]


def verified(join: Join, a: np.ndarray, b: np.ndarray) -> Pairs:
    """The same, for the candidates of a join."""
    return reaching_threshold(join.family, join.sets, a, b)


def _measure(shared: tuple[Family, ShingleSets, bool], batch: tuple[np.ndarray, np.ndarray]) -> Pairs:
    (family, sets, keeps_all), (a, b) = shared, batch
    if keeps_all:
        return Pairs(a, b, family.measure(sets.store, a, sets.store, b, -math.inf))
    return reaching_threshold(family, sets, a, b)


def measured(
    batches: Iterable[tuple[np.ndarray, np.ndarray]],
    family: Family,
    sets: ShingleSets,
    context: Context,
    keeps_all: bool = False,
) -> Iterator[Pairs]:
    """The same in tasks, for pairs that no join has chosen. `keeps_all` disregards the threshold."""
    return context.engine.map(_measure, context.engine.share((family, sets, keeps_all)), batches, ahead=1)
