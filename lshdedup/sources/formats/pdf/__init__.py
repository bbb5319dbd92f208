"""PDF: the text layer of every page, and what is filled in or typed onto it.

`wording` reads a page's text layer, `pictures` what it shows besides, and `annotations` what people added to
it. `margins` and `hyphens` then work on the text of all pages.
"""

import re
from contextlib import closing
from typing import NamedTuple

import pypdfium2
from pypdfium2 import raw

from lshdedup.errors import Reason, UnreadableError
from lshdedup.request.settings import Reading
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.pdf.annotations import Annotations
from lshdedup.sources.formats.pdf.calls import open_page
from lshdedup.sources.formats.pdf.hyphens import mend_hyphens
from lshdedup.sources.formats.pdf.margins import PageText, with_margins_once
from lshdedup.sources.formats.pdf.pictures import Pictures
from lshdedup.sources.formats.pdf.streams import has_corrupt_stream
from lshdedup.sources.formats.pdf.wording import has_fewer_words, page_text
from lshdedup.sources.formats.pdf.xfa import xfa_text
from lshdedup.sources.formats.unsupported import PASSWORD_HINT

_FEW_WORDS = 50  # with fewer, what is drawn on a page is its content rather than its decoration
_STAMP_WORDS = 25  # a scanner's stamp, a fax line and a page number together have fewer


class _PageContent(NamedTuple):
    text: PageText
    is_photograph: bool = False  # of a sheet of paper, without a layer of recognised text
    is_blank: bool = False


def read(data: bytes, reading: Reading, found: Findings) -> str:
    try:
        document = pypdfium2.PdfDocument(data)
    except pypdfium2.PdfiumError as error:
        if getattr(error, "err_code", None) in (raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY):
            raise UnreadableError(Reason.ENCRYPTED, PASSWORD_HINT) from error
        raise _damaged() from error
    with closing(document):
        pictures = Pictures(found, has_masks=b"Mask" in data)
        annotations = Annotations(document, data, pictures, found)
        pages = []
        for number in range(len(document)):
            try:
                pages.append(_read_page(document, number, pictures, annotations))
            except pypdfium2.PdfiumError:
                found.miss(f"page {number + 1}")
        is_whole = len(pages) == len(document)
        annotations.note_files_and_signatures()
        form = xfa_text(document, annotations.values, found)
        is_encrypted = raw.FPDF_GetSecurityHandlerRevision(document) >= 0
    if data.rfind(b"%%EOF") < data.rfind(b"endobj"):
        found.miss("the end of the file")
        is_whole = False
    elif any(page.is_blank for page in pages) and not is_encrypted and has_corrupt_stream(data):
        found.miss("the content of a page")  # PDFium shows such a page as blank, and says nothing
        is_whole = False
    headers, texts, footers = with_margins_once([page.text for page in pages])
    text = "\r\n".join(filter(None, [*headers, *texts, form, *footers]))
    if not re.search(r"\w", text) and not is_whole:
        raise _damaged()
    if not re.search(r"\w", text) or (not form and _is_scan(pages, texts)):
        raise UnreadableError(Reason.SCAN, "name an OCR program with --extract-with to compare its words")
    return mend_hyphens(text)


def _damaged() -> UnreadableError:
    return UnreadableError(Reason.DAMAGED, "the PDF is cut short or corrupt; get or save it again")


def _read_page(
    document: pypdfium2.PdfDocument, number: int, pictures: Pictures, annotations: Annotations
) -> _PageContent:
    with open_page(document, number) as page:
        text = page_text(page)
        is_blank = not raw.FPDFPage_CountObjects(page.handle)
        is_photograph = pictures.note_page(page, has_fewer_words(text.body, _FEW_WORDS))
        added = annotations.text_of(page)
    return _PageContent(
        text._replace(body=f"{text.body}\r\n{added}") if added else text, is_photograph, is_blank
    )


def _is_scan(pages: list[_PageContent], texts: list[str]) -> bool:
    """Whether the pages are pictures, with no more words than a scanner or a fax adds."""
    if 2 * sum(page.is_photograph for page in pages) <= sum(not page.is_blank for page in pages):
        return False
    # Slides may have a picture behind few words too, but those differ from page to page.
    vocabulary = " ".join(set(re.findall(r"[^\W\d]+", " ".join(texts))))
    return all(has_fewer_words(text, _STAMP_WORDS) for text in [*texts, vocabulary])
