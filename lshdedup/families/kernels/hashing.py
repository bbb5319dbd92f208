"""Hashing inside kernels. Stored indexes depend on every constant here."""

import numpy as np
import pyarrow as pa
from numpy import int64, uint8, uint32, uint64

from lshdedup.arrays import flat_bytes
from lshdedup.families.items import PART_SHIFT
from lshdedup.native.instructions import address_of, array_at, eight_bytes_at, folded_product, prefetch
from lshdedup.native.kernel import In, In2, Out, Out2, array_routine, kernel, routine

# Arbitrary odd numbers. The first two hold the byte FF, which UTF-8 never does, so no word cancels them.
SALT_LOW = uint64(0xA3FF7D1C59B2E647)
SALT_HIGH = uint64(0xD6E8FF39174CA52B)
GOLDEN = uint64(0x9E3779B97F4A7C15)


@routine
def scrambled(value: uint64) -> uint64:
    return folded_product(folded_product(value ^ SALT_LOW, SALT_HIGH), GOLDEN)


@routine
def first_bytes(value: uint64, count: int) -> uint64:
    """Keep `count` bytes: none if it is negative, all if it is 8 or more."""
    half = uint64(4 * min(max(count, 0), 8))  # a shift by 64 is undefined, so shift twice
    return value & ((uint64(1) << half << half) - uint64(1))


@array_routine
def content(bases: In[int64], places: In2[int64], document: int) -> np.ndarray:
    """A document's items in a `Store`."""
    place = places[document, 0]
    address = bases[place >> PART_SHIFT] + 8 * (place & ((1 << PART_SHIFT) - 1))
    return array_at(address, places[document, 1], uint64)


@routine
def fetch_ahead(bases: In[int64], places: In2[int64], documents: In[int64], now: int) -> None:
    """Candidates lie all over the index, so waiting for memory is most of the cost of a short one."""
    last = len(documents) - 1
    prefetch(address_of(places) + 16 * documents[min(now + 8, last)])
    address = address_of(content(bases, places, documents[min(now + 4, last)]))
    for line in range(4):
        prefetch(address + 64 * line)


@routine
def table_bits(items: int) -> int:
    """How many bits number the slots of a hash table for so many items. Small tables can be roomier."""
    slots = 8 * items if items < 1024 else 2 * items
    bits = 3
    while 1 << bits < slots:
        bits += 1
    return bits


def table_length(items: int) -> int:
    """Enough for any table that `table_bits` gives for up to so many items."""
    return max(1 << (2 * items).bit_length(), 8192)


@routine
def keep_distinct(values: Out[uint64], start: int, count: int, table: Out[uint32]) -> int:
    """Drop the repeats among `count` hashes from `start`, and return where the rest end.

    The table holds positions plus one. It starts as zeros, and what earlier documents left counts as free.
    """
    bits = table_bits(count)
    shift, mask = uint64(64 - bits), uint64((1 << bits) - 1)
    first, end, last = uint64(start), uint64(start), uint64(start + count - 1)
    for position in range(first, uint64(start + count)):
        prefetch(address_of(table) + 4 * int64(values[min(position + uint64(12), last)] >> shift))
        value = values[position]
        slot = value >> shift
        while table[slot] > first and values[table[slot] - uint64(1)] != value:
            slot = (slot + uint64(1)) & mask
        if table[slot] <= first:
            values[end] = value
            end += uint64(1)
            table[slot] = end
    return int64(end)


@kernel
def deduplicate(values: Out[uint64], offsets: Out[int64], table: Out[uint32]) -> None:
    """Make a set of each list of hashes, in place."""
    start = 0
    for row in range(len(offsets) - 1):
        count, end = offsets[row + 1] - start, offsets[row]
        for step in range(count):
            values[end + step] = values[start + step]
        start += count
        offsets[row + 1] = keep_distinct(values, end, count, table)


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
