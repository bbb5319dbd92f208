"""From buckets to candidate pairs, one asking document at a time, so that no set of seen pairs grows."""

from typing import NamedTuple

from numpy import int32, int64, uint8, uint16, uint64

from lshdedup.families.items import Store
from lshdedup.families.kernels.hashing import content
from lshdedup.native.instructions import array_at
from lshdedup.native.kernel import In, In2, Out, array_routine, foreseen_kernel, kernel, routine, signed
from lshdedup.stages.band.kernels.buckets import first_at_least
from lshdedup.stages.band.participants import ASKS, BOTH, COPIED, LARGE_BUCKET, LISTED
from lshdedup.stages.minhash.kernels import LOW_HALF

LONG_ONLY = uint64(1 << 32)  # in a prefix entry: the shingle is in the long prefix but not in the short one
_PREFIX_KEY = ~(LONG_ONLY | LOW_HALF)
_POSTING_COST = 8  # in members of a bucket that could be walked instead


class Rules(NamedTuple):
    """Which of the documents in a bucket are candidates for one that asks."""

    is_due: In[uint8]  # whether each document asks this time, from the first on
    roles: In[uint8]
    places: In2[int64]  # as in a `Store`, for the sizes
    size_ratio: float  # the least that the smaller of a pair may have of the larger
    all_alike: bool  # every document both asks and is listed, so it need look only at later ones
    roles_dwindle: bool  # documents lose their roles on the way, so large buckets are worth weeding
    components: Out[int32]  # a union-find forest whose trees hold no candidates, or empty


class PrefixLists(NamedTuple):
    """Entries of a 31-bit key, the LONG_ONLY bit and a document. All three may be empty."""

    starts: In[int64]
    by_document: In[uint64]
    by_key: In[uint64]


@routine
def _length(bucket: int) -> int:
    return int(array_at(bucket, 1, int32)[0]) if bucket else 0


@array_routine
def _members(bucket: int) -> In[int32]:
    return array_at(bucket + 4, _length(bucket), int32)


@routine
def _drop_unlisted(bucket: int, roles: In[uint8]) -> None:
    """It writes only what changes, since a page of a private view is copied when it is written."""
    members, count = array_at(bucket + 4, _length(bucket), int32), 0
    while count < len(members) and roles[members[count]]:
        count += 1
    for position in range(count, len(members)):
        members[count] = members[position]
        count += roles[members[position]] != 0
    if count < len(members):
        array_at(bucket, 1, int32)[0] = count


@routine
def root_of(components: Out[int32], document: int) -> int:
    while components[document] != document:
        components[document] = components[components[document]]
        document = components[document]
    return document


@routine
def _shares_a_large_bucket(buckets: In[int64], other: int) -> bool:
    for bucket in buckets:
        if _length(bucket) > LARGE_BUCKET:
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
        saved += _length(bucket) if _length(bucket) > LARGE_BUCKET else 0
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
    bucket: int,
    after: int,
    component: int,
    components: Out[int32],
    seen: Out[uint8],
    found: Out[uint64],
    count: int,
) -> int:
    """Add a bucket's documents that come after one, except those in the component, if there is one."""
    members = _members(bucket)
    is_one_component = component >= 0 and after >= 0
    position = len(members) - 1
    while position >= 0 and members[position] > after:
        if component < 0 or root_of(components, members[position]) != component:
            count = _add(members[position], seen, found, count)
            is_one_component = False
        position -= 1
    if is_one_component and len(members) > LARGE_BUCKET:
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
            if not seen[other >> 3] >> (other & 7) & 1 and _shares_a_large_bucket(buckets, other):
                count = _add(other, seen, found, count)
    return count


@routine
def _is_wanted(document: int, other: int, rules: Rules) -> bool:
    """Of two documents that would find each other, the earlier one does."""
    roles = rules.roles
    if other == document or not roles[other] & LISTED:
        return False
    if other < document and roles[other] & ASKS and roles[document] & LISTED:
        return False
    size, other_size = rules.places[document, 1], rules.places[other, 1]
    return bool(min(size, other_size) >= rules.size_ratio * max(size, other_size))


@foreseen_kernel
def gather(
    first: int,
    buckets: In2[int64],
    rules: Rules,
    prefixes: PrefixLists,
    seen: Out[uint8],
    enough: int,
    pairs: Out[uint64],
) -> tuple[int, int]:
    """Candidates for documents from `first` on, whose buckets' addresses are the rows of `buckets`.

    Stops after the document that brings it to `enough`, so `pairs` needs room for that many and one
    document's more. `seen` starts and ends clear. Returns how many documents and pairs.
    """
    roles, components, postings, count = rules.roles, rules.components, prefixes.by_key, 0
    for row in range(len(buckets)):
        document, end = first + row, count
        if not (rules.is_due[row] and roles[document] & ASKS):
            continue
        component = root_of(components, document) if len(components) else -1
        by_prefix = False
        if len(prefixes.starts):
            prefix = prefixes.by_document[prefixes.starts[document] : prefixes.starts[document + 1]]
            by_prefix = _is_quicker_by_prefix(buckets[row], prefix, postings)
            if by_prefix:
                end = _add_by_prefix(buckets[row], prefix, postings, seen, pairs, end)
        after = document if rules.all_alike else -1
        for bucket in buckets[row]:
            if bucket and not (by_prefix and _length(bucket) > LARGE_BUCKET):
                if rules.roles_dwindle and _length(bucket) > LARGE_BUCKET:
                    _drop_unlisted(bucket, roles)
                end = _add_members(bucket, after, component, components, seen, pairs, end)
        for position in range(count, end):
            other = signed(pairs[position])
            seen[other >> 3] = 0
            pairs[count] = document << 32 | other
            count += _is_wanted(document, other, rules)
        if roles[document] == BOTH | COPIED:
            pairs[count] = document << 32 | document
            count += 1
        if count >= enough:
            return row + 1, count
    return len(buckets), count


@kernel
def mark_large_buckets(lists: In[int32], memberships: In[uint64], is_in_large: Out[uint8]) -> None:
    """Mark each document that asks in a large bucket, or is listed in one."""
    for membership in memberships:
        is_in_large[membership >> uint64(32)] |= lists[membership & LOW_HALF] > LARGE_BUCKET
    start = 0
    while start < len(lists):
        if lists[start] > LARGE_BUCKET:
            for position in range(start + 1, start + 1 + lists[start]):
                is_in_large[lists[position]] = 1
        start += lists[start] + 1


@kernel
def count_shingles(store: Store, documents: In[int64], counts: Out[uint16]) -> None:
    """About how many of the documents hold each shingle: never too few, up to the most that fits."""
    mask = uint64(len(counts) - 1)
    for document in documents:
        for shingle in content(store, document):
            slot = shingle >> uint64(16) & mask
            counts[slot] += counts[slot] < 0xFFFF


@kernel
def rank_shingles(store: Store, documents: In[int64], counts: In[uint16], ranks: Out[uint64]) -> None:
    """Each shingle with its count in its top 16 bits, so that sorting puts the rarest first."""
    mask, end = uint64(len(counts) - 1), 0
    for document in documents:
        for shingle in content(store, document):
            ranks[end] = uint64(counts[shingle >> uint64(16) & mask]) << uint64(48) | shingle >> uint64(16)
            end += 1
