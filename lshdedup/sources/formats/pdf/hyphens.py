"""Words that the end of a line has split."""

import re

_LINE_END_HYPHEN = "\ufffe"  # PDFium puts this in place of the hyphen and the line break
# One pattern for each, as a search for a fixed start is several times faster.
_UNMARKED_HYPHENS = (
    re.compile("\xad\r\n"),
    *(re.compile(rf"{hyphen}\r\n(?<=[^\W\d]...)(?=[^\W\d])", re.DOTALL) for hyphen in "-\u2010"),
)
_WORD = re.compile(r"\w+")
_LONGEST_WORD = 40


def mend_hyphens(text: str) -> str:
    """Join a word that a line end split, unless the rest of the text shows it to be two words."""
    for unmarked_hyphen in _UNMARKED_HYPHENS:
        text = unmarked_hyphen.sub(_LINE_END_HYPHEN, text)
    pieces = text.split(_LINE_END_HYPHEN)
    if len(pieces) == 1:
        return pieces[0]
    # "0" keeps the halves of split words out of the vocabulary.
    vocabulary = set(_WORD.findall(" ".join(set("0".join(pieces).split())).lower()))
    mended = [pieces[0]]
    for piece in pieces[1:]:
        left = _first_word(mended[-1][: -_LONGEST_WORD - 1 : -1])[::-1]
        right = _first_word(piece)
        is_compound = (left + right).lower() not in vocabulary and (
            {left.lower(), right.lower()} <= vocabulary or (left[-1:].islower() and not right[:1].islower())
        )
        mended += ["-" if is_compound else "", piece]
    return "".join(mended)


def _first_word(text: str) -> str:
    match = _WORD.match(text)
    return match[0] if match else ""
