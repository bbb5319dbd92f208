"""Who takes part in a join, and on what terms."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lshdedup import arrays
from lshdedup.stages.pairs import Pairs

# Each document's role, as bits. A search pairs those that ask with those that are listed.
ASKS = 1
LISTED = 2
BOTH = ASKS | LISTED
COPIED = 4  # it stands for identical documents, which have no role of their own

LARGE_BUCKET = 128  # a bucket that lists more than this is worth the prefix filter


class KeptPairs(NamedTuple):
    """Those that a person has chosen to keep. Documents to which the same decisions apply are one class."""

    classes: np.ndarray  # of each document: 0 where none applies
    keys: np.ndarray  # sorted: the lower class of each pair, 32 bits above the higher

    def holds(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        one, other = self.classes[a], self.classes[b]
        return arrays.contains(self.keys, np.minimum(one, other) << 32 | np.maximum(one, other))


@dataclass(frozen=True)
class Participants:
    """Each array has a value for every document."""

    roles: np.ndarray
    order: np.ndarray | None = None  # document `order[n]` is number n in the join
    keys: np.ndarray | None = None  # two documents must have the same to be a pair
    variants: np.ndarray | None = None  # two that differ in this are not collapsed, even with equal shingles
    kept: KeptPairs | None = None

    def in_order(self, values: np.ndarray) -> np.ndarray:
        return values if self.order is None else values[self.order]

    def renumbered(self, pairs: Pairs) -> Pairs:
        """From their numbers in the join back to the documents' own."""
        return pairs if self.order is None else Pairs(self.order[pairs.a], self.order[pairs.b], pairs.scores)
