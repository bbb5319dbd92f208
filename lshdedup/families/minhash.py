"""MinHash signatures.

`classic` hashes every shingle once for each position, by 32-bit multiply and add.

`one-permutation` takes the positions in blocks of 128. In a block each shingle is hashed once, to one
position, which keeps its least. A position that no shingle chose gets its classic value, with the top bit
set so that it loses to any chosen one. So each position is still the least of a random order of all
shingles, and two sets agree on it with probability exactly their Jaccard similarity.
"""

from functools import lru_cache

import numpy as np
from numpy import int64, uint32, uint64

from lshdedup.families.randomness import random_bits
from lshdedup.native.kernel import In, In2, Out2, foreseen_kernel, routine

BLOCK = 128
_TOP_BIT = uint32(1 << 31)
_NOTHING = uint32(0xFFFFFFFF)
_MANY_SHINGLES = 2048  # past this a new least is so rare that asking first is quicker than storing
_FEW_SHINGLES = 96  # below this, picking out the empty positions costs more than it saves


@routine
def _lower(
    shingles: In[uint64], salt: uint64, factors: In[uint32], terms: In[uint32], least: np.ndarray, count: int
) -> None:
    """Bring the first `count` positions down to their least classic hash, four shingles at a time."""
    last = len(shingles) - 1
    for start in range(0, last + 1, 4):
        first = uint32(shingles[start] * salt >> uint64(32))
        second = uint32(shingles[min(start + 1, last)] * salt >> uint64(32))
        third = uint32(shingles[min(start + 2, last)] * salt >> uint64(32))
        fourth = uint32(shingles[min(start + 3, last)] * salt >> uint64(32))
        for position in range(count):
            factor, term = factors[position], terms[position]
            one = min(uint32(factor * first + term), uint32(factor * second + term))
            other = min(uint32(factor * third + term), uint32(factor * fourth + term))
            least[position] = min(least[position], min(one, other))


@routine
def _scatter(shingles: In[uint64], salt: uint64, least: np.ndarray) -> None:
    """Let each shingle choose a position by its top seven bits, and compete there with the next 31."""
    for index in range(len(shingles)):
        hashed = shingles[index] * salt
        position = hashed >> uint64(57)
        value = uint32(hashed >> uint64(26) & uint64(0x7FFFFFFF))
        if index < _MANY_SHINGLES or value < least[position]:
            least[position] = min(least[position], value)


@routine
def _fill_empty(
    shingles: In[uint64],
    salt: uint64,
    factors: In[uint32],
    terms: In[uint32],
    least: np.ndarray,
    work: np.ndarray,
) -> None:
    empty = 0
    for position in range(BLOCK):
        work[0, empty], work[1, empty], work[2, empty], work[3, empty] = (
            factors[position],
            terms[position],
            _NOTHING,
            position,
        )
        empty += least[position] == _NOTHING
    if empty:
        _lower(shingles, salt, work[0], work[1], work[2], (empty + 7) & ~7)  # whole vectors are quicker
        for index in range(empty):
            least[work[3, index]] = work[2, index] >> 1 | _TOP_BIT


@foreseen_kernel
def _sign(
    values: In[uint64],
    offsets: In[int64],
    salts: In2[uint64],
    factors: In2[uint32],
    terms: In2[uint32],
    one_permutation: bool,
    work: Out2[uint32],
    signatures: Out2[uint32],
) -> None:
    for row in range(len(signatures)):
        shingles = values[offsets[row] : offsets[row + 1]]
        for block in range(len(salts)):
            least = signatures[row, block * BLOCK : (block + 1) * BLOCK]
            for position in range(BLOCK):
                least[position] = _NOTHING
            if one_permutation and len(shingles) >= _FEW_SHINGLES:
                _scatter(shingles, salts[block, 1], least)
                _fill_empty(shingles, salts[block, 0], factors[block], terms[block], least, work)
                continue
            _lower(shingles, salts[block, 0], factors[block], terms[block], least, BLOCK)
            if one_permutation:
                for position in range(BLOCK):
                    least[position] = least[position] >> 1 | _TOP_BIT
                _scatter(shingles, salts[block, 1], least)


@lru_cache(maxsize=4)
def _hash_functions(seed: int, blocks: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    salts = random_bits(seed, 0, 2 * blocks).reshape(blocks, 2) | uint64(1)
    factors = random_bits(seed, 1, blocks * BLOCK).astype(uint32).reshape(blocks, BLOCK) | uint32(1)
    terms = random_bits(seed, 2, blocks * BLOCK).astype(uint32).reshape(blocks, BLOCK)
    return salts, factors, terms


def minhash_signatures(
    values: np.ndarray, offsets: np.ndarray, hashes: int, seed: int, sketch: str
) -> np.ndarray:
    """A row of `hashes` values for each set. A longer signature begins with the shorter one."""
    blocks = -(-hashes // BLOCK)
    signatures = np.empty((len(offsets) - 1, blocks * BLOCK), uint32)
    work = np.zeros((4, BLOCK), uint32)
    _sign(values, offsets, *_hash_functions(seed, blocks), sketch == "one-permutation", work, signatures)
    return np.ascontiguousarray(signatures[:, :hashes])
