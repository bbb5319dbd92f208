"""Guessing an encoding that nothing declares, from a bounded part of the data."""

import codecs
import re
from collections import Counter
from collections.abc import Iterable
from functools import cache

_PASSAGE_SIZE = 1 << 10
_EVIDENCE_SIZE = 64 << 10
_ASCII = bytes(range(0x80))
_BETWEEN_CHARACTERS = re.compile(rb"[\x00-\x2f]")  # never the second byte of a character

_STRAY = re.compile("[\udc80-\udcff]")
_STRAY_AMONG_NON_ASCII = re.compile("(?<=[^\0-\x7f])[\udc80-\udcff]|[\udc80-\udcff](?=[^\0-\x7f])")

_USUAL_IN_THE_WEST = frozenset("àáâäçèéêëíîïñóôöùúûüßÄÉÖÜ€£§°©®«»‘’“”„–—…•\xa0".encode("cp1252"))
_VOWELS_OF_HUNGARIAN = frozenset("áéő".encode("cp1250"))
_HUNGARIAN = frozenset("áéíóöőúüűÁÉÍÓÖŐÚÜŰ„”–…§\xa0".encode("cp1250"))
_WESTERN_PAGES = ("cp1252", "cp850", "mac_roman")
_JOINS_WORDS = "’´–—…·\xa0\xad"
_BESIDE_A_LETTER = re.compile("(?<=[A-Za-z])[^\0-\x7f]|[^\0-\x7f](?=[A-Za-z])")

# Latin letters, punctuation, symbols, kana, full-width forms and emoji: at home in any text.
_ANYWHERE = re.compile(
    "[\t-\r -~\xa0-\u017f\u1ea0-\u1ef9\u200b-\u201f\u2022\u2026\u20ac\u2190-\u2193\u2500-\u257f"
    "\u3000-\u3002\u3005\u3008-\u3011\u3041-\u30ff\uff01-\uff9f\U0001f300-\U0001faff]"
)
# Each national standard sets apart the few thousand characters that make up nearly all writing.
_EVERYDAY_RANGES = (
    ("gb2312", b"\xb0\xa1", b"\xd7\xf9"),
    ("big5", b"\xa4\x40", b"\xc6\x7e"),
    ("euc_jp", b"\xb0\xa1", b"\xcf\xd3"),
    ("euc_kr", b"\xb0\xa1", b"\xc8\xfe"),
)


def wide_encoding(sample: bytes, candidates: Iterable[str]) -> str | None:
    """The form of UTF-16 or UTF-32, if any, in which the start of the sample reads as writing."""
    head = sample[:_PASSAGE_SIZE]
    best, best_score = None, 0.85
    for encoding in candidates:
        try:
            text = codecs.getincrementaldecoder(encoding)().decode(head).rstrip("\0")
        except UnicodeDecodeError:
            continue
        # A few characters can look like anything, unless NULs vouch for them.
        if len(set(text)) >= (2 if 0 in head else 6) and (score := _likeness_to_writing(text)) > best_score:
            best, best_score = encoding, score
    return best


def _likeness_to_writing(text: str) -> float:
    """The share of ordinary characters, plus that of ASCII ones, which chance hardly ever gives."""
    counts = Counter(text)
    if sum(counts[chr(code)] for code in (*range(0x07), *range(0x0E, 0x1A))) > len(text) / 50:
        return 0
    # Alphabets take a block of 256 code points each, and a text keeps to one of them.
    blocks = Counter(ord(character) >> 8 for character in counts if "\u0180" <= character < "\u2000")
    alphabet = max(blocks, key=blocks.__getitem__, default=None)
    ordinary = sum(
        _is_everyday(character) or (ord(character) >> 8 == alphabet and character.isprintable())
        for character in counts
    )
    return ordinary / len(counts) + len(text.encode("ascii", "ignore")) / len(text)


@cache
def _is_everyday(character: str) -> bool:
    return bool(_ANYWHERE.match(character)) or any(
        first <= character.encode(standard, "ignore") <= last for standard, first, last in _EVERYDAY_RANGES
    )


def passages_beyond_ascii(sample: bytes) -> bytes:
    """The first passages that tell encodings apart, however late they come. May end mid-character."""
    evidence, start = bytearray(), 0
    while start < len(sample) and len(evidence) < _EVIDENCE_SIZE:
        boundary = _BETWEEN_CHARACTERS.search(sample, start + _PASSAGE_SIZE)
        end = boundary.end() if boundary else len(sample)
        if not (passage := sample[start:end]).isascii():
            evidence += passage
        start = end
    return bytes(evidence[:_EVIDENCE_SIZE])


def is_mostly_utf8(evidence: bytes) -> bool:
    """Whether well-formed sequences outweigh stray bytes. Asian code pages form some by chance."""
    text = codecs.utf_8_decode(evidence, "surrogateescape", False)[0]
    strays = len(_STRAY.findall(text))
    well_formed = len(text) - len(text.encode("ascii", "ignore")) - strays
    return well_formed > 0 and well_formed >= max(strays / 2, 2 * len(_STRAY_AMONG_NON_ASCII.findall(text)))


def code_page(evidence: bytes) -> str:
    """The legacy encoding that a browser would guess; in doubt, Windows-1252."""
    from chardetng_py.detector import EncodingDetector

    beyond_ascii = evidence.translate(None, _ASCII)
    kinds = set(beyond_ascii)
    is_lone_stray = len(beyond_ascii) == 1 and not _oddities(evidence.decode("cp1252", "replace"))
    if is_lone_stray or (len(kinds) <= 3 and kinds <= _USUAL_IN_THE_WEST):
        return "cp1252"
    if _VOWELS_OF_HUNGARIAN <= kinds <= _HUNGARIAN:
        return "cp1250"  # the detector takes ő for the õ of Estonian or Portuguese
    detector = EncodingDetector()
    detector.feed(evidence, last=False)
    guess = detector.guess(tld=None, allow_utf8=False).replace("windows-", "cp")
    if len(beyond_ascii) > len(evidence) / 4 or guess in ("GBK", "Big5", "Shift_JIS", "EUC-JP", "EUC-KR"):
        return guess
    # Browsers know neither the DOS nor the Macintosh code page, which spreadsheets still save in.
    oddities = {page: _oddities(evidence.decode(page, "replace")) for page in (guess, *_WESTERN_PAGES)}
    rival = min(oddities, key=oddities.__getitem__)
    return rival if oddities[guess] > 2 * oddities[rival] + 1 else guess


def _oddities(text: str) -> int:
    """How often a word of Latin letters holds a symbol, a foreign letter or a misplaced capital."""
    count = 0
    for match in _BESIDE_A_LETTER.finditer(text):
        before, character, after = text[match.start() - 1], match[0], text[match.end() : match.end() + 1]
        if character.isalpha():
            count += character > "\u017f" or (character.isupper() and before.islower())
        elif character not in _JOINS_WORDS:
            count += character == "\ufffd" or (before.isalpha() and after.isalpha())
    return count
