"""Finding the members of saved groups among today's documents, wherever they have moved."""

from collections.abc import Iterable, Mapping
from enum import IntEnum
from itertools import chain

import numpy as np
import pyarrow as pa

from lshdedup import arrays
from lshdedup.families.kernels.hashing import hashes_of
from lshdedup.families.randomness import mixed
from lshdedup.index.catalog import order_by
from lshdedup.index.corpus import bytes_of
from lshdedup.index.ids import IdFinder
from lshdedup.results.groups.digests import KNOWN, Digests
from lshdedup.results.groups.model import Group

_NO_DIGEST = "0" * 16


class Standing(IntEnum):
    """In the order in which members get a document, if there are too few with their content."""

    KEEPER = 0
    KEPT = 1
    UNDECIDED = 2
    DUPLICATE = 3


class Roster:
    """The members of many groups, in one list. Each group has its keeper first, and then its duplicates."""

    def __init__(self) -> None:
        self.ids: list[str] = []
        self.with_duplicates: dict[int, Group] = {}  # by position of the keeper
        self._digests: list[str | None] = []
        self._standings = bytearray()
        self._sizes: set[int] = set()

    def add_kept(self, ids: list[str], digests: Mapping[str, str]) -> None:
        """A group that has no others, without the cost of a `Group`."""
        self.ids += ids
        self._digests += map(digests.get, ids)
        self._standings += b"\0".ljust(len(ids), b"\1")

    def add(self, group: Group) -> None:
        if group.duplicates:
            self.with_duplicates[len(self.ids)] = group
        ids = [group.keep, *(each.id for each in chain(group.duplicates, group.kept))]
        others = dict.fromkeys(chain(group.files, group.digests))
        for id in ids:
            others.pop(id, None)
        self.ids += (ids := [*ids, *others])
        self._digests += map(group.digest, ids)
        self._standings += bytes([Standing.KEEPER] + [Standing.DUPLICATE] * len(group.duplicates))
        self._standings += bytes([Standing.KEPT] * len(group.kept) + [Standing.UNDECIDED] * len(others))
        self._sizes.update(file.size for file in group.files.values())

    @classmethod
    def of(cls, groups: Iterable[Group]) -> "Roster":
        roster = cls()
        for group in groups:
            roster.add(group)
        return roster

    def followed(self, digests: Digests) -> "Followed":
        digits = "".join([(digest or _NO_DIGEST)[:16] for digest in self._digests])
        is_known = np.fromiter(map(bool, self._digests), bool, len(self.ids))
        digests.learn_files(self._sizes)
        wanted = (np.frombuffer(bytes.fromhex(digits), ">u8") | KNOWN) * is_known
        return Followed(self, wanted, np.array(self._standings, np.uint8), digests)


class Followed:
    """For each member: the document that has its id, and the one that it is. Either may be -1.

    One without a digest is taken at its id. No two of a group are one document, so a further copy is neither.
    """

    def __init__(self, roster: Roster, wanted: np.ndarray, standings: np.ndarray, digests: Digests) -> None:
        self.roster, self.wanted, self.standings, self.digests = roster, wanted, standings, digests
        is_keeper = standings == Standing.KEEPER
        self.keepers = np.flatnonzero(is_keeper)[np.cumsum(is_keeper) - 1]  # each member's, by position
        self.named = IdFinder(digests.corpus).find_texts(roster.ids)
        self.documents = self.named.copy()
        checked = np.flatnonzero((self.named >= 0) & (wanted != 0))
        self.documents[checked[digests.of(self.named[checked]) != wanted[checked]]] = -1
        if digests.corpus.count and ((self.documents < 0) & (wanted != 0)).any():
            self._follow()

    def _follow(self) -> None:
        corpus, documents, wanted = self.digests.corpus, self.documents, self.wanted
        present, goes = self.digests.of(np.arange(corpus.count)), self.standings == Standing.DUPLICATE
        twins = wanted + 2 * self.keepers.astype(np.uint64)  # equal for equal members of one group
        is_lost = (documents < 0) & (wanted != 0) & _among(wanted, present)
        members = np.flatnonzero(_among(twins, twins[is_lost]) & (wanted != 0))
        holders = np.flatnonzero(_among(present, wanted[is_lost]))
        # Of equal rows that have all moved down, most now have the number of another.
        documents[members[corpus.columns("row")[0][documents[members]] > 0]] = -1

        ids = arrays.binaries_of([bytes_of(self.roster.ids[at]) for at in members.tolist()])
        (names, order), (held_names, held_order) = map(_by_file_name, (ids, corpus.ids(holders)))
        members, holders = members[order], holders[held_order]
        for own, held in ((names, held_names), (0, 0)):  # under the same name if they can, then under any
            self._place(members, wanted[members] + own, holders, present[holders] + held)
        # The last that is left of some equal members is the one that was to stay.
        is_there = documents >= 0
        documents[
            goes & _among(twins, twins[~goes & ~is_there]) & ~_among(twins, twins[~goes & is_there])
        ] = -1

    def _place(self, members: np.ndarray, keys: np.ndarray, holders: np.ndarray, held: np.ndarray) -> None:
        """Within each group, the nth member without a document gets the nth free holder of its key."""
        documents, groups = self.documents, self.keepers[members]
        is_taken = _among(holders, documents)
        order = np.lexsort((is_taken, held))
        holders, held, is_taken = holders[order], held[order], is_taken[order]
        _, firsts, alike = np.unique(keys + mixed(groups.astype(np.uint64)), True, True)
        starts, stops = (np.searchsorted(held, keys[firsts], side) for side in ("left", "right"))
        counts = np.minimum(stops - starts, np.bincount(alike))
        offers, takers = arrays.ranges(starts, counts), np.repeat(np.arange(len(firsts)), counts)
        is_free = ~_among(groups[firsts][takers] << 32 | holders[offers], self.keepers << 32 | documents)
        offers, takers = offers[is_free], takers[is_free]

        lost = np.flatnonzero(documents[members] < 0)
        lost = lost[np.lexsort((self.standings[members[lost]], alike[lost]))]
        lost = lost[_turns(alike[lost]) < np.bincount(takers, minlength=len(firsts))[alike[lost]]]
        lost = lost[np.lexsort((lost, alike[lost]))]
        offers = offers[np.searchsorted(takers, alike[lost]) + _turns(alike[lost])]
        # What another group has in its place does not go for this one.
        may_take = ~is_taken[offers] | (self.standings[members[lost]] != Standing.DUPLICATE)
        documents[members[lost[may_take]]] = holders[offers[may_take]]


def _among(values: np.ndarray, others: np.ndarray) -> np.ndarray:
    return arrays.contains(np.sort(others), values)


def _turns(ordered: np.ndarray) -> np.ndarray:
    """How many equal values come before each."""
    return np.arange(len(ordered)) - np.searchsorted(ordered, ordered)


def _by_file_name(ids: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """A hash of each one's file name, without its folder, in the order of file and row; and that order."""
    import pyarrow.compute as pc

    files = pc.replace_substring_regex(ids, r":\d+$", "")
    order = order_by(files, pc.binary_length(ids), ids)
    return hashes_of(pc.replace_substring_regex(files, "(?s)^.*/", ""))[order], order
