"""Sets in which each shingle has a weight: looking it up, weighted MinHash, and the exact similarity."""

from typing import NamedTuple

from numpy import float32, float64, int32, int64, uint32, uint64

from lshdedup.families.items import Store
from lshdedup.families.kernels.hashing import content, fetch_ahead, table_bits
from lshdedup.families.kernels.overlap import fill_table
from lshdedup.native.kernel import In, In2, Out, Out2, kernel, routine, signed

_NOTHING = uint32(0xFFFFFFFF)
_ROOT_HALF = int32(0x3F3504F3)  # the bits of the square root of 1/2


class Weights(NamedTuple):
    """Whole numbers, so that a sum of them is the same in any order, and equal similarities tie."""

    slots: In2[uint64]  # a hash table of shingles, each with its weight; 0 is the weight of a free slot
    shift: int  # takes a shingle to its slot
    usual: float  # of a shingle that is not in the table


@routine
def _slot_of(shingle: uint64, slots: In2[uint64], shift: int) -> uint64:
    slot = shingle >> uint64(shift)
    while slots[slot, 0] != shingle and slots[slot, 1]:
        slot = (slot + uint64(1)) & uint64(len(slots) - 1)
    return slot


@routine
def weight_of(shingle: uint64, weights: Weights) -> float:
    weight = signed(weights.slots[_slot_of(shingle, weights.slots, weights.shift), 1])
    return float(weight) if weight else weights.usual


@routine
def total_weight(shingles: In[uint64], weights: Weights) -> float:
    total = 0.0
    for shingle in shingles:
        total += weight_of(shingle, weights)
    return total


@kernel
def enter_weights(shingles: In[uint64], weights: In[uint64], shift: int, slots: Out2[uint64]) -> None:
    for position in range(len(shingles)):
        slot = _slot_of(shingles[position], slots, shift)
        slots[slot, 0], slots[slot, 1] = shingles[position], weights[position]


@kernel
def total_weights(store: Store, documents: In[int64], weights: Weights, totals: Out[float64]) -> None:
    for position in range(len(documents)):
        totals[position] = total_weight(content(store, documents[position]), weights)


@routine
def _exponential(hashed: uint32) -> float32:
    """-ln(u), for the u between 0 and 1 that a hash stands for. The library's is not vectorised."""
    rest = float32(int32(hashed >> uint32(1))) * float32(2**-31 * (1 - 2**-23))
    bits = float32(float32(1) - rest).view(int32)
    exponent = int32(int32(bits - _ROOT_HALF) >> int32(23))
    # u is 2 ** exponent * (1 + excess). The winners have u close to 1, where `rest` has more digits.
    excess = int32(bits - int32(exponent << int32(23))).view(float32) - float32(1) if exponent else -rest
    ratio = excess / (excess + float32(2))
    series = float32(2) + ratio * ratio * (float32(2 / 3) + ratio * ratio * float32(2 / 5))
    return float32(abs(float32(exponent) * float32(0.69314718) + ratio * series))


@kernel
def weighted_minhash(
    values: In[uint64],
    offsets: In[int64],
    weights: Weights,
    salt: In[uint64],
    factors: In[uint32],
    terms: In[uint32],
    signatures: Out2[uint32],
) -> None:
    """Each position gets the least -ln(u) / weight, as bits: positive floats sort as their bits do."""
    for row in range(len(signatures)):
        least = signatures[row]
        for position in range(len(least)):
            least[position] = _NOTHING
        for shingle in values[offsets[row] : offsets[row + 1]]:
            hashed, scale = uint32(shingle * salt[0] >> uint64(32)), float32(1 / weight_of(shingle, weights))
            for position in range(len(least)):
                draw = _exponential(uint32(factors[position] * hashed + terms[position]))
                least[position] = min(least[position], float32(draw * scale).view(uint32))


@routine
def _shared_weight(
    items: In[uint64], bits: int, table: In[uint32], own: In[float64], others: In[uint64]
) -> tuple[float, int]:
    """The weight and the number of the others that are among the items. `own` starts with a 0."""
    shift, mask = uint64(64 - bits), uint64((1 << bits) - 1)
    shared, count = 0.0, 0
    for other in others:
        slot = other >> shift
        while table[slot] and items[table[slot] - uint64(1)] != other:
            slot = (slot + uint64(1)) & mask
        shared += own[table[slot]]
        count += table[slot] != 0
    return shared, count


@kernel
def weighted_jaccard(
    left: Store,
    a: In[int64],
    right: Store,
    b: In[int64],
    weights: Weights,
    floor: float,
    table: Out[uint32],
    own: Out[float64],
    scores: Out[float64],
) -> None:
    """Quickest when pairs with the same `a` are together. One that cannot reach the floor may get -1."""
    tabled, bits, total = -1, 0, 0.0
    own[0] = 0.0
    for pair in range(len(a)):
        fetch_ahead(right, b, pair)
        items, others = content(left, a[pair]), content(right, b[pair])
        if a[pair] != tabled:
            tabled, bits, total = a[pair], table_bits(len(items)), 0.0
            fill_table(items, bits, table)
            for position in range(len(items)):
                own[position + 1] = weight_of(items[position], weights)
                total += own[position + 1]
        shared, count = _shared_weight(items, bits, table, own, others)
        if not count:
            scores[pair] = 0.0
        elif count == len(items) == len(others):  # even if the sums are too large to be exact
            scores[pair] = 1.0
        elif shared / total < floor:
            scores[pair] = -1.0
        else:
            scores[pair] = shared / (total + total_weight(others, weights) - shared)
