"""Finds the few objects of a page that are not text, among the many that are."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import compress, count

from pypdfium2 import raw

from lshdedup.sources.formats.pdf import calls
from lshdedup.sources.formats.pdf.calls import Handle, as_object, bounds_of

_TEXT, _FORM = raw.FPDF_PAGEOBJ_TEXT, raw.FPDF_PAGEOBJ_FORM
PATH, IMAGE, SHADING = raw.FPDF_PAGEOBJ_PATH, raw.FPDF_PAGEOBJ_IMAGE, raw.FPDF_PAGEOBJ_SHADING
_ONLY = [bytes(type == wanted for type in range(256)) for wanted in range(_FORM + 1)]  # for `translate`
_DEEP = 30  # forms within each other; somewhat deeper, PDFium takes them for empty

Getter = Callable[[int], Handle]


class Objects:
    """The objects on a page or in an annotation, those within forms included."""

    def __init__(self, get: Getter, size: int) -> None:
        self.others: dict[int, list[Handle]] = defaultdict(list)  # than text, by type
        # For each image: itself or the form whose bounds are on the page, and by how much forms enlarge it.
        self.frames: list[tuple[Handle, float]] = []
        self._levels: list[tuple[Getter, bytes]] = []  # with the type of each object
        self.is_whole = True
        self._add(get, size, None, 1, 0)

    @classmethod
    def on_page(cls, page: Handle) -> "Objects":
        return cls(partial(calls.object_of_page, page), raw.FPDFPage_CountObjects(page))

    @classmethod
    def in_annotation(cls, annotation: Handle) -> "Objects":
        return cls(partial(raw.FPDFAnnot_GetObject, annotation), raw.FPDFAnnot_GetObjectCount(annotation))

    @property
    def texts(self) -> list[Handle]:
        return [text for level in self._levels for text in _of_type(_TEXT, *level)]

    def outlines(self) -> list[list[int]]:
        return [[round(side) for side in bounds_of(handle)] for handle in self.texts + self.others[PATH]]

    def _add(self, get: Getter, size: int, outermost: Handle, scale: float, depth: int) -> None:
        self.is_whole &= size > 0 or depth < _DEEP
        # Keeping the handles of all would cost more, in collecting garbage, than asking for some again.
        types = bytes(map(calls.type_of_object, map(get, range(size))))
        self._levels.append((get, types))
        for type in (type for type in (PATH, IMAGE, SHADING, _FORM) if type in types):
            chosen = _of_type(type, get, types)
            self.others[type] += chosen
            if type == IMAGE:
                self.frames += [(outermost or image, scale) for image in chosen]
            for form in map(as_object, chosen) if type == _FORM else ():
                inner = partial(raw.FPDFFormObj_GetObject, form)
                self._add(
                    inner,
                    raw.FPDFFormObj_CountObjects(form),
                    outermost or form,
                    scale * _enlargement(form),
                    depth + 1,
                )


def _of_type(wanted: int, get: Getter, types: bytes) -> list[Handle]:
    return list(map(get, compress(count(), types.translate(_ONLY[wanted]))))


def _enlargement(form: Handle) -> float:
    matrix = raw.FS_MATRIX()
    raw.FPDFPageObj_GetMatrix(form, matrix)
    return abs(matrix.a * matrix.d - matrix.b * matrix.c)
