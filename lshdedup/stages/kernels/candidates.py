"""From buckets to candidate pairs, one asking document at a time, so that no set of seen pairs grows."""

from numpy import int32, int64, uint8, uint16, uint64

from lshdedup.families.kernels.hashing import content
from lshdedup.native.instructions import array_at
from lshdedup.native.kernel import In, In2, Out, array_routine, kernel, routine, signed
from lshdedup.stages.kernels.buckets import LOW_HALF, first_at_least
from lshdedup.stages.roles import ASKS, BOTH, COPIED, CROWDED, LISTED

LONG_ONLY = uint64(1 << 32)  # in a prefix entry: the shingle is in the long prefix but not in the short one
_PREFIX_KEY = ~(LONG_ONLY | LOW_HALF)
_POSTING_COST = 8  # in members of a bucket that could be walked instead


@routine
def _length(bucket: int) -> int:
    return int(array_at(bucket, 1, int32)[0]) if bucket else 0


@array_routine
def _members(bucket: int) -> In[int32]:
    return array_at(bucket + 4, _length(bucket), int32)


@routine
def root_of(teams: Out[int32], document: int) -> int:
    while teams[document] != document:
        teams[document] = teams[teams[document]]
        document = teams[document]
    return document


@routine
def _shares_a_crowd(buckets: In[int64], other: int) -> bool:
    for bucket in buckets:
        if _length(bucket) > CROWDED:
            members = _members(bucket)
            low, high = 0, len(members) - 1
            while low < high:
                middle = (low + high) >> 1
                low, high = (middle + 1, high) if members[middle] < other else (low, middle)
            if members[low] == other:
                return True
    return False


@routine
def _postings_for(postings: In[uint64], entry: uint64) -> tuple[int, int]:
    """A long prefix must meet a short one, so a shingle that is only in the long prefix looks at fewer."""
    key = entry & _PREFIX_KEY
    last = key | LOW_HALF if entry & LONG_ONLY else key | LONG_ONLY | LOW_HALF
    return first_at_least(postings, key), first_at_least(postings, last)


@routine
def _is_quicker_by_prefix(buckets: In[int64], prefix: In[uint64], postings: In[uint64]) -> bool:
    saved = 0
    for bucket in buckets:
        saved += _length(bucket) if _length(bucket) > CROWDED else 0
    for entry in prefix:
        begin, end = _postings_for(postings, entry)
        saved -= _POSTING_COST * (end - begin)
    return saved > 0


@routine
def _add(other: int, seen: Out[uint8], found: Out[uint64], count: int) -> int:
    """Put a document at `count` unless it has been seen, and return the new count."""
    byte, bit = uint64(other >> 3), other & 7
    found[uint64(count)] = other
    count += 1 - (seen[byte] >> bit & 1)
    seen[byte] |= 1 << bit
    return count


@routine
def _add_members(
    bucket: int, after: int, team: int, teams: Out[int32], seen: Out[uint8], found: Out[uint64], count: int
) -> int:
    """Add a bucket's documents that come after one, except those on the team, if there is one."""
    members = _members(bucket)
    is_one_team = team >= 0 and after >= 0
    position = len(members) - 1
    while position >= 0 and members[position] > after:
        if team < 0 or root_of(teams, members[position]) != team:
            count = _add(members[position], seen, found, count)
            is_one_team = False
        position -= 1
    if is_one_team and bucket:
        array_at(bucket, 1, int32)[0] = 0  # emptied, since no later member has anything to find here
    return count


@routine
def _add_by_prefix(
    buckets: In[int64],
    prefix: In[uint64],
    postings: In[uint64],
    seen: Out[uint8],
    found: Out[uint64],
    count: int,
) -> int:
    """Keeping to documents that share a bucket makes the answer the same whichever way it was found."""
    for entry in prefix:
        begin, end = _postings_for(postings, entry)
        for position in range(begin, end):
            other = signed(postings[position] & LOW_HALF)
            if not seen[other >> 3] >> (other & 7) & 1 and _shares_a_crowd(buckets, other):
                count = _add(other, seen, found, count)
    return count


@routine
def _is_wanted(document: int, other: int, roles: In[uint8], places: In2[int64], ratio: float) -> bool:
    """Of two documents that would find each other, the earlier one does."""
    if other == document or not roles[other] & LISTED:
        return False
    if other < document and roles[other] & ASKS and roles[document] & LISTED:
        return False
    size, other_size = places[document, 1], places[other, 1]
    return bool(min(size, other_size) >= ratio * max(size, other_size))


@kernel
def gather(
    first: int,
    buckets: In2[int64],
    roles: In[uint8],
    places: In2[int64],
    ratio: float,
    all_alike: bool,
    prefix_starts: In[int64],
    prefixes: In[uint64],
    postings: In[uint64],
    teams: Out[int32],
    seen: Out[uint8],
    enough: int,
    pairs: Out[uint64],
) -> tuple[int, int]:
    """Candidates for documents from `first` on, whose buckets' addresses are the rows of `buckets`.

    Stops after the document that brings it to `enough`, so `pairs` needs room for that many and one
    document's more. With `all_alike`, every document both asks and is listed. With `teams`, those on one
    team are no candidates. `seen` starts and ends clear. Returns how many documents and pairs.
    """
    count = 0
    for row in range(len(buckets)):
        document, end = first + row, count
        if not roles[document] & ASKS:
            continue
        team = root_of(teams, document) if len(teams) else -1
        by_prefix = False
        if len(prefix_starts):
            prefix = prefixes[prefix_starts[document] : prefix_starts[document + 1]]
            by_prefix = _is_quicker_by_prefix(buckets[row], prefix, postings)
            if by_prefix:
                end = _add_by_prefix(buckets[row], prefix, postings, seen, pairs, end)
        for bucket in buckets[row]:
            if bucket and not (by_prefix and _length(bucket) > CROWDED):
                end = _add_members(bucket, document if all_alike else -1, team, teams, seen, pairs, end)
        for position in range(count, end):
            other = signed(pairs[position])
            seen[other >> 3] = 0
            pairs[count] = document << 32 | other
            count += _is_wanted(document, other, roles, places, ratio)
        if roles[document] == BOTH | COPIED:
            pairs[count] = document << 32 | document
            count += 1
        if count >= enough:
            return row + 1, count
    return len(buckets), count


@kernel
def mark_crowded(lists: In[int32], memberships: In[uint64], is_crowded: Out[uint8]) -> None:
    for membership in memberships:
        is_crowded[membership >> uint64(32)] |= lists[membership & LOW_HALF] > CROWDED
    start = 0
    while start < len(lists):
        if lists[start] > CROWDED:
            for position in range(start + 1, start + 1 + lists[start]):
                is_crowded[lists[position]] = 1
        start += lists[start] + 1


@kernel
def count_shingles(bases: In[int64], places: In2[int64], documents: In[int64], counts: Out[uint16]) -> None:
    """About how many of the documents hold each shingle: never too few, up to the most that fits."""
    mask = uint64(len(counts) - 1)
    for document in documents:
        for shingle in content(bases, places, document):
            slot = shingle >> uint64(16) & mask
            counts[slot] += counts[slot] < 0xFFFF


@kernel
def rank_shingles(
    bases: In[int64], places: In2[int64], documents: In[int64], counts: In[uint16], ranks: Out[uint64]
) -> None:
    """Each shingle with its count in its top 16 bits, so that sorting puts the rarest first."""
    mask, end = uint64(len(counts) - 1), 0
    for document in documents:
        for shingle in content(bases, places, document):
            ranks[end] = uint64(counts[shingle >> uint64(16) & mask]) << uint64(48) | shingle >> uint64(16)
            end += 1
