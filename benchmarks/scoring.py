"""Reported pairs held against the right ones."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

PAIR = pa.schema({"a": pa.string(), "b": pa.string(), "similarity": pa.float64()})
TOLERANCE = 1e-6  # similarities are printed with six decimals


@dataclass(frozen=True)
class Score:
    true: int
    right: int
    false: int
    repeated: int
    wrong_values: int

    @property
    def recall(self) -> float:
        return self.right / self.true if self.true else 1.0

    @property
    def precision(self) -> float:
        return self.right / (self.right + self.false) if self.false else 1.0

    @property
    def faults(self) -> int:
        return self.false + self.repeated + self.wrong_values

    @property
    def differences(self) -> int:
        return self.true - self.right + self.faults


def read_pairs(path: Path) -> pa.Table:
    """JSON Lines with `a`, `b` and, where given, `similarity`."""
    if not path.stat().st_size:
        return PAIR.empty_table()
    options = pyarrow.json.ParseOptions(explicit_schema=PAIR, unexpected_field_behavior="ignore")
    return pyarrow.json.read_json(path, parse_options=options)


def pair_keys(pairs: pa.Table, ids: pa.Array) -> np.ndarray:
    """One integer a pair, the same whichever member comes first."""
    a, b = (pc.index_in(pairs[side], ids).to_numpy().astype(np.int64) for side in "ab")
    return np.minimum(a, b) * len(ids) + np.maximum(a, b)


def score(truth: pa.Table, found: pa.Table) -> Score:
    chunks = [chunk for pairs in (truth, found) for side in "ab" for chunk in pairs[side].chunks]
    ids = pc.unique(pa.chunked_array(chunks, pa.string()))
    distinct, first = np.unique(pair_keys(found, ids), return_index=True)
    right, in_truth, in_found = np.intersect1d(pair_keys(truth, ids), distinct, True, return_indices=True)
    errors = truth["similarity"].to_numpy()[in_truth] - found["similarity"].to_numpy()[first[in_found]]
    return Score(
        true=len(truth),
        right=len(right),
        false=len(distinct) - len(right),
        repeated=len(found) - len(distinct),
        wrong_values=int(np.count_nonzero(~(np.abs(errors) <= TOLERANCE))),  # a missing value is wrong too
    )


def differences(first: Path, second: Path) -> int:
    """The number of pairs on which two outputs disagree."""
    return score(read_pairs(first), read_pairs(second)).differences
