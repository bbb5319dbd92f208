"""The ways to find candidates other than bands, and the choice among them.

Each gives a `Join`, as stage 3 does, so its candidates are vetoed, verified and grouped by the same code.
`grouping` lets each document in turn claim its matches, and `best` asks for joins at falling thresholds.
`lookups` serves documents that are not in the index. `runs` finds passages, which have a route of their own.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from lshdedup.families import Family
from lshdedup.joins.equal import each_for_itself, equate
from lshdedup.joins.postings import is_loose, post
from lshdedup.joins.probes import either_way, probe
from lshdedup.request import Request
from lshdedup.stages.band.join import Join
from lshdedup.stages.band.participants import Participants
from lshdedup.stages.context import Context
from lshdedup.stages.shingle import Shingled


class JoinKind(NamedTuple):
    join: Callable[[Shingled, Family, Participants, Context], Join]
    # Given the documents' sizes: the joins that between them list each pair once.
    passes: Callable[[Participants, np.ndarray], Iterable[Participants]] = lambda each, _: [each]


def choose_join(request: Request, family: Family) -> JoinKind | None:
    """None for bands."""
    if request.equality:
        return JoinKind(equate, each_for_itself)
    if request.contained:
        return JoinKind(probe, either_way)
    # A plain search keeps to its bands, whose plan the summary reports.
    if request.against and (request.best or request.is_weighted) and is_loose(family):
        return JoinKind(post)
    return None
