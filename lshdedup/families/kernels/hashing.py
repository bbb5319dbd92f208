"""Hashing inside kernels. Stored indexes depend on every constant here."""

import numpy as np
import pyarrow as pa
from numpy import int64, uint8, uint32, uint64

from lshdedup.arrays import flat_bytes
from lshdedup.families.items import PART_SHIFT, Store
from lshdedup.native.instructions import address_of, array_at, eight_bytes_at, folded_product, prefetch
from lshdedup.native.kernel import In, Out, Out2, array_routine, kernel, routine, signed

# Arbitrary odd numbers. The first two hold the byte FF, which UTF-8 never does, so no word cancels them.
SALT_LOW = uint64(0xA3FF7D1C59B2E647)
SALT_HIGH = uint64(0xD6E8FF39174CA52B)
GOLDEN = uint64(0x9E3779B97F4A7C15)
_ROOMY_TABLE = 1 << 16  # slots; up to here a table stays in the processor's cache


@routine
def scrambled(value: uint64) -> uint64:
    return folded_product(folded_product(value ^ SALT_LOW, SALT_HIGH), GOLDEN)


@array_routine
def content(store: Store, document: int) -> np.ndarray:
    """A document's items in a `Store`."""
    place = store.places[document, 0]
    address = store.bases[place >> PART_SHIFT] + 8 * (place & ((1 << PART_SHIFT) - 1))
    return array_at(address, store.places[document, 1], uint64)


@routine
def fetch_ahead(store: Store, documents: In[int64], now: int) -> None:
    """Candidates lie all over the index, so waiting for memory is most of the cost of a short one."""
    last = len(documents) - 1
    prefetch(address_of(store.places) + 16 * documents[min(now + 8, last)])
    address = address_of(content(store, documents[min(now + 4, last)]))
    for line in range(4):
        prefetch(address + 64 * line)


@routine
def table_bits(items: int) -> int:
    """How many bits number the slots of a hash table for so many items. Small tables can be roomier."""
    slots = max(2 * items, min(8 * items, _ROOMY_TABLE))
    bits = 3
    while 1 << bits < slots:
        bits += 1
    return bits


def table_length(items: int) -> int:
    """Enough for any table that `table_bits` gives for up to so many items."""
    return max(1 << (2 * items).bit_length(), _ROOMY_TABLE)


@routine
def keep_distinct(hashes: In[uint64], before: int, table: Out[uint32], distinct: Out[uint64]) -> int:
    """Copy the hashes without their repeats, and count those.

    The table holds positions, counted on from `before`: the number of hashes that it has served since it
    was zeros. So what earlier documents left counts as free, and nothing needs clearing.
    """
    bits = table_bits(len(hashes))
    shift, mask = uint64(64 - bits), uint64((1 << bits) - 1)
    first, count = uint64(before + 1), uint64(0)
    for position in range(uint64(len(hashes))):
        if bits > 14:
            ahead = hashes[min(position + uint64(12), uint64(len(hashes) - 1))]
            prefetch(address_of(table) + 4 * signed(ahead >> shift))
        value = hashes[position]
        slot = value >> shift
        # A free slot wraps round to a huge position, and so leads to this one: only a collision branches.
        holder = min(table[slot] - first, position)
        while hashes[holder] != value:
            slot = (slot + uint64(1)) & mask
            holder = min(table[slot] - first, position)
        table[slot] = first + holder
        distinct[count] = value
        count += uint64(holder == position)
    return signed(count)


@kernel
def deduplicate(
    hashes: In[uint64],
    starts: In[int64],
    sizes: In[int64],
    table: Out[uint32],
    values: Out[uint64],
    offsets: Out[int64],
) -> None:
    """Make a set of each list of hashes."""
    for row in range(len(sizes)):
        own, end = hashes[starts[row] : starts[row] + sizes[row]], offsets[row]
        offsets[row + 1] = end + keep_distinct(own, starts[row], table, values[end:])


@kernel
def _hash_strings(data: In[uint8], offsets: In[int64], hashes: Out[uint64]) -> None:
    for row in range(len(hashes)):
        position, stop = offsets[row], offsets[row + 1]
        state = scrambled(uint64(stop - position))
        while position + 8 <= stop:
            state = scrambled(state ^ eight_bytes_at(address_of(data) + position))
            position += 8
        tail = uint64(0)
        for rest in range(position, stop):
            tail = tail << uint64(8) | uint64(data[rest])
        hashes[row] = scrambled(state ^ tail)


def hashes_of(strings: pa.Array) -> np.ndarray:
    _hash_strings(*flat_bytes(strings), hashes := np.empty(len(strings), uint64))
    return hashes


@kernel
def fingerprint(values: In[uint64], offsets: In[int64], ordered: bool, prints: Out2[uint64]) -> None:
    """128 bits for each document. Unless their order counts, its items must be hashes already."""
    for row in range(len(prints)):
        low = high = uint64(0)
        items = values[offsets[row] : offsets[row + 1]]
        for position in range(len(items)):
            item = items[position]
            if ordered:
                item = scrambled(scrambled(item) + uint64(position))
            low += item
            high += (item >> uint64(32)) * (item & uint64(0xFFFFFFFF))
        prints[row, 0], prints[row, 1] = low, high
