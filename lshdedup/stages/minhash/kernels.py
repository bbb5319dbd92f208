"""From signatures to bucket entries. An entry has a 32-bit key above a 32-bit row or document number."""

from numpy import int64, uint32, uint64

from lshdedup.families.kernels.hashing import GOLDEN, SALT_HIGH
from lshdedup.native.instructions import folded_product
from lshdedup.native.kernel import In, In2, Out2, foreseen_kernel, routine

LOW_HALF = uint64(0xFFFFFFFF)
HIGH_HALF = ~LOW_HALF


@routine
def _bits(signature: In[uint32], first: int, count: int) -> uint64:
    """Up to 32 packed hashes."""
    word = first >> 5
    both = uint64(signature[word]) | uint64(signature[min(word + 1, len(signature) - 1)]) << uint64(32)
    return both >> uint64(first & 31) & (uint64(1) << uint64(count)) - uint64(1)


@foreseen_kernel
def band_entries(
    signatures: In2[uint32], starts: In[int64], rows: int, packed: bool, first_row: int, entries: Out2[uint64]
) -> None:
    """Fill `entries[band, row]` with the hash of that band of the row's signature."""
    for row in range(len(signatures)):
        signature = signatures[row]
        for band in range(len(starts)):
            start, key = starts[band], SALT_HIGH
            if packed:
                for done in range(0, rows, 32):
                    key = folded_product(key ^ _bits(signature, start + done, min(32, rows - done)), GOLDEN)
            else:
                for position in range(start, start + rows):
                    key = folded_product(key ^ uint64(signature[uint64(position)]), GOLDEN)
            entries[band, first_row + row] = key * GOLDEN & HIGH_HALF | uint64(first_row + row)
