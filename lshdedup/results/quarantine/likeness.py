"""How each duplicate compares with its keeper, when a person may have swapped the keeper since."""

import math
from collections.abc import Iterator

from lshdedup.results.groups.model import Group, Match

IDENTICAL = "identical"


def known_matches(group: Group) -> Iterator[Match]:
    """The duplicates, with what the digests prove and without what was measured against another keeper."""
    if group.keep not in group.files:
        yield from group.duplicates
        return
    first = next(iter(group.files))  # `groups` lists the keeper's file first
    is_stale = not _has_keepers_bytes(group, first) or any(
        _is_refuted(group, each) for each in group.duplicates
    )
    for match in group.duplicates:
        if _has_keepers_bytes(group, match.id):
            yield Match(match.id, 1.0, relation=IDENTICAL)
        elif not is_stale or (match.id == first and not _is_refuted(group, match)):
            yield match  # a swap leaves the figures true for the two that it swapped
        else:
            yield Match(match.id, math.nan)


def _has_keepers_bytes(group: Group, name: str) -> bool:
    file, keeper = group.files.get(name), group.files[group.keep]
    return file is not None and (file.size, file.digest) == (keeper.size, keeper.digest)


def _is_refuted(group: Group, match: Match) -> bool:
    if match.relation is None or match.id not in group.files:
        return False
    return (match.relation == IDENTICAL) != _has_keepers_bytes(group, match.id)
