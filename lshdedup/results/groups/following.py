"""Finding the members of saved groups among today's documents, wherever they have moved."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from enum import IntEnum
from itertools import chain, groupby

import numpy as np

from lshdedup import arrays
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
        ids = [group.keep, *(each.id for each in group.duplicates + group.kept)]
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
        if ((self.documents < 0) & (wanted != 0)).any():
            self._follow()

    def _follow(self) -> None:
        corpus, documents, wanted = self.digests.corpus, self.documents, self.wanted
        present = self.digests.of(np.arange(corpus.count))
        is_lost = (documents < 0) & (wanted != 0) & np.isin(wanted, present)
        # Of equal rows that have all moved down, most now have the number of another.
        twins = wanted + 2 * self.keepers.astype(np.uint64)
        has_lost_twin = np.isin(twins, twins[is_lost]) & (wanted != 0)
        is_lost |= has_lost_twin & (corpus.columns("row")[0][documents] > 0)
        documents[is_lost] = -1
        is_taken = np.zeros(corpus.count, bool)
        is_taken[documents[documents >= 0]] = True

        found = np.flatnonzero(np.isin(present, wanted[is_lost]))
        found = found[np.argsort(is_taken[found], kind="stable")]
        files = arrays.take(corpus.catalog.names, corpus.files_of(found)).to_pylist()
        holders: dict[tuple[int, str | None], list[int]] = defaultdict(list)
        for document, digest, file in zip(found.tolist(), present[found].tolist(), files, strict=True):
            holders[digest, None].append(document)
            holders[digest, file.decode(errors="surrogateescape")].append(document)

        some = np.flatnonzero(has_lost_twin)
        some = some[np.lexsort((self.standings[some], is_lost[some], twins[some]))]
        columns = (
            each[some].tolist() for each in (twins, wanted, documents, self.standings == Standing.DUPLICATE)
        )
        for _, equals in groupby(zip(*columns, some.tolist(), strict=True), lambda member: member[0]):
            used, coming = set(), {}
            for _, digest, document, goes, at in equals:
                # First in the file that it was in. What another group has in its place does not go for this.
                for file in (self.roster.ids[at].rpartition(":")[0], None) if document < 0 else ():
                    if file not in coming:
                        coming[file] = iter(holders.get((digest, file), ()))
                    free = (
                        each for each in coming[file] if each not in used and not (goes and is_taken[each])
                    )
                    if (document := next(free, -1)) >= 0:
                        break
                documents[at] = document
                used.add(document)
