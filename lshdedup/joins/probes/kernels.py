"""Counting shingles, choosing probes, and running documents past them.

A shingle goes by its mark: the high half of it and its document's `--same` key. Two that share a mark only
add hits, which loses no pair.
"""

from typing import NamedTuple

from numpy import int32, int64, uint8, uint16, uint64

from lshdedup.families.items import Store
from lshdedup.families.kernels.hashing import GOLDEN, content, scrambled
from lshdedup.native.instructions import address_of, prefetch
from lshdedup.native.kernel import In, Out, kernel, routine, signed
from lshdedup.stages.band.participants import ASKS, BOTH, COPIED, LISTED
from lshdedup.stages.minhash.kernels import HIGH_HALF, LOW_HALF

COUNTED_EVERY = 8  # shingles of a document
LEVELS = 17  # of a count, by its number of bits
_RARE = 5  # the highest level that is no boilerplate: about 200 holders
_GONE = LOW_HALF  # in place of a part; it sorts last among the entries of its mark
_AHEAD = 16  # shingles whose memory is being fetched


class Sampling(NamedTuple):
    threshold: float
    draws: int  # from a part that has more than twice as many shingles
    may_lack: int  # of those
    seed: int


class ProbeTable(NamedTuple):
    entries: Out[uint64]  # sorted; a mark above a part
    starts: In[int64]  # of the entries in each equal range of marks, and the end of the last
    marks: In[uint8]  # a bit for each of many narrower ranges: whether it has an entry
    least_hits: In[int32]  # for each part


class Wholes(NamedTuple):
    """The documents to find the parts of."""

    start: int
    is_due: In[uint8]  # whether each document asks this time, from `start` on
    roles: In[uint8]
    keys: In[uint64]  # or empty
    roles_dwindle: bool  # parts lose their roles on the way, so their entries are worth weeding


@routine
def _key(keys: In[uint64], document: int) -> uint64:
    return keys[document] if len(keys) else uint64(0)


@routine
def _range_of(mark: uint64, ranges: int) -> uint64:
    return (mark >> uint64(32)) * uint64(ranges) >> uint64(32)


@routine
def _counters(mark: uint64, counts: int) -> tuple[uint64, uint64]:
    """Two in one cache line. A rare shingle seldom shares both with common ones."""
    first = _range_of(mark, counts)
    return first, first ^ uint64(1) + _range_of((mark >> uint64(32)) * GOLDEN, 31)


@kernel
def count_holders(store: Store, roles: In[uint8], keys: In[uint64], counts: Out[uint16]) -> None:
    """Roughly how many wholes hold each shingle. Each starts elsewhere, so that none is always passed by."""
    for document in range(len(roles)):
        if roles[document] & ASKS:
            shingles, key = content(store, document), _key(keys, document)
            first = signed(scrambled(uint64(document)) % uint64(COUNTED_EVERY))
            for position in range(first, len(shingles), COUNTED_EVERY):
                one, other = _counters(shingles[position] ^ key, len(counts))
                counts[one] += counts[one] < 0xFFFF
                counts[other] += counts[other] < 0xFFFF


@routine
def _rank(marks: Out[uint64], key: uint64, counts: In[uint16], levels: Out[int64], may_lack: int) -> int:
    """Turn shingles into marks above their levels, and tally those. Returns the level that probes reach."""
    for level in range(LEVELS):
        levels[level] = 0
    for position in range(len(marks)):
        mark = (marks[position] ^ key) & HIGH_HALF
        one, other = _counters(mark, len(counts))
        marks[position] = mark | uint64(min(counts[one], counts[other]))
    for position in range(len(marks)):
        count, level = signed(marks[position] & LOW_HALF), 0
        while count >> level:
            level += 1
        marks[position] = marks[position] & HIGH_HALF | uint64(level)
        levels[level] += 1
    reached, total = 0, levels[0]
    while total <= may_lack:
        reached += 1
        total += levels[reached]
    return reached


@routine
def _keep_rarest(marks: Out[uint64], part: int, levels: Out[int64], highest: int, wanted: int) -> int:
    """Turn up to so many marks, of no higher level, into the part's entries, and count those."""
    for level in range(LEVELS):
        levels[level] = min(levels[level], wanted) if level <= highest else 0
        wanted -= levels[level]
    count = 0
    for position in range(len(marks)):
        own = marks[position] & LOW_HALF
        marks[count] = marks[position] & HIGH_HALF | uint64(part)
        count += levels[own] > 0
        levels[own] -= 1
    return count


@kernel
def choose(
    store: Store,
    parts: In[int64],
    keys: In[uint64],
    counts: In[uint16],
    sampling: Sampling,
    levels: Out[int64],
    entries: Out[uint64],
    least_hits: Out[int32],
) -> int:
    """Each part's entries, and how many of them a whole must hit. Returns how many entries."""
    count = 0
    for row in range(len(parts)):
        shingles, key = content(store, parts[row]), _key(keys, parts[row])
        size, drawn, may_lack, reached = len(shingles), sampling.draws, sampling.may_lack, LEVELS
        if size > 2 * drawn:
            state = scrambled(uint64(sampling.seed) + shingles[size >> 1]) + uint64(size)
            for draw in range(drawn):
                entries[count + draw] = shingles[_range_of(scrambled(state + uint64(draw) * GOLDEN), size)]
            reached = _rank(entries[count : count + drawn], key, counts, levels, may_lack)
        if reached > _RARE:  # all shingles leave no margin for chance, so they may do without boilerplate
            drawn, may_lack = size, min(int((1 - sampling.threshold) * size + 1e-6), size - 1)
            for position in range(size):
                entries[count + position] = shingles[position]
            reached = _rank(entries[count : count + drawn], key, counts, levels, may_lack)
        # Each probe beyond the fewest calls for one more hit, and a hit costs far less than a candidate.
        highest = _RARE if reached <= _RARE else reached + 1
        kept = _keep_rarest(
            entries[count : count + drawn], parts[row], levels, highest, may_lack * 3 // 2 + 2
        )
        least_hits[row] = kept - may_lack
        count += kept
    return count


@kernel
def index_probes(entries: In[uint64], starts: Out[int64], marks: Out[uint8]) -> None:
    """Fill in the rest of a `ProbeTable`, which begins as zeros."""
    for entry in entries:
        bit = _range_of(entry, 8 * len(marks))
        marks[bit >> uint64(3)] |= 1 << signed(bit & uint64(7))
        starts[_range_of(entry, len(starts) - 1) + uint64(1)] += 1
    for slot in range(1, len(starts)):
        starts[slot] += starts[slot - 1]


@routine
def _first_after(table: ProbeTable, entry: uint64) -> int:
    slot = _range_of(entry, len(table.starts) - 1)
    low, high = table.starts[slot], table.starts[slot + uint64(1)]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if table.entries[middle] <= entry else (low, middle)
    return low


@routine
def _hit(
    entries: Out[uint64],
    start: int,
    mark: uint64,
    wholes: Wholes,
    hits: Out[int32],
    found: Out[uint64],
    count: int,
) -> int:
    """Give a hit to each part of a mark from `start` on. A first hit adds it to the `count` found."""
    position = kept = start
    while position < len(entries) and entries[position] < mark | _GONE:
        entry = entries[position]
        part = entry & LOW_HALF
        position += 1
        if wholes.roles_dwindle and not wholes.roles[part]:
            entries[position - 1] = mark | _GONE
            continue
        if kept < position - 1:  # only then, since a page of a private view is copied when it is written
            entries[kept], entries[position - 1] = entry, mark | _GONE
        kept += 1
        found[count] = part
        count += hits[part] == 0
        hits[part] += 1
    return count


@kernel
def gather_parts(
    store: Store, wholes: Wholes, table: ProbeTable, hits: Out[int32], enough: int, pairs: Out[uint64]
) -> tuple[int, int]:
    """Candidates, each a whole above a later part. `hits` starts and ends as zeros.

    Stops after the whole that brings it to `enough`, so `pairs` needs room for that many and one
    document's more. Returns the next whole, and how many pairs.
    """
    marks, bits, count = table.marks, 8 * len(table.marks), 0
    stop = wholes.start + len(wholes.is_due)
    for whole in range(wholes.start, stop):
        if not (wholes.is_due[whole - wholes.start] and wholes.roles[whole] & ASKS):
            continue
        shingles, key, end = content(store, whole), _key(wholes.keys, whole), count
        for position in range(len(shingles)):
            ahead = shingles[min(position + _AHEAD, len(shingles) - 1)] ^ key
            prefetch(address_of(marks) + signed(_range_of(ahead, bits) >> uint64(3)))
            mark = (shingles[position] ^ key) & HIGH_HALF
            bit = _range_of(mark, bits)
            if marks[bit >> uint64(3)] >> signed(bit & uint64(7)) & 1:
                start = _first_after(table, mark | uint64(whole))
                end = _hit(table.entries, start, mark, wholes, hits, pairs, end)
        for position in range(count, end):
            part = signed(pairs[position])
            pairs[count] = whole << 32 | part
            count += (hits[part] >= table.least_hits[part]) & (wholes.roles[part] & LISTED != 0)
            hits[part] = 0
        if wholes.roles[whole] == BOTH | COPIED:
            pairs[count] = whole << 32 | whole
            count += 1
        if count >= enough:
            return whole + 1, count
    return stop, count
