"""What a run asks of stage 1, beyond or short of the shingles."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from lshdedup.families import Family
from lshdedup.index.catalog import Catalog
from lshdedup.stages.shingle.batches import Task
from lshdedup.stages.shingle.shingling import PartMaker, TaskResult


class Skimming(Protocol):
    """Reads some plain files first, in a quicker way of its own."""

    def chosen(self, catalog: Catalog, plain: np.ndarray) -> np.ndarray: ...

    def __call__(self, maker: PartMaker, task: Task) -> TaskResult: ...


@dataclass(frozen=True)
class Demand:
    # Whose wording to digest while it is at hand. The others are read again if they turn out to matter.
    digests: Literal["none", "dear to read again", "all"] = "none"
    any_file: bool = False  # a file with no readable text will be compared by its bytes, so it is no failure
    bytes_only: bool = False  # a file that is one document need not be read at all
    encoder: Family | None = None  # stores something else of each document than its shingles
    candidates_only: bool = False  # no shingles but those of documents that share a bucket will be looked at
    skimmer: Skimming | None = None
    adopts_target: bool = False  # the run's threshold and plan become the index's own
    will_plan: bool = True
    # List every name of every file, hidden or not. The caller chooses what to read, and tells of failures.
    inventory: bool = False


SHINGLES_ALONE = Demand()
