"""What people add to a PDF: form values, typed text, comments, ink, signatures and attached files."""

from collections.abc import Callable
from ctypes import c_int

import pypdfium2
from pypdfium2 import raw

from lshdedup.sources.content import ExtraKind
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.layout import tick
from lshdedup.sources.formats.pdf.calls import (
    Handle,
    Page,
    bytes_from,
    overlap,
    stream_from,
    string_from,
)
from lshdedup.sources.formats.pdf.objects import Objects
from lshdedup.sources.formats.pdf.pictures import Pictures
from lshdedup.sources.formats.pdf.streams import has_only_links

_NO_CONTENT = (raw.FPDF_ANNOT_LINK, raw.FPDF_ANNOT_POPUP, raw.FPDF_ANNOT_PRINTERMARK, raw.FPDF_ANNOT_TRAPNET)
_MEDIA = (
    raw.FPDF_ANNOT_SOUND,
    raw.FPDF_ANNOT_MOVIE,
    raw.FPDF_ANNOT_SCREEN,
    raw.FPDF_ANNOT_THREED,
    raw.FPDF_ANNOT_RICHMEDIA,
)
_ONLY_AN_APPEARANCE = (raw.FPDF_ANNOT_STAMP, raw.FPDF_ANNOT_WATERMARK, raw.FPDF_ANNOT_UNKNOWN)
_BOXES = (raw.FPDF_FORMFIELD_CHECKBOX, raw.FPDF_FORMFIELD_RADIOBUTTON)
_LISTS = (raw.FPDF_FORMFIELD_LISTBOX, raw.FPDF_FORMFIELD_COMBOBOX)


class Annotations:
    def __init__(
        self, document: pypdfium2.PdfDocument, data: bytes, pictures: Pictures, found: Findings
    ) -> None:
        document.init_forms()  # before any page is loaded
        self.values: set[str] = set()
        self._document = document
        self._data = data
        self._pictures = pictures
        self._found = found
        self._has_media = False
        self._has_none = raw.FPDF_GetSecurityHandlerRevision(document) < 0 and has_only_links(data)

    def text_of(self, page: Page) -> str:
        """What is filled in or typed on a page. It is also an extra, being so little of a form's text."""
        self._note_links(page)
        if self._has_none:
            return ""
        texts = []
        for index in range(raw.FPDFPage_GetAnnotCount(page.handle)):
            if annotation := raw.FPDFPage_GetAnnot(page.handle, index):
                if (subtype := raw.FPDFAnnot_GetSubtype(annotation)) not in _NO_CONTENT:
                    texts.append(self._read(page, annotation, subtype))
                raw.FPDFPage_CloseAnnot(annotation)
        return "\r\n".join(filter(None, texts))

    def note_files_and_signatures(self) -> None:
        for index in range(raw.FPDFDoc_GetAttachmentCount(self._document)):
            self._note_file(raw.FPDFDoc_GetAttachment(self._document, index))
        for index in range(raw.FPDF_GetSignatureCount(self._document)):
            signature = raw.FPDF_GetSignatureObject(self._document, index)
            if contents := bytes_from(raw.FPDFSignatureObj_GetContents, signature):
                self._found.add(ExtraKind.COMMENTS, contents)
        if self._has_media:  # PDFium cannot reach the recording, so only this very file is known to hold it
            self._found.add(ExtraKind.ATTACHMENTS, self._data)

    def _note_links(self, page: Page) -> None:
        """In the order of the page, which need not be that of the file."""
        position, link, box, placed = c_int(), raw.FPDF_LINK(), raw.FS_RECTF(), []
        while raw.FPDFLink_Enumerate(page.handle, position, link):
            if (action := raw.FPDFLink_GetAction(link)) and raw.FPDFLink_GetAnnotRect(link, box):
                target = bytes_from(raw.FPDFAction_GetURIPath, page.document, action)
                target = target or bytes_from(raw.FPDFAction_GetFilePath, action)
                placed.append((-round(min(box.bottom, box.top)), box.left, target.rstrip(b"\0")))
        for _, _, target in sorted(placed):
            self._found.add_link(target.decode(errors="replace"))

    def _note_file(self, attachment: Handle) -> None:
        content = stream_from(raw.FPDFAttachment_GetFile, attachment) if attachment else None
        if content is None:
            self._found.miss("an attached file")
        else:
            self._found.add(ExtraKind.ATTACHMENTS, content)

    def _read(self, page: Page, annotation: Handle, subtype: int) -> str:
        rectangle = raw.FS_RECTF()
        raw.FPDFAnnot_GetRect(annotation, rectangle)
        across, down = sorted([rectangle.left, rectangle.right]), sorted([rectangle.bottom, rectangle.top])
        box = across[0], down[0], across[1], down[1]
        is_hidden = raw.FPDFAnnot_GetFlags(annotation) & raw.FPDF_ANNOT_FLAG_HIDDEN
        is_shown = not is_hidden and min(overlap(box, page.crop_box)) >= 0
        if subtype == raw.FPDF_ANNOT_WIDGET:
            return self._field(page, annotation) if is_shown else ""
        contents = _entry(annotation, b"Contents") or _entry(annotation, b"RC")
        if subtype == raw.FPDF_ANNOT_FREETEXT and contents:
            self._found.add_words(ExtraKind.COMMENTS, f"typed: {contents}")
            return contents if is_shown else ""
        if subtype == raw.FPDF_ANNOT_FILEATTACHMENT:
            self._note_file(raw.FPDFAnnot_GetFileAttachment(annotation))
        elif subtype in _MEDIA:
            self._has_media = True
        else:
            # Viewers redraw a highlight or a note in their own way, so its appearance says nothing.
            is_picture = subtype in _ONLY_AN_APPEARANCE or subtype == raw.FPDF_ANNOT_FREETEXT
            shape = self._appearance(page, annotation) if is_picture else _points(annotation)
            place = [round(side) for side in box]
            author, name = _entry(annotation, b"T"), _entry(annotation, b"Name") if is_picture else ""
            self._found.add_words(ExtraKind.COMMENTS, f"{subtype} {place} {shape} {author} {name} {contents}")
        return ""

    def _appearance(self, page: Page, annotation: Handle) -> str:
        objects = Objects.in_annotation(annotation)
        drawing = string_from(raw.FPDFAnnot_GetAP, annotation, raw.FPDF_ANNOT_APPEARANCEMODE_NORMAL)
        return f"{drawing} {objects.outlines()} {self._pictures.digests(page, objects)}"

    def _field(self, page: Page, widget: Handle) -> str:
        form = self._document.formenv
        kind = raw.FPDFAnnot_GetFormFieldType(form, widget) if form else -1
        name = (
            string_from(raw.FPDFAnnot_GetFormFieldName, form, widget) if kind >= 0 else _entry(widget, b"T")
        )
        if kind in (raw.FPDF_FORMFIELD_PUSHBUTTON, raw.FPDF_FORMFIELD_SIGNATURE):  # these may hold a picture
            self._pictures.note_objects(page, Objects.in_annotation(widget))
            return ""
        state = _entry(widget, b"AS")
        if kind in _BOXES or (kind < 0 and state):
            value = _value(form, widget, kind)
            export = string_from(raw.FPDFAnnot_GetFormFieldExportValue, form, widget) if kind >= 0 else state
            # Programs that fill a form may set its value or its look, and forget the other.
            is_ticked = state not in ("", "Off") or (value == export and value not in ("", "Off"))
            if is_ticked:
                self._found.add_words(ExtraKind.COMMENTS, f"{name}: {export}")
            return tick(is_ticked)
        if kind < 0 and raw.FPDFAnnot_GetValueType(widget, b"V") == raw.FPDF_OBJECT_ARRAY:
            # Several choices, which PDFium gives only through a form.
            self._found.add_words(ExtraKind.COMMENTS, f"{name}: {self._appearance(page, widget)}")
        if value := _value(form, widget, kind).strip():
            self._found.add_words(ExtraKind.COMMENTS, f"{name}: {value}")
            self.values.add(value)
        return value


def _entry(annotation: Handle, key: bytes) -> str:
    return string_from(raw.FPDFAnnot_GetStringValue, annotation, key)


def _value(form: Handle, widget: Handle, kind: int) -> str:
    if kind < 0:  # a page that was copied into another file often loses its form, but not its values
        return _entry(widget, b"V")
    if kind in _LISTS:
        options = range(raw.FPDFAnnot_GetOptionCount(form, widget))
        if chosen := [index for index in options if raw.FPDFAnnot_IsOptionSelected(form, widget, index)]:
            return "\r\n".join(
                string_from(raw.FPDFAnnot_GetOptionLabel, form, widget, index) for index in chosen
            )
    return string_from(raw.FPDFAnnot_GetFormFieldValue, form, widget) or _entry(widget, b"V")


def _points(annotation: Handle) -> list[tuple[int, int]]:
    """Those of ink, of a polygon or of a line."""
    points = _points_from(raw.FPDFAnnot_GetVertices, annotation)
    for stroke in range(raw.FPDFAnnot_GetInkListCount(annotation)):
        points += _points_from(raw.FPDFAnnot_GetInkListPath, annotation, stroke)
    ends = raw.FS_POINTF(), raw.FS_POINTF()
    if raw.FPDFAnnot_GetLine(annotation, *ends):
        points += ends
    return [(round(point.x), round(point.y)) for point in points]


def _points_from(function: Callable[..., int], *arguments: Handle) -> list[Handle]:
    points = (raw.FS_POINTF * function(*arguments, None, 0))()
    function(*arguments, points, len(points))
    return list(points)
