"""Where a candidate pair is verified."""

import numpy as np

from lshdedup.families import Family
from lshdedup.index.sets import ShingleSets
from lshdedup.stages.band.join import Join
from lshdedup.stages.pairs import Pairs


def reaching_threshold(family: Family, sets: ShingleSets, a: np.ndarray, b: np.ndarray) -> Pairs:
    """Those of the pairs whose exact score is high enough, with that score."""
    reaches, scores = family.reaching(sets.store, a, sets.store, b)
    return Pairs(a, b, scores)[reaches]


def verified(join: Join, a: np.ndarray, b: np.ndarray) -> Pairs:
    """The same, for the candidates of a join."""
    return reaching_threshold(join.family, join.sets, a, b)
