"""Seeing through what hides a copy from a program but not from a reader: look-alike and invisible characters.

Every text is folded alike, so Russian still matches Russian, also where Latin letters were slipped into it.
Unicode's list of confusables will not do: it knows no letter case, and merges letters of one alphabet.
"""

import re
import unicodedata

from lshdedup.families.kernels.folding import Folding
from lshdedup.families.unicode import spaced

# Case-folded letters, and the Latin ones that they or their capitals pass for.
_ALPHABETS = (
    ("авсԁеԍһніјкӏмпорԛгѕтѵԝѡхуү", "abcdeghhijklmnopqrstvwwxyy"),  # Cyrillic
    ("αβεϝηιϳκμορτυνωχγζ", "abefhijkmoptuvwxyz"),  # Greek
    ("քցհլոօզտսա", "fghlnoqsuw"),  # Armenian
    ("ᎪᏴᏟᎠᎬᏀᎻᎫᏦᏞᎷᏢᏒᏚᎢᏙᎳᏃ", "abcdeghjklmprstvwz"),  # Cherokee
    ("ꓮꓐꓚꓓꓰꓝꓖꓧꓲꓙꓗꓡꓟꓠꓳꓑꓣꓢꓔꓴꓦꓪꓫꓬꓜ", "abcdefghijklmnoprstuvwxyz"),  # Lisu
    ("ɑᴄɡɩɪᴏꜱᴜᴠᴡʏᴢ", "acgiiosuvwyz"),  # phonetic
)
_LATIN = {own: latin for letters in _ALPHABETS for own, latin in zip(*letters, strict=True)}
# These look like another letter than the one they fold to, so the rest of the word decides.
_TWO_FACED = {"Ν": "N", "Υ": "Y", "ϲ": "c", "Ϲ": "C", "Ӏ": "I"}
_TWO_FACED_WORD = re.compile(rf"\b\w*[{''.join(_TWO_FACED)}]\w*")
# The zero-width space, and the marks and fillers that draw nothing. Format characters vanish as it is.
_INVISIBLE = re.compile(
    "[\u200b\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\ufe00-\ufe0f\U000e0100-\U000e01ef]"
)
_BLANK = re.compile("[\u3164\uffa0]")  # letters that draw a gap
_WORD_JOINER = "\u2060"


def _in_latin(char: str) -> str:
    """A character of normalised text, with its accents if it has any."""
    parts = unicodedata.normalize("NFD", char)
    return unicodedata.normalize("NFC", _LATIN[parts[0]] + parts[1:]) if parts[0] in _LATIN else spaced(char)


def _by_its_looks(found: re.Match[str]) -> str:
    word = found[0]
    rest = unicodedata.normalize("NFD", "".join(char for char in word if char not in _TWO_FACED))
    foreign = [char for char in rest if char.isalpha() and not char.isascii()]
    if re.search("[A-Za-z]", rest) and all(char.casefold() in _LATIN for char in foreign):
        return "".join(_TWO_FACED.get(char, char) for char in word)
    return word


def as_seen(text: str) -> str:
    """What must be settled before a text is normalised. Every character keeps its place."""
    text = _BLANK.sub(" ", _INVISIBLE.sub(_WORD_JOINER, text))
    return _TWO_FACED_WORD.sub(_by_its_looks, text) if any(char in text for char in _TWO_FACED) else text


UNDISGUISED = Folding(as_seen, _in_latin, "".join(_TWO_FACED))
