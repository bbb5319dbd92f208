"""Setting two documents' extras against each other."""

from numpy import int64, uint16, uint64

from lshdedup.index.extras import KIND_SHIFT, ExtraLists
from lshdedup.native.kernel import In, Out, kernel, signed


@kernel
def lacking_kinds(
    left: ExtraLists, a: In[int64], right: ExtraLists, b: In[int64], lacking: Out[uint16], held: Out[uint16]
) -> None:
    """For each pair, a bit for each kind: in `lacking` if `a` lacks one of `b`'s, in `held` if it has any."""
    for pair in range(len(a)):
        own, position = left.values[left.offsets[a[pair]] : left.offsets[a[pair] + 1]], 0
        lacking[pair] = held[pair] = 0
        for extra in own:
            held[pair] |= 1 << signed(extra >> uint64(KIND_SHIFT))
        for extra in right.values[right.offsets[b[pair]] : right.offsets[b[pair] + 1]]:
            while position < len(own) and own[position] < extra:
                position += 1
            if position == len(own) or own[position] != extra:
                lacking[pair] |= 1 << signed(extra >> uint64(KIND_SHIFT))
