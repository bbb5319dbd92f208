"""Dealing documents into the parts of a split, so that each chain of near-duplicates stays in one."""

from collections.abc import Mapping

import numpy as np
from numpy import float64, int64

from lshdedup.errors import UsageError
from lshdedup.families.kernels.hashing import hashes_of
from lshdedup.families.randomness import random_bits
from lshdedup.joins.grouping import Grouped
from lshdedup.joins.grouping.kernels import connect, point_at_roots
from lshdedup.native.kernel import In, Out, kernel
from lshdedup.results.originals import Originals

_LARGE = 0.005  # of its stratum: a chain that could leave a share so far off is placed before the others


def chains_of(grouped: Grouped, count: int) -> np.ndarray:
    """For each document, the first of its chain."""
    firsts = np.arange(count, dtype=np.int32)
    for pairs in (grouped.duplicates, grouped.spared):
        connect(pairs.a.astype(int64), pairs.b.astype(int64), firsts)
    point_at_roots(firsts)
    return firsts


def strata_of(originals: Originals, field: str | None) -> np.ndarray:
    """Equal for documents with the same value, and for those with none."""
    strata = np.zeros(originals.corpus.count, np.uint64)
    for documents, values in originals.field_values(field) if field else ():
        strata[documents] = hashes_of(values) | np.uint64(1)
    if field and len(strata) and not strata.any():
        raise UsageError(f"no record has a text or a number in the field {field!r}. Check --stratify.")
    return strata


@kernel
def _deal(
    sizes: In[int64], opens: In[int64], shares: In[float64], lacks: Out[float64], parts: Out[int64]
) -> None:
    """Each chain goes to the part that lacks most. One that `opens` a stratum brings that stratum's size."""
    for chain in range(len(sizes)):
        neediest = 0
        for part in range(len(shares)):
            lacks[part] += opens[chain] * shares[part]
            if lacks[part] > lacks[neediest]:
                neediest = part
        parts[chain] = neediest
        lacks[neediest] -= sizes[chain]


def dealt(chains: np.ndarray, strata: np.ndarray, into: Mapping[str, float], seed: int) -> np.ndarray:
    """The part of each document. A stratum makes up for what the smaller ones could not give a part."""
    sizes, shares = np.bincount(chains), np.array([*into.values()])
    firsts = np.flatnonzero(sizes).astype(np.int32)
    by_first, sizes = np.zeros(len(sizes), np.int32), sizes[firsts]
    own = np.searchsorted(np.unique(strata[firsts]), strata[firsts]).astype(np.int32)
    totals = np.bincount(own, sizes).astype(int64)
    by_size = np.lexsort((random_bits(seed, 10, len(totals)), totals))
    large = sizes.astype(np.int32) * (sizes > min(_LARGE, shares.min() / 20) * totals[own])
    order = np.lexsort((random_bits(seed, 9, len(own)), -large, np.argsort(by_size).astype(np.int32)[own]))
    own, sizes = own[order], sizes[order]
    opens = totals[own] * (np.diff(own, prepend=-1) != 0)
    _deal(sizes, opens, shares, np.zeros(len(shares)), parts := np.empty_like(order))
    by_first[firsts[order]] = parts
    return by_first[chains]
