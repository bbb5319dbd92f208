"""What the families of dense vectors share."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.families.items import Items, Values
from lshdedup.families.randomness import gaussian

_LARGEST = 1e150  # the squares of anything larger overflow
_PRODUCTS_AT_ONCE = 1 << 20


def encode_vectors(lists: Values, length: int, refuse_zero: bool) -> Items:
    lengths = np.diff(arrays.offsets_of(lists))
    fits = (lengths == length) & (lengths > 0)
    numbers = arrays.to_numpy(lists.flatten())
    vectors = (numbers if fits.all() else numbers[np.repeat(fits, lengths)]).reshape(-1, max(length, 1))
    largest = np.ones(len(lengths))
    largest[fits] = np.maximum(vectors.max(axis=1), -vectors.min(axis=1))

    faults = {row: f"{lengths[row]} numbers where the others have {length}" for row in np.flatnonzero(~fits)}
    faults |= dict.fromkeys(np.flatnonzero(~(largest < _LARGEST)), "a NaN, a null or an infinite number")
    if refuse_zero:
        faults |= dict.fromkeys(np.flatnonzero(largest < 1 / _LARGEST), "a zero vector has no direction")
    problems = {int(row): UnreadableError(Reason.BAD_VALUE, detail) for row, detail in faults.items()}
    items = Items(vectors.reshape(-1).view(np.uint64), arrays.offsets_from(lengths * fits), None, problems)
    return items.emptied(np.isin(np.arange(len(lengths)), list(problems)))


@lru_cache(maxsize=2)
def random_directions(seed: int, count: int, length: int, dtype: type) -> np.ndarray:
    """One in each column."""
    return np.ascontiguousarray(gaussian(seed, 3, count * length).reshape(count, length).T, dtype)


def vector_blocks(items: Items, length: int, hashes: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The rows that have a vector, and those vectors, in blocks whose projections take little memory."""
    rows = np.flatnonzero(items.sizes)
    vectors = items.values.view(np.float64).reshape(-1, max(length, 1))
    for some in arrays.slices(len(rows), max(1, _PRODUCTS_AT_ONCE // max(hashes, length))):
        yield rows[some], vectors[some]
