"""The native code of `digests`. Stored indexes depend on what it gives."""

from numpy import int64, uint8, uint32, uint64

from lshdedup.families.kernels.folding import decode_character
from lshdedup.families.kernels.hashing import GOLDEN, SALT_HIGH, SALT_LOW, scrambled
from lshdedup.native.instructions import array_at, eight_bytes_at, folded_product
from lshdedup.native.kernel import In, Out, Out2, kernel, routine, signed
from lshdedup.sources.records.model import ITEM_MARK

# A character's entry has its class, above that whether it may need composing, and above that its lower case.
UNKNOWN, SPACE, LETTER, DIGIT, SIGN, UNIT, MARK, SYMBOL = range(8)
MAY_COMPOSE, FOLDED_SHIFT = 8, 4
DONE, NEEDS_ENTRIES, NEEDS_COMPOSING = range(3)

_WIDE_GAP = 3  # spaces; two may only end a sentence
_TAB = 1 << 20  # so that no number of spaces passes for one
_BREAK = 0x110000  # no character
_ITEM_MARK = ord(ITEM_MARK)  # and just before it, the mark between fields


@routine
def _with(digest: uint64, value: int) -> uint64:
    return folded_product(digest ^ uint64(value), GOLDEN)


@routine
def _digest_wording(text: In[uint8], table: In[uint32], space: int, composed: bool, out: Out[uint64]) -> int:
    """`space` is the width of one: 1, or 0 where only tabs lay a text out."""
    whole = numbers = words = case = symbols = SALT_LOW
    affix = uint64(0)  # signs and marks, until it is known whether a digit follows
    position = gap = 0
    indentation, previous, is_apart, starts_line = -1, SYMBOL, False, True
    while position < len(text):
        point, width = signed(text[uint64(position)]), 1
        if point >= 0x80:
            point, width = decode_character(text, position)
        position += width
        entry = signed(table[uint64(point)])
        kind = entry & 7
        if kind == UNKNOWN or (entry & MAY_COMPOSE and not composed):
            return NEEDS_ENTRIES if kind == UNKNOWN else NEEDS_COMPOSING
        if kind == SPACE and point | 1 == _ITEM_MARK:
            whole, is_apart = _with(whole, point), True
            continue
        if kind == SPACE:
            is_apart, gap = True, gap + (_TAB if point == 0x09 else space)
            if 0x0A <= point <= 0x0D or point == 0x85 or point | 1 == 0x2029:
                starts_line, gap = True, 0
            continue
        if is_apart or starts_line:
            layout = gap if gap >= _WIDE_GAP else 0
            if starts_line:  # only a change counts, so that wrapping a paragraph anew changes nothing
                layout = gap - (gap % _TAB if indentation < 0 else indentation)
            if indentation >= 0:
                whole = _with(whole, _BREAK)
            if starts_line:
                indentation = gap
            if layout:
                whole, symbols = _with(whole, ~layout << 21), _with(symbols, ~layout << 21)
        whole = _with(whole, point)
        is_joined = not is_apart
        if affix and not (DIGIT <= kind <= MARK and (is_joined or previous == UNIT)):
            symbols, affix = scrambled(symbols ^ affix), uint64(0)
        if kind == LETTER:
            start = 0 if is_joined and previous == LETTER else 1 << 21
            words, case = _with(words, start | entry >> FOLDED_SHIFT), _with(case, start | point)
        elif kind == DIGIT:
            start = 0 if is_joined and previous == DIGIT else 1 << 21
            numbers, affix = _with(numbers + affix, start | point), uint64(0)
        elif previous == DIGIT and (kind == UNIT or (kind == SIGN and is_joined)):
            numbers = _with(numbers, point)
        elif kind == SYMBOL:
            symbols = _with(symbols, point)
        else:
            affix = _with(affix + SALT_HIGH, point)
        previous, is_apart, starts_line, gap = kind, False, False, 0
    if affix:
        symbols = scrambled(symbols ^ affix)
    out[0], out[1], out[2], out[3], out[4] = whole | uint64(1), numbers, words, case, symbols
    return DONE


@kernel
def digest_wordings(
    addresses: In[int64],
    sizes: In[int64],
    spaces_count: In[uint8],
    table: In[uint32],
    composed: bool,
    digests: Out2[uint64],
) -> tuple[int, int]:
    """Fill a row of `digests` for each text. Returns the row that it came to, and what that one needs."""
    for row in range(len(sizes)):
        text = array_at(addresses[row], sizes[row], uint8)
        status = _digest_wording(text, table, signed(spaces_count[row]), composed, digests[row])
        if status != DONE:
            return row, status
    return len(sizes), DONE


@kernel
def digest_values(addresses: In[int64], sizes: In[int64], digests: Out[uint64]) -> None:
    """A digest of each text's bytes as they are, which is never 0."""
    for row in range(len(sizes)):
        address, left = addresses[row], sizes[row]
        state = scrambled(uint64(left))
        while left >= 16:
            low, high = eight_bytes_at(address), eight_bytes_at(address + 8)
            state = folded_product(low ^ SALT_LOW, high ^ state) + state
            address, left = address + 16, left - 16
        low = high = uint64(0)
        for byte in array_at(address, left, uint8):
            low, high = low << uint64(8) | uint64(byte), high << uint64(8) | low >> uint64(56)
        digests[row] = scrambled(scrambled(state ^ low) ^ high) | uint64(1)
