"""How a duplicate compares with its keeper, when a person may have swapped the keeper since."""

import math
from dataclasses import replace

from lshdedup.results.groups.model import Group, Match

IDENTICAL = "identical"


def as_known(group: Group, match: Match) -> Match:
    """The match, less whatever was measured against another keeper, and with what the digests prove."""
    file, keeper = group.files.get(match.id), group.files.get(group.keep)
    if file is None or keeper is None:
        return match
    if (file.size, file.digest) == (keeper.size, keeper.digest):
        return Match(match.id, 1.0, relation=IDENTICAL)
    # `groups` lists the keeper's file first. A swap leaves the figures true for the two that it swapped.
    first_keeper = next(iter(group.files))
    was_measured = match.id == first_keeper or group.files[first_keeper].digest == keeper.digest
    if was_measured and match.relation != IDENTICAL:
        return match
    return replace(match, similarity=math.nan, distance=None, relation=None, differs=())
