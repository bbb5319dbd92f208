"""Applying verified pairs to groups. Documents are numbered best first."""

from numpy import float64, int32, int64, uint8

from lshdedup.native.kernel import In, Out, kernel
from lshdedup.stages.band.kernels.candidates import root_of


@kernel
def claim(
    a: In[int64],
    b: In[int64],
    scores: In[float64],
    roles: Out[uint8],
    keepers: Out[int32],
    kept_at: Out[float64],
) -> None:
    """Each `a` that is still free takes each `b` that is, which then has no further role."""
    for pair in range(len(a)):
        if a[pair] != b[pair] and roles[a[pair]] and roles[b[pair]]:
            keepers[b[pair]], kept_at[b[pair]], roles[b[pair]] = a[pair], scores[pair], 0


@kernel
def connect(a: In[int64], b: In[int64], components: Out[int32]) -> None:
    """Merge the components of each pair under the better root."""
    for pair in range(len(a)):
        one, other = root_of(components, a[pair]), root_of(components, b[pair])
        components[max(one, other)] = min(one, other)


@kernel
def follow_keepers(
    next_copy: In[int32], among_copies: bool, perfect: float, keepers: Out[int32], kept_at: Out[float64]
) -> None:
    """Point each document straight at its keeper, and send copies where their first went."""
    for document in range(len(keepers)):
        keeper = keepers[document] = keepers[keepers[document]]
        copy = next_copy[document]
        if copy and (among_copies or keeper != document):
            keepers[copy], kept_at[copy] = keeper, perfect if keeper == document else kept_at[document]
