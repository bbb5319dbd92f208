"""The join for `--contained`, where bands would miss a small document inside a large one.

`probe` takes a `Shingled`, with no signatures, and gives a `Join` of wholes that ask and parts that are
listed. Each part offers a few of its rarest shingles as probes (`choosing`). Each whole then runs all its
shingles past the table of those, and a later part that it hits often enough is a candidate (`hitting`).
Boilerplate is common, so it is a probe only of a part that is little else.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lshdedup.families import Family
from lshdedup.families.containment import Containment
from lshdedup.joins.probes.choosing import choose_probes
from lshdedup.joins.probes.hitting import ProbeJoin
from lshdedup.stages.band.join import Join
from lshdedup.stages.band.members import members_of
from lshdedup.stages.band.participants import Participants
from lshdedup.stages.band.roles import ASKS, LISTED
from lshdedup.stages.context import Context
from lshdedup.stages.shingle import Shingled


def probe(shingled: Shingled, family: Family, participants: Participants, context: Context) -> Join:
    """Find, for each document that asks, the listed ones after it that may lie within it."""
    members = members_of(
        shingled, Containment(family.scheme, family.target, b_in_a_only=True), participants, context.workspace
    )
    return ProbeJoin(*members, choose_probes(members, context))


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
