"""What a run needs of its documents, beyond or short of their shingles."""

from dataclasses import dataclass
from typing import Literal

from lshdedup.families import Family


@dataclass(frozen=True)
class Needs:
    # Whose wording to digest while it is at hand. The others are read again if they turn out to matter.
    digests: Literal["none", "dear to read again", "all"] = "none"
    any_file: bool = False  # a file with no readable text will be compared by its bytes, so it is no failure
    bytes_only: bool = False  # a file that is one document need not be read at all
    encoder: Family | None = None  # stores something else of each document than its shingles


SHINGLES_ALONE = Needs()
