"""The join for documents that must be equal, which takes one sort."""

from collections.abc import Iterator

import numpy as np

from lshdedup import arrays
from lshdedup.stages.band.roles import ASKS, LISTED
from lshdedup.stages.pairs import BATCH, Pairs


def classes_of(*keys: np.ndarray) -> np.ndarray:
    """For each row, the first row that has the same keys."""
    order, starts = np.lexsort(keys), np.zeros(len(keys[0]), bool)
    starts[:1] = True
    for column in keys:
        ordered = column[order]
        starts[1:] |= ordered[1:] != ordered[:-1]
    classes = np.empty_like(order)
    classes[order] = order[starts][np.cumsum(starts) - 1]
    return classes


def equal_pairs(classes: np.ndarray, roles: np.ndarray, score: float) -> Iterator[Pairs]:
    """Each document that asks with each listed one of its class, once, the earlier as `a`."""
    asking, listed = np.flatnonzero(roles & ASKS), np.flatnonzero(roles & LISTED)
    listed = listed[np.argsort(classes[listed], kind="stable")]
    starts, stops = (np.searchsorted(classes[listed], classes[asking], side) for side in ("left", "right"))
    batch_numbers = np.cumsum(stops - starts) // BATCH
    for some in np.split(np.arange(len(asking)), np.flatnonzero(np.diff(batch_numbers)) + 1):
        counts = stops[some] - starts[some]
        a, b = np.repeat(asking[some], counts), listed[arrays.ranges(starts[some], counts)]
        is_mirrored = (b <= a) & (roles[b] & ASKS > 0) & (roles[a] & LISTED > 0)
        yield Pairs(a, b, np.full(len(a), score))[~is_mirrored].swapped((a > b)[~is_mirrored])
