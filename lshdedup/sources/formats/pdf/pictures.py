"""The images and drawings of a PDF page."""

import ctypes
from collections import defaultdict
from collections.abc import Iterable
from contextlib import closing
from itertools import repeat

import pypdfium2
from pypdfium2 import raw

from lshdedup.sources.content import Extra, ExtraKind
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.pdf import calls
from lshdedup.sources.formats.pdf.calls import Box, Handle, as_object, bounds_of, overlap

_TEXT, _PATH, _IMAGE = raw.FPDF_PAGEOBJ_TEXT, raw.FPDF_PAGEOBJ_PATH, raw.FPDF_PAGEOBJ_IMAGE
_SHADING, _FORM = raw.FPDF_PAGEOBJ_SHADING, raw.FPDF_PAGEOBJ_FORM

_SHEET_SHARE = 0.5  # of a page that images cover when they show a sheet of paper
_RULE_THICKNESS = 3  # points
_DRAWING_PIXELS = 600  # along a page's longer side
_BOX_SEGMENTS = 20  # a box with round corners has fewer
_SAMPLED_POINTS = 16
_MOST_TRACED = 64  # strokes on a page; of the others only the length counts
_FEW_SHADES = 16


class Objects:
    """The objects on a page or in an annotation, those within forms included."""

    def __init__(self, handles: Iterable[Handle]) -> None:
        self.others: dict[int, list[Handle]] = defaultdict(list)  # than text, by type
        # For each image: itself or the form whose bounds are on the page, and by how much forms enlarge it.
        self.frames: list[tuple[Handle, float]] = []
        self._levels: list[tuple[list[Handle], list[int]]] = []  # objects, and their types
        self._add(list(handles), None, 1)

    def _add(self, handles: list[Handle], outermost: Handle, scale: float) -> None:
        types = list(map(calls.type_of_object, handles))
        self._levels.append((handles, types))
        for type in sorted(set(types) - {_TEXT}):
            chosen = _of_type(type, handles, types)
            self.others[type] += chosen
            if type == _IMAGE:
                self.frames += [(outermost or image, scale) for image in chosen]
            for form in map(as_object, chosen) if type == _FORM else ():
                indices = range(raw.FPDFFormObj_CountObjects(form))
                inner = [raw.FPDFFormObj_GetObject(form, index) for index in indices]
                self._add(inner, outermost or form, scale * _enlargement(form))

    @property
    def texts(self) -> list[Handle]:
        return [text for level in self._levels for text in _of_type(_TEXT, *level)]

    def outlines(self) -> list[list[int]]:
        return [[round(side) for side in bounds_of(address)] for address in self.texts + self.others[_PATH]]


class Pictures:
    def __init__(self, found: Findings, has_masks: bool) -> None:
        self._found = found
        self._has_masks = has_masks
        self._by_stream: dict[Extra, Extra] = {}  # a logo is on every page, and is unpacked once

    def note_page(self, page: pypdfium2.PdfPage, crop_box: Box, has_few_words: bool) -> bool:
        """Says whether the page is the photograph of a sheet, with no layer of recognised text."""
        indices = range(raw.FPDFPage_CountObjects(page))
        objects = Objects(map(calls.object_of_page, repeat(page.raw), indices))
        is_covered = self._note_images(page, crop_box, objects) if objects.others[_IMAGE] else False
        is_photograph = is_covered and not any(map(_is_invisible, objects.texts))
        if has_few_words:
            self._note_drawing(page, objects)
        else:
            self._note_freehand(objects.others[_PATH])
        return is_photograph

    def note_objects(self, page: pypdfium2.PdfPage, objects: Objects) -> None:
        self._found.extras.update(Extra(ExtraKind.PICTURES, digest) for digest in self.digests(page, objects))
        self._note_freehand(objects.others[_PATH])

    def digests(self, page: pypdfium2.PdfPage, objects: Objects) -> list[int]:
        return [self._image(page, as_object(address)).digest for address in objects.others[_IMAGE]]

    def _note_images(self, page: pypdfium2.PdfPage, crop_box: Box, objects: Objects) -> bool:
        covered = 0.0
        for address, (frame, scale) in zip(objects.others[_IMAGE], objects.frames, strict=True):
            width, height = overlap(bounds_of(frame), crop_box)
            if width > 0 and height > 0:
                self._found.extras.add(self._image(page, as_object(address)))
                covered += min(width * height, scale * _area(bounds_of(address)))
        return covered >= _SHEET_SHARE * _area(crop_box)

    def _image(self, page: pypdfium2.PdfPage, image: Handle) -> Extra:
        stream = Extra.of(ExtraKind.PICTURES, calls.bytes_from(raw.FPDFImageObj_GetImageDataRaw, image))
        if stream in self._by_stream:
            return self._by_stream[stream]
        pixels = calls.bytes_from(raw.FPDFImageObj_GetImageDataDecoded, image)  # or a JPEG as it is
        # A signature is often one flat colour, with its shape in a mask that only rendering reaches.
        sample = pixels[len(pixels) // 4 :: len(pixels) // 1024 | 1]
        is_flat = self._has_masks and len(set(sample)) <= _FEW_SHADES
        if is_flat and (handle := raw.FPDFImageObj_GetRenderedBitmap(page.pdf, page, image)):
            size = raw.FPDFBitmap_GetStride(handle) * raw.FPDFBitmap_GetHeight(handle)
            pixels = ctypes.string_at(raw.FPDFBitmap_GetBuffer(handle), size)
            raw.FPDFBitmap_Destroy(handle)
        return self._by_stream.setdefault(stream, Extra.of(ExtraKind.PICTURES, pixels))

    def _note_drawing(self, page: pypdfium2.PdfPage, objects: Objects) -> None:
        """What the page looks like without its text and images."""
        if not objects.others[_SHADING] and all(map(_is_rule, objects.others[_PATH])):
            return
        for address in objects.texts + objects.others[_IMAGE]:
            calls.set_active(address, False)
        scale = _DRAWING_PIXELS / max(*page.get_size(), 1)
        with closing(page.render(scale, draw_annots=False, may_draw_forms=False)) as bitmap:
            pixels, row, stride = bytes(bitmap.buffer), bitmap.width * bitmap.n_channels, bitmap.stride
            middle = bitmap.height // 2 * stride
            # A plain background is no drawing, though its edges may be blurred.
            inside = (
                pixels[start + 12 : start + row - 12]
                for start in range(2 * stride, len(pixels) - 2 * stride, stride)
            )
            plain = (pixels[middle + 12 : middle + 24] * (row // 12))[: max(row - 24, 0)]
            if any(map(plain.__ne__, inside)):
                self._found.add(ExtraKind.PICTURES, pixels)

    def _note_freehand(self, paths: list[Handle]) -> None:
        """Among many words, rules and boxes are layout. A signature or the curve of a chart is not."""
        lengths = list(map(calls.count_segments, paths))
        long = [(path, length) for path, length in zip(paths, lengths, strict=True) if length > _BOX_SEGMENTS]
        strokes = [stroke for path, length in long[:_MOST_TRACED] if (stroke := _freehand(path, length))]
        if strokes:
            self._found.add_words(
                ExtraKind.PICTURES, f"{strokes} {[length for _, length in long[_MOST_TRACED:]]}"
            )


def _of_type(wanted: int, handles: list[Handle], types: list[int]) -> list[Handle]:
    return [handle for handle, type in zip(handles, types, strict=True) if type == wanted]


def _area(box: Box) -> float:
    return (box[2] - box[0]) * (box[3] - box[1])


def _enlargement(form: Handle) -> float:
    matrix = raw.FS_MATRIX()
    raw.FPDFPageObj_GetMatrix(form, matrix)
    return abs(matrix.a * matrix.d - matrix.b * matrix.c)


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
