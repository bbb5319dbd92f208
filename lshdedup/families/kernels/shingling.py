"""From UTF-8 to 64-bit shingles."""

import numpy as np
from numpy import int64, uint8, uint32, uint64

from lshdedup import arrays
from lshdedup.families.items import Items, Values
from lshdedup.families.kernels.folding import folded
from lshdedup.families.kernels.hashing import (
    GOLDEN,
    SALT_HIGH,
    SALT_LOW,
    deduplicate,
    hashes_of,
    keep_distinct,
    scrambled,
    table_length,
)
from lshdedup.families.texts import Texts
from lshdedup.native.instructions import (
    address_of,
    array_at,
    bit_count,
    eight_bytes_at,
    folded_product,
    lower_and_mark,
    trailing_zeros,
)
from lshdedup.native.kernel import In, Out, kernel, routine
from lshdedup.request.settings import Scheme, Shingle
from lshdedup.workspace import Workspace

_SPARE = 128  # bytes that kernels may read or write past the copy of a text
_EDGES = 1024
_FIRST_BYTES = np.frombuffer(
    b"".join((b"\xff" * count).ljust(16, b"\0") for count in range(17)), uint64
).reshape(17, 2)
_ROLL = uint64(0xC2B2AE3D27D4EB4D)


@routine
def _word_hash(address: int, length: int) -> uint64:
    """Most words fit sixteen bytes, and take no branch."""
    masks = _FIRST_BYTES[uint64(min(length, 16))]
    low, high = eight_bytes_at(address) & masks[0], eight_bytes_at(address + 8) & masks[1]
    state = folded_product(low ^ SALT_LOW, high ^ SALT_HIGH)
    done = 16
    while done < length:
        more = eight_bytes_at(address + done) & _FIRST_BYTES[uint64(min(length - done, 8)), 0]
        state = folded_product(state ^ SALT_LOW, more ^ SALT_HIGH)
        done += 8
    return state


@routine
def _hash_words(text: In[uint8], lowered: Out[uint8], edges: Out[int64], hashes: Out[uint64]) -> int:
    """Hash the words of a text, by way of a copy in lower case, and count them.

    Their edges are found 64 bytes at a time and listed first, so that no branch depends on one byte.
    """
    start, whole_blocks = address_of(lowered), len(text) & ~63
    stop = start + len(text)
    for position in range(whole_blocks, len(text)):  # nothing may be read past the text itself
        lowered[uint64(position)] = text[uint64(position)]
    words = listed = 0
    inside = uint64(0)
    for block in range(start, stop + 1, 64):
        if stop - block < 64:
            mask = lower_and_mark(block, block) & (uint64(1) << uint64(stop - block)) - uint64(1)
        else:
            mask = lower_and_mark(address_of(text) + (block - start), block)
        changes = mask ^ (mask << uint64(1) | inside)
        inside = mask >> uint64(63)
        found = bit_count(changes)
        for step in range(24):  # more than most blocks have, so the loop below seldom runs
            edges[uint64(listed + step)] = block + trailing_zeros(changes)
            changes &= changes - uint64(1)
        position = listed + 24
        while changes:
            edges[uint64(position)] = block + trailing_zeros(changes)
            changes &= changes - uint64(1)
            position += 1
        listed += found
        if listed >= _EDGES or stop - block < 64:
            for word in range(listed >> 1):
                first = edges[uint64(2 * word)]
                hashes[uint64(words + word)] = _word_hash(first, edges[uint64(2 * word + 1)] - first)
            words += listed >> 1
            edges[0] = edges[listed & ~1]
            listed &= 1
    return words


@routine
def _hash_characters(text: In[uint8], hashes: Out[uint64]) -> tuple[int, int]:
    """Hash the characters of the words joined by spaces. Returns how many characters and words."""
    count = words = 0
    inside = False
    character = uint64(0)
    for byte in text:
        if not (byte >= 0x80 or 0x61 <= byte | 0x20 <= 0x7A or 0x30 <= byte <= 0x39):
            inside = False
        elif byte & 0xC0 == 0x80:
            character = character << uint64(8) | uint64(byte)
            hashes[count - 1] = scrambled(character)
        else:
            if words and not inside:
                hashes[count] = scrambled(uint64(0x20))
                count += 1
            words += not inside
            inside = True
            character = uint64(byte if byte >= 0x80 else byte | 0x20)
            hashes[count] = scrambled(character)
            count += 1
    return count, words


@routine
def _roll(hashes: Out[uint64], count: int, width: int) -> int:
    """Replace `count` hashes by one for each window of them, and count those. Too few make one window."""
    width = min(width, count)
    window, power = uint64(0), uint64(1)
    for position in range(width):
        window = window * _ROLL + hashes[position]
        power *= _ROLL
    for position in range(count - width):
        leaving = hashes[position]
        hashes[position] = (window ^ window >> uint64(32)) * GOLDEN
        window = window * _ROLL + (hashes[uint64(position + width)] - leaving * power)
    hashes[count - width] = (window ^ window >> uint64(32)) * GOLDEN
    return count - width + 1 if count else 0


@kernel
def _shingle(
    addresses: In[int64],
    sizes: In[int64],
    by_word: bool,
    width: int,
    distinct: bool,
    lowered: Out[uint8],
    edges: Out[int64],
    table: Out[uint32],
    hashes: Out[uint64],
    values: Out[uint64],
    offsets: Out[int64],
    words: Out[int64],
) -> None:
    served = 0
    for row in range(len(sizes)):
        text, result = array_at(addresses[row], sizes[row], uint8), values[offsets[row] :]
        own = hashes if distinct else result
        if by_word:
            count = words[row] = _hash_words(text, lowered, edges, own)
        else:
            count, words[row] = _hash_characters(text, own)
        count = _roll(own, count, width)
        offsets[row + 1] = offsets[row] + (
            keep_distinct(own[:count], served, table, result) if distinct else count
        )
        served += count


@kernel
def _most_words(address: int, size: int, lowered: Out[uint8]) -> int:
    """Never fewer than the words of a text, and at most a few more."""
    count = 34
    for block in range(address, address + size - 64, 63):
        mask = lower_and_mark(block, address_of(lowered))
        count += bit_count(~mask & mask >> uint64(1))
    return count


def _shingle_texts(texts: Texts, shingle: Shingle, distinct: bool, workspace: Workspace) -> Items:
    texts, by_word = folded(texts, workspace), shingle.unit == "word"
    addresses, sizes = texts.addresses, texts.sizes
    lowered = workspace.buffer("lowered", by_word * int(sizes.max(initial=0)) + _SPARE, uint8)
    most = sizes // 2 + 1 if by_word else sizes
    if by_word:
        for row in np.flatnonzero(most > 500_000):  # counting is cheaper than clearing a table far too large
            most[row] = _most_words(addresses[row], sizes[row], lowered)
    longest = int(most.max(initial=0)) if distinct else 0
    hashes, table = (
        workspace.buffer("hashes", longest + 1, uint64),
        workspace.buffer("table", table_length(longest), uint32),
    )
    table[:] = 0
    values = workspace.buffer("shingles", int(most.sum()) + 1, uint64)
    offsets, words = np.zeros(len(texts) + 1, int64), np.empty(len(texts), int64)
    scratch = lowered, np.empty(_EDGES + 128, int64), table, hashes
    _shingle(addresses, sizes, by_word, shingle.size, distinct, *scratch, values, offsets, words)
    return Items(values[: offsets[-1]], offsets, words)


def as_sets(hashes: np.ndarray, starts: np.ndarray, sizes: np.ndarray, workspace: Workspace) -> Items:
    """Stretches of hashes, each without its repeats. They last until this thread's next call."""
    values, offsets = workspace.buffer("sets", int(sizes.sum()) + 1, uint64), np.zeros(len(sizes) + 1, int64)
    table = workspace.buffer("table", table_length(int(sizes.max(initial=0))), uint32)
    table[:] = 0
    deduplicate(hashes, starts, sizes, table, values, offsets)
    return Items(values[: offsets[-1]], offsets)


def hashed_items(values: Values, scheme: Scheme, workspace: Workspace, distinct: bool) -> Items:
    """Each text's shingles or each list's items, in order. They last until this thread's next call."""
    if scheme.content == "set":
        starts = arrays.offsets_of(values)
        return as_sets(hashes_of(values.flatten()), starts - starts[0], np.diff(starts), workspace)
    return _shingle_texts(Texts.of(values), scheme.window, distinct, workspace)
