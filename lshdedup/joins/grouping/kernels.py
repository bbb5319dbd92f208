"""Applying verified pairs to groups. Documents are numbered best first."""

from typing import NamedTuple

from numpy import float64, int32, int64, uint8

from lshdedup.native.kernel import In, Out, kernel
from lshdedup.stages.band.kernels.candidates import root_of

MOST_REFUSALS = 32  # a document that so many keepers cannot take is set aside, and looked up by its extras


class Claims(NamedTuple):
    """What has become of each document."""

    keepers: Out[int32]  # itself, while it stays
    scores: Out[float64]  # against its keeper, or else against the one that it is spared under
    refusals: Out[uint8]  # how many keepers matched it, but lacked something of it
    spared_under: Out[int32]  # the first of those


@kernel
def claim(
    a: In[int64], b: In[int64], scores: In[float64], holds: In[uint8], roles: Out[uint8], claims: Claims
) -> None:
    """Each `a` that is still free takes each `b` that is, if it holds its extras. Then `b` has no role."""
    for pair in range(len(a)):
        keeper, other = a[pair], b[pair]
        if keeper == other or not (roles[keeper] and roles[other]):
            continue
        if holds[pair]:
            claims.keepers[other], claims.scores[other], roles[other] = keeper, scores[pair], 0
            continue
        if not claims.refusals[other]:
            claims.spared_under[other], claims.scores[other] = keeper, scores[pair]
        claims.refusals[other] += 1
        if claims.refusals[other] == MOST_REFUSALS:
            roles[other] = 0


@kernel
def connect(a: In[int64], b: In[int64], components: Out[int32]) -> None:
    """Merge the components of each pair under the better root."""
    for pair in range(len(a)):
        one, other = root_of(components, a[pair]), root_of(components, b[pair])
        components[max(one, other)] = min(one, other)


@kernel
def point_at_roots(components: Out[int32]) -> None:
    for document in range(len(components)):
        components[document] = components[components[document]]


@kernel
def follow_copies(next_copy: In[int32], among_copies: bool, perfect: float, claims: Claims) -> None:
    """Send copies where their first went. If that stays, it keeps them, where copies may keep one another."""
    for document in range(len(next_copy)):
        copy, keeper = next_copy[document], claims.keepers[document]
        if not copy:
            continue
        if keeper != document:
            claims.keepers[copy], claims.scores[copy] = keeper, claims.scores[document]
        elif among_copies:
            claims.keepers[copy], claims.scores[copy] = document, perfect
        else:
            claims.refusals[copy], claims.scores[copy] = claims.refusals[document], claims.scores[document]
            claims.spared_under[copy] = claims.spared_under[document]
