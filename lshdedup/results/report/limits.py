"""How much a page holds."""

from dataclasses import dataclass


@dataclass
class Limits:
    documents: int = 10_000  # that have their text embedded
    documents_per_group: int = 200
    bytes_of_copies: int = 1 << 20  # a larger file with only identical copies is not read: it may be a film
    characters: int = 12_000_000  # of texts, and as many of the values of rows
    characters_per_document: int = 200_000
    fully_marked_group: int = 4  # up to this size every pair is marked, not only the keeper's
    measured_group: int = 50  # up to this size every pair has its similarity
    measured_pairs: int = 100_000
    rows: int = 100_000  # that have their values embedded
    columns: int = 500
    characters_per_value: int = 500
    candidates: int = 5  # for a row, in another table


LIMITS = Limits()


def fair_length(lengths: list[int]) -> int:
    """The greatest length at which to cut the texts so that together they fit."""
    room = LIMITS.characters
    for done, length in enumerate(sorted(lengths)):
        share = room // (len(lengths) - done)
        if length > share:
            return share
        room -= length
    return LIMITS.characters
