"""What the later stages give."""

from dataclasses import dataclass

import numpy as np

BATCH = 1 << 17  # pairs
_ENORMOUS = 3000  # matches of one document, which suggests millions of pairs among them


@dataclass(frozen=True)
class Pairs:
    """Pairs of document numbers, and each pair's score."""

    a: np.ndarray
    b: np.ndarray
    scores: np.ndarray

    def __len__(self) -> int:
        return len(self.a)

    def __getitem__(self, chosen: np.ndarray | slice) -> "Pairs":
        return Pairs(self.a[chosen], self.b[chosen], self.scores[chosen])

    def swapped(self, chosen: np.ndarray) -> "Pairs":
        return Pairs(np.where(chosen, self.b, self.a), np.where(chosen, self.a, self.b), self.scores)

    @classmethod
    def joined(cls, batches: list["Pairs"]) -> "Pairs":
        batches = batches or [cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
        return cls(
            *(np.concatenate([getattr(batch, name) for batch in batches]) for name in ("a", "b", "scores"))
        )


def is_enormous(pairs: Pairs) -> bool:
    """Whether these pairs show a group so large that listing its pairs is no way to see it."""
    run_lengths = np.diff(np.flatnonzero(np.diff(pairs.a, prepend=-1, append=-1)))
    return bool(run_lengths.max(initial=0) > _ENORMOUS)
