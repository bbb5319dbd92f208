"""An open page. Those of pypdfium2 add a twentieth to the time that reading takes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ctypes import c_float
from typing import NamedTuple

import pypdfium2
from pypdfium2 import raw

from lshdedup.sources.formats.pdf.calls import Box, Handle


class Page(NamedTuple):
    document: Handle
    handle: Handle
    crop_box: Box

    def is_cropped(self) -> bool:
        if media_box := self._own_box(raw.FPDFPage_GetMediaBox):
            return media_box != self.crop_box
        # PDFium does not tell the boxes that a page inherits, but a whole sheet starts at the origin.
        return self.crop_box[:2] != (0, 0) or self._own_box(raw.FPDFPage_GetCropBox) is not None

    def _own_box(self, function: Callable[..., int]) -> Box | None:
        left, bottom, right, top = c_float(), c_float(), c_float(), c_float()
        is_own = function(self.handle, left, bottom, right, top)
        return (left.value, bottom.value, right.value, top.value) if is_own else None


@contextmanager
def open_page(document: pypdfium2.PdfDocument, number: int) -> Iterator[Page]:
    if not (handle := raw.FPDF_LoadPage(document.raw, number)):
        raise pypdfium2.PdfiumError("the page cannot be loaded")
    if form := document.formenv:
        raw.FORM_OnAfterLoadPage(handle, form)
    try:
        box = raw.FS_RECTF()
        raw.FPDF_GetPageBoundingBox(handle, box)
        yield Page(document.raw, handle, (box.left, box.bottom, box.right, box.top))
    finally:
        if form:
            raw.FORM_OnBeforeClosePage(handle, form)
        raw.FPDF_ClosePage(handle)
