"""From the parts' sorted entries to the buckets that documents share."""

from numpy import int32, int64, uint8, uint64

from lshdedup.native.instructions import address_of, array_at, prefetch
from lshdedup.native.kernel import In, In2, Out, Out2, foreseen_kernel, kernel, routine, signed
from lshdedup.stages.band.participants import ASKS, LARGE_BUCKET, LISTED
from lshdedup.stages.minhash.kernels import HIGH_HALF, LOW_HALF


@routine
def first_at_least(entries: In[uint64], wanted: uint64) -> int:
    """Keys are spread evenly, so start where this one should be. That touches few pages of a mapped file."""
    low = high = signed((wanted >> uint64(32)) * uint64(len(entries)) >> uint64(32))
    step = 16
    while low > 0 and entries[low - 1] >= wanted:
        low, high, step = max(low - step, 0), low, 2 * step
    while high < len(entries) and entries[high] < wanted:
        low, high, step = high, min(high + step, len(entries)), 2 * step
    while low < high:
        middle = (low + high) >> 1
        if entries[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


@foreseen_kernel
def collect_entries(
    tables: In2[int64], band: int, key_ranges: In2[uint64], roles: In[uint8], wanted: int, found: Out[uint64]
) -> int:
    """One band's entries within the key ranges, from every part, for documents that have a wanted role.

    A part is the address of its entries, the address of its rows' numbers, and its rows. Returns how many
    there are, which is more than were written if `found` is too short.
    """
    count = 0
    for part in range(len(tables)):
        rows = tables[part, 2]
        entries = array_at(tables[part, 0] + 8 * band * rows, rows, uint64)
        numbers = array_at(tables[part, 1], rows, int32)
        for key_range in range(len(key_ranges)):
            for position in range(first_at_least(entries, key_ranges[key_range, 0]), rows):
                entry = entries[uint64(position)]
                if entry > key_ranges[key_range, 1]:
                    break
                document = numbers[min(entry & LOW_HALF, uint64(rows - 1))]
                if document >= 0 and roles[uint64(document)] & wanted:
                    if count < len(found):
                        found[uint64(count)] = entry & HIGH_HALF | uint64(document)
                    count += 1
    return count


@routine
def _place_in_sieve(entry: uint64, lowest: int, shift: int) -> tuple[uint64, uint64]:
    """The word, and the bit within it."""
    number = (entry >> uint64(32)) - uint64(lowest) >> uint64(shift)
    return number >> uint64(6), number & uint64(63)


@routine
def _fetch_ahead(entries: Out[uint64], at: int, lowest: int, shift: int, seen: Out2[uint64]) -> None:
    """For millions of documents, the sieve is larger than the processor's cache."""
    word, _ = _place_in_sieve(entries[uint64(min(at + 32, len(entries) - 1))], lowest, shift)
    prefetch(address_of(seen) + 16 * signed(word))


@kernel
def drop_lonely(entries: Out[uint64], lowest: int, shift: int, seen: Out2[uint64]) -> int:
    """Close up the entries over most of those whose key no other has, and count the rest.

    Keys are numbered from the `lowest` and shifted down. `seen` starts clear, and gets two bits for each
    such number: met once, and met again. A part's entries are in order, so they walk through it.
    """
    for at, entry in enumerate(entries):
        _fetch_ahead(entries, at, lowest, shift, seen)
        word, bit = _place_in_sieve(entry, lowest, shift)
        seen[word, 1] |= seen[word, 0] & uint64(1) << bit
        seen[word, 0] |= uint64(1) << bit
    count = uint64(0)
    for at, entry in enumerate(entries):
        _fetch_ahead(entries, at, lowest, shift, seen)
        word, bit = _place_in_sieve(entry, lowest, shift)
        entries[count] = entry
        count += seen[word, 1] >> bit & uint64(1)
    return signed(count)


@foreseen_kernel
def form_buckets(entries: Out[uint64], roles: In[uint8], lists: Out[int32]) -> tuple[int, int, int]:
    """Turn sorted entries into buckets in which someone who asks meets someone else who is listed.

    `lists` gets each bucket's length and listed documents. `entries` is overwritten with memberships:
    an asking document above the position of its bucket. Returns both lengths, and the pairs in large buckets.
    """
    listed_end = memberships = large_bucket_pairs = 0
    start = 0
    for stop in range(1, len(entries) + 1):
        if stop < len(entries) and entries[stop] ^ entries[start] <= LOW_HALF:
            continue
        if stop - start > 1:
            listed = asking = 0
            for position in range(start, stop):
                document = entries[position] & LOW_HALF
                if roles[document] & LISTED:
                    listed += 1
                    lists[listed_end + listed] = document
                if roles[document] & ASKS:
                    entries[memberships + asking] = document << uint64(32) | uint64(listed_end)
                    asking += 1
            if listed and asking:
                lists[listed_end] = listed
                listed_end += listed + 1
                memberships += asking
                large_bucket_pairs += listed * asking if listed > LARGE_BUCKET else 0
        start = stop
    return listed_end, memberships, large_bucket_pairs


@kernel
def look_up(tables: In2[int64], keys: In[uint64], seen: Out[uint8], found: Out[int64]) -> int:
    """The documents in the buckets of these keys, each once. `seen` starts and ends clear."""
    count = 0
    for part in range(len(tables)):
        rows = tables[part, 2]
        numbers = array_at(tables[part, 1], rows, int32)
        for band in range(len(keys)):
            entries = array_at(tables[part, 0] + 8 * band * rows, rows, uint64)
            key = keys[band] & HIGH_HALF
            for position in range(first_at_least(entries, key), rows):
                if entries[position] & HIGH_HALF != key:
                    break
                document = numbers[min(entries[position] & LOW_HALF, uint64(rows - 1))]
                if document >= 0 and not seen[document]:
                    seen[document] = 1
                    found[count] = document
                    count += 1
    for position in range(count):
        seen[found[position]] = 0
    return count
