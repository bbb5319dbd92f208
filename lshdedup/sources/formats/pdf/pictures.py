"""The images and drawings of a PDF page."""

import ctypes
from contextlib import closing

import pypdfium2
from pypdfium2 import raw

from lshdedup.sources.content import Extra, ExtraKind
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.pdf import calls
from lshdedup.sources.formats.pdf.calls import Box, Handle, Page, as_object, bounds_of, overlap
from lshdedup.sources.formats.pdf.objects import IMAGE, PATH, SHADING, Objects

_SHEET_SHARE = 0.5  # of a page that images cover when they show a sheet of paper
_RULE_THICKNESS = 3  # points
_DRAWING_PIXELS = 600  # along a page's longer side
_PIXEL_SIZE = 3  # bytes
_BLURRED = 3  # pixels
_BOX_SEGMENTS = 20  # a box with round corners has fewer
_SAMPLED_POINTS = 16
_MOST_TRACED = 64  # strokes on a page; of the others only the length and the box count
_FEW_SHADES = 16


class Pictures:
    def __init__(self, found: Findings, has_masks: bool) -> None:
        self._found = found
        self._has_masks = has_masks
        self._by_stream: dict[Extra, Extra] = {}  # a logo is on every page, and is unpacked once

    def note_page(self, page: Page, has_few_words: bool) -> bool:
        """Says whether the page is the photograph of a sheet, with no layer of recognised text."""
        objects = Objects.on_page(page.handle)
        if not objects.is_whole:
            self._found.miss("what is nested too deep")
        is_covered = self._note_images(page, objects) if objects.others[IMAGE] else False
        is_photograph = is_covered and not any(map(_is_invisible, objects.texts))
        if has_few_words:
            self._note_drawing(page, objects)
        else:
            self._note_freehand(objects.others[PATH])
        return is_photograph

    def note_objects(self, page: Page, objects: Objects) -> None:
        self._found.extras.update(Extra(ExtraKind.PICTURES, digest) for digest in self.digests(page, objects))
        self._note_freehand(objects.others[PATH])

    def digests(self, page: Page, objects: Objects) -> list[int]:
        return [self._image(page, as_object(address)).digest for address in objects.others[IMAGE]]

    def _note_images(self, page: Page, objects: Objects) -> bool:
        covered = 0.0
        for address, (frame, scale) in zip(objects.others[IMAGE], objects.frames, strict=True):
            width, height = overlap(bounds_of(frame), page.crop_box)
            if width > 0 and height > 0:
                self._found.extras.add(self._image(page, as_object(address)))
                covered += min(width * height, scale * _area(bounds_of(address)))
        return covered >= _SHEET_SHARE * _area(page.crop_box)

    def _image(self, page: Page, image: Handle) -> Extra:
        stream = Extra.of(ExtraKind.PICTURES, calls.bytes_from(raw.FPDFImageObj_GetImageDataRaw, image))
        if stream in self._by_stream:
            return self._by_stream[stream]
        pixels = calls.bytes_from(raw.FPDFImageObj_GetImageDataDecoded, image)  # or a JPEG as it is
        # A signature is often one flat colour, with its shape in a mask that only rendering reaches.
        sample = pixels[len(pixels) // 4 :: len(pixels) // 1024 | 1]
        is_flat = self._has_masks and len(set(sample)) <= _FEW_SHADES
        if is_flat and (handle := raw.FPDFImageObj_GetRenderedBitmap(page.document, page.handle, image)):
            size = raw.FPDFBitmap_GetStride(handle) * raw.FPDFBitmap_GetHeight(handle)
            pixels = ctypes.string_at(raw.FPDFBitmap_GetBuffer(handle), size)
            raw.FPDFBitmap_Destroy(handle)
        return self._by_stream.setdefault(stream, Extra.of(ExtraKind.PICTURES, pixels))

    def _note_drawing(self, page: Page, objects: Objects) -> None:
        """What the page looks like without its text and images."""
        if not objects.others[SHADING] and all(map(_is_rule, objects.others[PATH])):
            return
        for address in objects.texts + objects.others[IMAGE]:
            calls.set_active(address, False)
        rows = _rendered(page)
        # A plain background is no drawing, though its edges may be blurred.
        inside = b"".join(
            row[_BLURRED * _PIXEL_SIZE : -_BLURRED * _PIXEL_SIZE] for row in rows[_BLURRED:-_BLURRED]
        )
        if inside[_PIXEL_SIZE:] != inside[:-_PIXEL_SIZE]:
            self._found.add(ExtraKind.PICTURES, b"".join(rows))

    def _note_freehand(self, paths: list[Handle]) -> None:
        """Among many words, rules and boxes are layout. A signature or the curve of a chart is not."""
        lengths = list(map(calls.count_segments, paths))
        long = [(path, length) for path, length in zip(paths, lengths, strict=True) if length > _BOX_SEGMENTS]
        strokes = [stroke for path, length in long[:_MOST_TRACED] if (stroke := _freehand(path, length))]
        if strokes:
            others = [(length, *map(round, bounds_of(path))) for path, length in long[_MOST_TRACED:]]
            self._found.add_words(ExtraKind.PICTURES, f"{strokes} {others}")


def _rendered(page: Page) -> list[bytes]:
    """Rows of pixels, without annotations."""
    size = raw.FPDF_GetPageWidthF(page.handle), raw.FPDF_GetPageHeightF(page.handle)
    width, height = (max(1, round(side * _DRAWING_PIXELS / max(*size, 1))) for side in size)
    with closing(pypdfium2.PdfBitmap.new_native(width, height, raw.FPDFBitmap_BGR)) as bitmap:
        bitmap.fill_rect((255, 255, 255, 255), 0, 0, width, height)
        raw.FPDF_RenderPageBitmap(bitmap, page.handle, 0, 0, width, height, 0, 0)
        pixels, stride = bytes(bitmap.buffer), bitmap.stride
    return [pixels[start : start + width * _PIXEL_SIZE] for start in range(0, len(pixels), stride)]


def _area(box: Box) -> float:
    return (box[2] - box[0]) * (box[3] - box[1])


def _is_invisible(text: Handle) -> bool:
    return raw.FPDFTextObj_GetTextRenderMode(as_object(text)) == raw.FPDF_TEXTRENDERMODE_INVISIBLE


def _is_rule(path: Handle) -> bool:
    """An underline, or the line below a header."""
    left, bottom, right, top = bounds_of(path)
    return top - bottom <= _RULE_THICKNESS < right - left


def _freehand(address: Handle, length: int) -> list[tuple[int, int]]:
    """Some points of a path, counted from its first; none if it only runs across and down, as a grid does."""
    path, x, y = as_object(address), ctypes.c_float(), ctypes.c_float()

    def point(index: int) -> tuple[float, float, bool]:
        segment = raw.FPDFPath_GetPathSegment(path, index)
        raw.FPDFPathSegment_GetPoint(segment, x, y)
        return x.value, y.value, raw.FPDFPathSegment_GetType(segment) != raw.FPDF_SEGMENT_MOVETO

    steps = [(point(index - 1), point(index)) for index in range(1, length, length // _SAMPLED_POINTS | 1)]
    if not any(is_drawn and x != from_x and y != from_y for (from_x, from_y, _), (x, y, is_drawn) in steps):
        return []
    first_x, first_y, _ = steps[0][0]
    return [(round(x - first_x), round(y - first_y)) for _, (x, y, _) in steps]
