"""Ways to call PDFium's C functions, and to open a page: those of pypdfium2 add a twentieth to the time."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ctypes import c_float, c_int, c_ulong, c_void_p
from typing import Any, NamedTuple

import pypdfium2
from pypdfium2 import raw

Handle = Any  # one of PDFium's pointers, or an object of pypdfium2 that stands for one
Box = tuple[float, float, float, float]  # left, bottom, right, top


class Address(c_void_p):
    """A handle without its type, which ctypes passes on as it is."""


def _quick(function: Any, result: Any = c_int) -> Callable[..., Any]:
    """For what is asked of every object: the function at a third of the cost, as it checks no argument.

    It must be given handles, references and small integers, never a handle as a number.
    """
    unchecked = ctypes.PYFUNCTYPE(result)(ctypes.cast(function, c_void_p).value or 0)
    unchecked.argtypes = None  # type: ignore[assignment]
    return unchecked


object_of_page = _quick(raw.FPDFPage_GetObject, Address)
type_of_object = _quick(raw.FPDFPageObj_GetType)
count_segments = _quick(raw.FPDFPath_CountSegments)
character_at = _quick(raw.FPDFText_GetCharIndexFromTextIndex)
box_of_character = _quick(raw.FPDFText_GetCharBox)
set_active = _quick(raw.FPDFPageObj_SetIsActive)


def as_object(address: Handle) -> Handle:
    return ctypes.cast(address, raw.FPDF_PAGEOBJECT)


def bounds_of(address: Handle) -> Box:
    left, bottom, right, top = c_float(), c_float(), c_float(), c_float()
    raw.FPDFPageObj_GetBounds(as_object(address), left, bottom, right, top)
    return left.value, bottom.value, right.value, top.value


def overlap(one: Box, other: Box) -> tuple[float, float]:
    """The width and height of what two boxes share: negative if they are apart."""
    return min(one[2], other[2]) - max(one[0], other[0]), min(one[3], other[3]) - max(one[1], other[1])


def string_from(function: Callable[..., int], *arguments: Any) -> str:
    """The result of a function that fills a buffer with UTF-16, or gives the size that it needs."""
    size = function(*arguments, None, 0)
    buffer = (raw.FPDF_WCHAR * (size // 2 + 1))()
    function(*arguments, buffer, size)
    return bytes(buffer).decode("utf-16-le", "replace").rstrip("\0")


def bytes_from(function: Callable[..., int], *arguments: Any) -> bytes:
    """Likewise for bytes."""
    buffer = ctypes.create_string_buffer(function(*arguments, None, 0))
    function(*arguments, buffer, len(buffer))
    return buffer.raw


def stream_from(function: Callable[..., int], *arguments: Any) -> bytes | None:
    """Likewise for a function that gives the size through a last argument, and may fail."""
    size = c_ulong()
    if not function(*arguments, None, 0, size):
        return None
    buffer = ctypes.create_string_buffer(size.value)
    function(*arguments, buffer, len(buffer), size)
    return buffer.raw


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
