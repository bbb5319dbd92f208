"""PDF: the text layer of every page."""

import re
from contextlib import closing

import pypdfium2
from pypdfium2.raw import FPDF_ERR_PASSWORD, FPDF_ERR_SECURITY

from lshdedup.errors import Reason, UnreadableError
from lshdedup.settings import Reading
from lshdedup.sources.formats.unsupported import PASSWORD_HINT

_LINE_END_HYPHEN = "\ufffe"  # PDFium puts this in place of the hyphen and the line break
_UNMARKED_HYPHEN = re.compile(r"\xad\r\n|[-\u2010]\r\n(?<=[^\W\d]...)(?=[^\W\d])", re.DOTALL)
_WORD = re.compile(r"\w+")
_LONGEST_WORD = 40


def read(data: bytes, reading: Reading) -> str:
    try:
        with closing(pypdfium2.PdfDocument(data)) as document:
            text = "\r\n".join(_page_text(document, number) for number in range(len(document)))
    except pypdfium2.PdfiumError as error:
        if getattr(error, "err_code", None) in (FPDF_ERR_PASSWORD, FPDF_ERR_SECURITY):
            raise UnreadableError(Reason.ENCRYPTED, PASSWORD_HINT) from error
        raise _damaged() from error
    if not _WORD.search(text):
        if b"%%EOF" not in data:
            raise _damaged()
        raise UnreadableError(Reason.SCAN, "run it through an OCR program to compare its words")
    return mend_hyphens(text)


def _damaged() -> UnreadableError:
    return UnreadableError(Reason.DAMAGED, "the PDF is cut short or corrupt; get or save it again")


def _page_text(document: pypdfium2.PdfDocument, number: int) -> str:
    with closing(document[number]) as page, closing(page.get_textpage()) as text_page:
        return text_page.get_text_range()


def mend_hyphens(text: str) -> str:
    """Join a word that a line end split, unless the rest of the text shows it to be two words."""
    pieces = _UNMARKED_HYPHEN.sub(_LINE_END_HYPHEN, text).split(_LINE_END_HYPHEN)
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
