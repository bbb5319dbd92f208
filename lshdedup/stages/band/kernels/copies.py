"""Identical documents: collapsing them before banding, and expanding their pairs afterwards."""

from numpy import int32, int64, uint8, uint64

from lshdedup.families.kernels.hashing import scrambled
from lshdedup.native.kernel import In, Out, Out2, foreseen_kernel
from lshdedup.stages.band.participants import COPIED
from lshdedup.stages.minhash.kernels import HIGH_HALF, LOW_HALF


@foreseen_kernel
def copy_entries(low: In[uint64], roles: In[uint8], entries: Out[uint64]) -> int:
    count = 0
    for document in range(len(roles)):
        if roles[document]:
            entries[count] = scrambled(low[document] + uint64(roles[document])) & HIGH_HALF | uint64(document)
            count += 1
    return count


@foreseen_kernel
def link_copies(
    entries: In[uint64], low: In[uint64], high: In[uint64], roles: Out[uint8], following: Out[int32]
) -> None:
    """Chain documents of the same fingerprint and role; 0 ends a chain. Only the first keeps its role."""
    for position in range(len(entries)):
        document = entries[position] & LOW_HALF
        earlier = position - 1
        while earlier >= 0 and entries[earlier] ^ entries[position] <= LOW_HALF:
            other = entries[earlier] & LOW_HALF
            if (
                low[other] == low[document]
                and high[other] == high[document]
                and roles[other] == roles[document]
            ):
                following[other] = document
                break
            earlier -= 1
    for first in range(len(roles)):
        if following[first]:
            roles[following[first]] = 0
            roles[first] |= COPIED if roles[first] else 0


@foreseen_kernel
def expand(a: In[int64], b: In[int64], following: In[int32], state: Out[int64], pairs: Out2[int64]) -> int:
    """Fill `pairs` with all copies of a against all copies of b, and which pair each came from.

    A document paired with itself stands for the pairs among its copies. `state` is the pair and the two
    copies to go on from, with -1 for not begun. Returns how many were written.
    """
    pair, one, other = state[0], state[1], state[2]
    count = 0
    while pair < len(a) and count < pairs.shape[1]:
        if one < 0:
            one = a[pair]
        if other < 0:
            other = following[one] if a[pair] == b[pair] else b[pair]
        pairs[0, count], pairs[1, count], pairs[2, count] = one, other, pair
        count += 1
        other = following[other]
        if not other:
            one, other = following[one], -1
            if not one or (a[pair] == b[pair] and not following[one]):
                pair, one = pair + 1, -1
    state[0], state[1], state[2] = pair, one, other
    return count
