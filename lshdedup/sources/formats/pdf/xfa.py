"""XFA forms, which keep their values, and often their wording, as XML inside the PDF."""

import re

import pypdfium2
from pypdfium2 import raw

from lshdedup.sources.content import ExtraKind
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.pdf.calls import stream_from
from lshdedup.sources.formats.xml_events import START, TEXT, events_of

_ENCODED_IMAGE = re.compile(r"[A-Za-z0-9+/=\r\n]{200,}")


def xfa_text(document: pypdfium2.PdfDocument, shown_values: set[str], found: Findings) -> str:
    """What the form says that the pages do not. Those of a dynamic form only ask for another viewer."""
    indices = range(raw.FPDF_GetXFAPacketCount(document))
    packets = [stream_from(raw.FPDF_GetXFAPacketContent, document, index) or b"" for index in indices]
    if not packets:
        return ""
    is_dynamic = document.get_formtype() == raw.FORMTYPE_XFA_FULL
    texts: list[str] = []
    path: list[str] = []
    pieces: list[str] = []
    with found.part("the XFA form"):
        for event, value, _ in events_of([b"<xdp>", *map(_without_prolog, packets), b"</xdp>"]):
            if event == TEXT:
                pieces.append(value)
                continue
            text = "".join(pieces).strip()
            pieces.clear()
            if text and "datasets" in path[:3] and "data" in path[:4]:
                is_image = _ENCODED_IMAGE.fullmatch(text)
                found.add_words(ExtraKind.PICTURES if is_image else ExtraKind.COMMENTS, f"{path[-1]}: {text}")
                if not is_image and text not in shown_values:
                    texts.append(text)
            elif (
                text
                and is_dynamic
                and "template" in path[:3]
                and ("text" in path[-1:] or "exData" in path[-8:])
            ):
                texts.append(text)
            if event == START:
                path.append(value)
            else:
                path.pop()
    return "\r\n".join(texts)


def _without_prolog(packet: bytes) -> bytes:
    return re.sub(rb"^(?:\xef\xbb\xbf)?\s*<\?xml[^>]*>", b"", packet)
