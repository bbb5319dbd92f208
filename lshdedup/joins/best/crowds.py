"""Thinning out a crowd, in which nearly every asker matches nearly every listed document.

Searching it at the threshold would cost its square. So a sample says above which level there are only a few
pairs for each document, and those are matched first. What is left then has its best pairs just at that level,
often a great many that tie. Ties go by source order, so the first few of each side can settle theirs alone.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lshdedup.families import Family
from lshdedup.families.items import Store
from lshdedup.families.randomness import uniform
from lshdedup.plan import USUAL_HASHES
from lshdedup.request.settings import Target
from lshdedup.stages.band.participants import ASKS, LISTED

_SAMPLE = 256  # documents of each side
_CROWDED, _FEW = 512, 8  # pairs for each document
_ABOVE = (
    1 + 1e-6
)  # enough for the prefix filter to tell, and less than two similarities of such sets differ by
_LEAST_PROGRESS = 0.1

# A target, and how many of the first askers and listed documents take part: 0 for all.
Step = tuple[Target, int]


def _level(family: Family, store: Store, roles: np.ndarray, few: int) -> float | None:
    """None if there is no crowd."""
    sides = [np.flatnonzero(roles == role) for role in (ASKS, LISTED)]
    if (smaller := min(map(len, sides))) < _CROWDED:
        return None
    a, b = (side[(uniform(1, 12 + at, _SAMPLE) * len(side)).astype(int)] for at, side in enumerate(sides))
    scores = family.measure(store, np.repeat(a, _SAMPLE), store, np.tile(b, _SAMPLE), family.floor)
    if np.count_nonzero(scores >= family.floor) <= max(len(scores) * _CROWDED / smaller, _FEW):
        return None
    return float(np.sort(scores)[-1 - len(scores) * few // smaller])


def thinning_steps(family: Family, store: Store, roles: np.ndarray) -> Iterator[Step]:
    """The caller takes the roles of the matched documents away before it asks for the next."""
    if not (family.is_overlap and family.target.is_planned):
        return

    def sure(threshold: float) -> Target:
        """A miss here would not be made good by a later round."""
        return replace(family.target, threshold=threshold, recall=1 - 1e-6, hashes=USUAL_HASHES)

    def count() -> int:
        return min(int(np.count_nonzero(roles == role)) for role in (ASKS, LISTED))

    few = _FEW
    while few < _CROWDED and (level := _level(family, store, roles, few)) is not None:
        at_first, block = count(), max(_CROWDED, min(4 * math.isqrt(count()), 2048))
        if level * _ABOVE <= 1:
            yield sure(level * _ABOVE), 0
        before = math.inf
        while (left := count()) and before - left >= _LEAST_PROGRESS * block:
            before = left
            yield sure(level), block
        if at_first - count() < _LEAST_PROGRESS * at_first:  # the best pairs were those of only a few
            few *= 4
