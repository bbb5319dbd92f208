"""The join for `--contained`, where bands would miss a small document inside a large one.

`probe` takes a `Shingled`, with no signatures, and gives a `Join` of wholes that ask and parts that are
listed. Each part offers a few of its rarest shingles as probes (`choosing`). Each whole then runs all its
shingles past the table of those, and a later part that it hits often enough is a candidate.
Boilerplate is common, so it is a probe only of a part that is little else.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lshdedup.families import Family
from lshdedup.families.jaccard import Containment
from lshdedup.joins.probes import kernels
from lshdedup.joins.probes.choosing import blocks_of, choose_probes, keys_of
from lshdedup.stages.band.join import Askers, Candidates, Join, members_of, unpacked
from lshdedup.stages.band.participants import ASKS, LISTED, Participants
from lshdedup.stages.context import Context
from lshdedup.stages.pairs import BATCH
from lshdedup.stages.shingle import Shingled
from lshdedup.workspace import SharedArray


@dataclass(frozen=True)
class ProbeJoin(Join):
    probes: tuple[SharedArray, ...]  # the arrays of a `kernels.ProbeTable`

    def blocks(self) -> list[slice]:
        return blocks_of(self.sets, self.roles.array & ASKS > 0)

    def candidates(self, askers: Askers) -> Candidates:
        return _Hits(self, askers)


class _Hits(Candidates):
    def __init__(self, join: ProbeJoin, askers: Askers) -> None:
        super().__init__(askers)
        entries, *others = join.probes
        view = entries.private_view() if askers.roles_dwindle else entries.array
        self._join, self._table = join, kernels.ProbeTable(view, *(each.array for each in others))
        self._hits = join.workspace.buffer("hits", len(join.sets), np.int32)
        self._hits[:] = 0

    def take(self, enough: int) -> tuple[np.ndarray, np.ndarray]:
        join, askers = self._join, self.askers
        wholes = kernels.Wholes(
            self.position, self.is_due.view(np.uint8), askers.roles, keys_of(join.keys), askers.roles_dwindle
        )
        pairs = join.workspace.buffer("pairs", BATCH + len(join.sets) + 1, np.uint64)
        self.position, count = kernels.gather_parts(
            join.sets.store, wholes, self._table, self._hits, min(enough, BATCH), pairs
        )
        return unpacked(pairs[:count])


def probe(shingled: Shingled, family: Family, participants: Participants, context: Context) -> Join:
    """Find, for each document that asks, the listed ones after it that may lie within it."""
    members = members_of(
        shingled, Containment(family.scheme, family.target, b_in_a_only=True), participants, context.workspace
    )
    return ProbeJoin(**vars(members), probes=choose_probes(members, context))


def either_way(participants: Participants, sizes: np.ndarray) -> Iterator[Participants]:
    """The joins that find each pair once, whichever of the two is the part.

    The smaller of two has the greater share in the other, so the largest come first. Those that ask must
    all be listed, or none of them.
    """
    roles, order = participants.roles, np.argsort(-sizes, kind="stable")
    yield replace(participants, order=order)
    if (roles == LISTED).any():
        turned = (roles == LISTED) * np.uint8(ASKS) | (roles & ASKS > 0) * np.uint8(LISTED)
        yield replace(participants, roles=turned, order=order)
