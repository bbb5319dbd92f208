"""What a column is, by its values alone: an id, a field, the main text, or another table's counterpart."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.fields.spelling import Column, plain
from lshdedup.fields.table import FEWEST_ROWS, LONGEST

Columns = Mapping[str, pa.Array]
SAMPLE = 2000  # rows that show what a column is like
_SENTENCE = 36  # bytes: a longer value, on average, is seldom a name
_MAIN = 0.9  # the share of all bytes that the main texts hold
_ALIKE = 0.25  # the share of their trigrams that two columns have in common, at least, if they hold the same
_RANDOM_ID = r"^\{?([0-9a-fA-F]-?){24,}\}?$"


def _are_all(texts: pa.Array, pattern: str) -> bool:
    return not texts.null_count and bool(arrays.matches(texts, pattern).all())


def _counts_rows(texts: pa.Array) -> bool:
    """Such as 0, 1, 2 or C-017, C-018, C-020: each once, and with few gaps."""
    if len(texts) < 2 or not _are_all(texts, r"^\D{0,8}\d{1,15}(\.0)?$"):
        return False
    numbers = arrays.to_numpy(pc.replace_substring_regex(texts, r"^\D+|\.0$", "").cast(pa.int64()))
    return bool(np.ptp(numbers) < 2 * len(np.unique(numbers)) == 2 * len(numbers))


def why_useless(sides: Sequence[pa.Array], column: Column) -> str | None:
    """`column` holds the plain values of all the sides."""
    rows, ends = len(column.codes), np.cumsum([len(side) for side in sides])
    if not all((own >= 0).any() for own in np.split(column.codes, ends[:-1])):
        return "empty"
    if column.counts[0] == rows:
        return "constant"
    # In a small table, dates of birth and identifiers may all differ too, and that is evidence.
    code = r"^\S*\d\S*( [\d:.+-]+)?$" if rows >= FEWEST_ROWS else _RANDOM_ID
    is_code = len(column.values) == rows and all(_are_all(side, code) for side in sides)
    return "an id" if is_code or all(map(_counts_rows, sides)) else None


def _is_prose(column: Column) -> bool:
    return column.length > LONGEST * 0.75


def is_incidental(column: Column) -> bool:
    """Whether it may well differ between duplicates, as a note does, or the time of entry."""
    return _is_prose(column) or (column.counts.max() == 1 and _are_all(column.values, r"^[\d ]+$"))


def main_texts(columns: Mapping[str, Column]) -> list[str]:
    """Those that are the records' text, beside which the rest are labels. None in a table of short fields."""
    sizes = {name: column.length * column.counts.sum() for name, column in columns.items()}
    prose = [name for name, column in columns.items() if _is_prose(column)]
    if sum(sizes[name] for name in prose) >= _MAIN * sum(sizes.values()):
        return prose
    longest = max(sizes, key=sizes.__getitem__)
    others = (column for name, column in columns.items() if name != longest)
    are_labels = all(len(column.values) ** 2 <= column.counts.sum() for column in others)
    return [longest] if are_labels and columns[longest].length >= _SENTENCE else []


def _trigrams(texts: pa.Array) -> Counter[str]:
    texts = arrays.whole(pa.chunked_array(texts)).drop_null()
    values = plain([arrays.take(texts, np.arange(0, len(texts), len(texts) // SAMPLE + 1))]).values
    padded = (f" {value[:LONGEST]} " for value in values.to_pylist())
    counts = Counter(value[at : at + 3] for value in padded for at in range(len(value) - 2))
    return Counter(
        {trigram: count / total for total in [counts.total()] for trigram, count in counts.items()}
    )


def paired(ours: Columns, theirs: Columns) -> Iterator[tuple[str, str]]:
    """By name, and the rest by content, the most alike first."""
    by_name = {"".join(filter(str.isalnum, name.casefold())): name for name in theirs}
    left, right = dict(ours), dict(theirs)
    for name in ours:
        other = name if name in theirs else by_name.get("".join(filter(str.isalnum, name.casefold())))
        if other in right:
            del left[name], right[other]
            yield name, other
    if left and right:
        own, others = ({name: _trigrams(texts) for name, texts in side.items()} for side in (left, right))
        shared = {(one, other): (own[one] & others[other]).total() for one in own for other in others}
        for one, other in sorted(shared, key=shared.__getitem__, reverse=True):
            if shared[one, other] >= _ALIKE and one in left and other in right:
                del left[one], right[other]
                yield one, other
