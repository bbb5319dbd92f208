"""A column's values without what makes no difference: case, accents, punctuation, how a number is written."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdedup import arrays
from lshdedup.sources.notation import quantities

_UNDECOMPOSED = {"ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ı": "i", "ς": "σ"}
_ROMAN = "i", "ii", "iii", "iv"
_NO_VALUE = "^(n a|nan|null|none)$"
_TRIED = 100  # values, as numbers and as dates
_EXACT = 1e15  # longer numbers lose digits as floats
_PHONE_DIGITS = 7, 9  # the fewest of a phone number, and the most that hold no part of a country's prefix


@dataclass(frozen=True)
class Column:
    codes: np.ndarray  # each row's value, or -1
    values: pa.Array  # words with single spaces between them; no two differ in the spaces alone

    @property
    def counts(self) -> np.ndarray:
        return np.bincount(self.codes[self.codes >= 0], minlength=len(self.values))

    @property
    def length(self) -> float:
        """The mean of its values, in bytes."""
        return float(np.diff(arrays.offsets_of(self.values)) @ self.counts / max(self.counts.sum(), 1))


def _encoded(texts: pa.Array) -> tuple[np.ndarray, pa.Array]:
    encoded = texts.dictionary_encode()
    return np.where(arrays.null_mask(texts), -1, arrays.to_numpy(encoded.indices)), encoded.dictionary


def _as_text(values: pa.Array) -> pa.Array:
    try:
        return values.cast(pa.large_string())
    except pa.ArrowInvalid:
        mended = [each.decode(errors="replace").encode() for each in values.to_pylist()]
        return arrays.binaries_of(mended).view(pa.large_string())


def _in_one_notation(texts: pa.Array) -> pa.Array:
    due = arrays.from_numpy(~arrays.matches(texts, r"^\d{4}-\d\d-\d\d$"))  # reading dates is slow
    return pc.replace_with_mask(texts, due, _rewritten(texts.filter(due)))


def _rewritten(texts: pa.Array) -> pa.Array:
    some = arrays.take(texts, np.arange(0, len(texts), len(texts) // _TRIED + 1))
    if not (arrays.matches(some, r"\d").any() and quantities(some)) or (found := quantities(texts)) is None:
        return texts
    is_read = np.abs(found.values) < _EXACT
    values = np.where(is_read, found.values, 0)
    if found.kind == "dates":
        stamps = arrays.from_numpy(values.astype(np.int64)).view(pa.timestamp("s")).cast(pa.large_string())
        written = pc.replace_substring_regex(stamps, " 00:00:00$|[-:]", "")
    else:  # the sign and the point become letters, which stay
        whole, any_ = (
            arrays.from_numpy(x).cast(pa.large_string()) for x in (values.astype(np.int64), values)
        )
        written = pc.if_else(arrays.from_numpy(values % 1 == 0), whole, any_)
        written = pc.replace_substring(pc.replace_substring(written, ".", "p"), "-", "m")
    return pc.if_else(arrays.from_numpy(is_read), written, texts)


def _words(texts: pa.Array) -> pa.Array:
    if not arrays.to_mask(pc.string_is_ascii(texts)).all():
        texts = pc.utf8_lower(pc.utf8_normalize(texts, "NFKD"))
        texts = pc.replace_substring_regex(texts, r"[\x{300}-\x{36f}]", "")
        for letter, plain in _UNDECOMPOSED.items():
            texts = pc.replace_substring(texts, letter, plain)
    texts = pc.ascii_trim(pc.replace_substring_regex(pc.ascii_lower(texts), r"[^\pL\pN\pM]+", " "), " ")
    for number, numeral in enumerate(_ROMAN if arrays.matches(texts, r" i{1,3}v?( |$)").any() else (), 1):
        texts = pc.replace_substring_regex(texts, rf" {numeral}( |$)", rf" {number}\1")
    return texts


def _without_dialling_prefixes(texts: pa.Array) -> pa.Array:
    """Where nearly all are long runs of digits, and their lengths differ, the last digits alone."""
    is_phone = arrays.matches(texts, rf"^(\d ?){{{_PHONE_DIGITS[0]},15}}$")
    if is_phone.sum() <= 0.8 * len(texts):
        return texts
    digits = pc.ascii_ltrim(pc.replace_substring(texts, " ", ""), "0")
    lengths = arrays.to_numpy(pc.binary_length(digits))[is_phone]
    if lengths.min() < lengths.max():
        digits = pc.utf8_slice_codeunits(digits, -int(np.clip(np.quantile(lengths, 0.1), *_PHONE_DIGITS)))
    return pc.if_else(arrays.from_numpy(is_phone), digits, texts)


def plain(parts: Sequence[pa.Array]) -> Column:
    """One column from those of several files, each of which may have its own way to write a date."""
    codes, distinct, before = [], [], 0
    for own, values in map(_encoded, parts):
        codes.append(np.where(own < 0, -1, own + before))
        distinct.append(_words(_in_one_notation(_as_text(values))))
        before += len(values)
    words = _without_dialling_prefixes(arrays.joined(distinct))
    kept = np.flatnonzero(~arrays.matches(words, f"^$|{_NO_VALUE}"))
    merged, _ = _encoded(pc.replace_substring(arrays.take(words, kept), " ", ""))
    new_codes = np.full(before + 1, -1, np.int32)
    new_codes[kept] = merged
    first = kept[np.unique(merged, return_index=True)[1]]
    return Column(new_codes[np.concatenate(codes)], arrays.take(words, first))
