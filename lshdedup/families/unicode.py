"""What a word is, one character at a time."""

import unicodedata

# Thai and Lao, Myanmar, Khmer, kana, and Han: written without spaces, so each character is a word.
UNSPACED_SCRIPTS = (
    (0x0E00, 0x0EFF),
    (0x1000, 0x109F),
    (0x1780, 0x17FF),
    (0x3040, 0x30FF),
    (0x3400, 0x4DBF),
    (0x4E00, 0x9FFF),
    (0xF900, 0xFAFF),
    (0x20000, 0x323AF),
)
ZERO_WIDTH_SPACE = "\u200b"


def normalised(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def spaced(char: str) -> str:
    """What a character of normalised text becomes, so that splitting at spaces gives the words."""
    category = unicodedata.category(char)
    if category[0] in "LNM":
        point = ord(char)
        return f" {char} " if any(low <= point <= high for low, high in UNSPACED_SCRIPTS) else char
    return "" if category == "Cf" and char != ZERO_WIDTH_SPACE else " "


def may_join_previous(char: str) -> bool:
    """Whether normalising can merge or swap this character with the one before it."""
    first = unicodedata.normalize("NFKD", char)[0]
    is_hangul_vowel_or_tail = "\u1160" <= first <= "\u11ff"
    is_kirat_rai_vowel = first == "\U00016d67"  # the one other letter that composes backwards
    return unicodedata.category(first)[0] == "M" or is_hangul_vowel_or_tail or is_kirat_rai_vowel
