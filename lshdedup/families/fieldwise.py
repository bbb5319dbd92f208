"""Records that must be close in each of their fields. A pair scores as its least similar field does."""

import numpy as np
from numpy import int64, uint64

from lshdedup import arrays
from lshdedup.errors import Reason, UnreadableError
from lshdedup.families.items import Items, Store, Values
from lshdedup.families.jaccard import Jaccard
from lshdedup.families.kernels.hashing import content
from lshdedup.families.kernels.overlap import jaccard_scores
from lshdedup.families.texts import Texts
from lshdedup.native.kernel import In, Out2, kernel
from lshdedup.request.settings import MOST_FIELDS
from lshdedup.sources.records.model import FIELD_MARK
from lshdedup.workspace import Workspace

_FIELD_BITS = uint64(MOST_FIELDS - 1)


def in_field(shingles: np.ndarray, field: np.ndarray | int) -> np.ndarray:
    """A shingle has its field's number in its lowest bits."""
    return shingles & ~_FIELD_BITS | uint64(field)


@kernel
def _narrow(store: Store, documents: In[int64], field: int, places: Out2[int64]) -> None:
    """The places of these documents' shingles in one field."""
    for at in range(len(documents)):
        places[at, 0], places[at, 1] = store.places[documents[at], 0], 0
        for shingle in content(store, documents[at]):
            places[at, 0] += shingle & _FIELD_BITS < uint64(field)
            places[at, 1] += shingle & _FIELD_BITS == uint64(field)


def _of_field(store: Store, documents: np.ndarray, field: int) -> Store:
    _narrow(store, documents, field, places := np.empty((len(documents), 2), int64))
    return Store(store.bases, places)


class FieldwiseJaccard(Jaccard):
    """All fields together are at least as similar as the least, so what rules out a pair of sets holds."""

    needs_marks = True

    def encode(self, values: Values, workspace: Workspace) -> Items:
        import pyarrow.compute as pc

        fields = pc.split_pattern(arrays.binaries_of(Texts.of(values).to_list()), FIELD_MARK)
        each, starts = super().encode(fields.flatten(), workspace), arrays.to_numpy(fields.offsets)
        assert each.words is not None
        counts, words = np.diff(starts), np.diff(arrays.offsets_from(each.words)[starts])
        numbers = np.repeat(arrays.ranges(np.zeros_like(counts), counts), each.sizes)
        is_unfit = (counts != self.scheme.fields) & (words > 0)
        unfit = UnreadableError(Reason.BAD_VALUE, f"--each-field needs {self.scheme.fields} fields")
        problems = dict.fromkeys(np.flatnonzero(is_unfit).tolist(), unfit)
        return Items(in_field(each.values, numbers), each.offsets[starts], words, problems).emptied(is_unfit)

    def sign(self, items: Items, hashes: int) -> np.ndarray:
        """The fields take turns, so one that many records share fills no bucket."""
        signatures, count = np.empty((len(items), hashes), np.uint32), self.scheme.fields
        for field in range(count):
            is_own = items.values & _FIELD_BITS == field
            own = Items(items.values[is_own], arrays.offsets_from(is_own)[items.offsets])
            signatures[:, field::count] = super().sign(own, hashes)[:, field::count]
        return signatures

    def measure(self, left: Store, a: np.ndarray, right: Store, b: np.ndarray, floor: float) -> np.ndarray:
        scores = super().measure(left, a, right, b, floor)
        due = np.flatnonzero(scores >= floor)
        for field in range(self.scheme.fields):
            one, other, pairs = (
                _of_field(left, a[due], field),
                _of_field(right, b[due], field),
                np.arange(len(due)),
            )
            is_absent = one.places[:, 1] + other.places[:, 1] == 0  # from both, which is to agree
            scores[due] = np.minimum(scores[due], jaccard_scores(one, pairs, other, pairs, floor) + is_absent)
        return scores
