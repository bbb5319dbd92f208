"""OpenDocument texts, spreadsheets, presentations and drawings: headers, paragraphs, notes, then footers.

A `Body` reads paragraphs and tables, and `drawings` digests what is drawn or embedded.
"""

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.content import ExtraKind
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.layout import each_once, joined
from lshdedup.sources.formats.unsupported import PASSWORD_HINT
from lshdedup.sources.formats.xml_events import skip, starts, within
from lshdedup.sources.formats.zipped.opendocument.body import LEFT_OUT, Body
from lshdedup.sources.formats.zipped.opendocument.drawings import note_file
from lshdedup.sources.formats.zipped.opendocument.numbering import STYLE_TAGS
from lshdedup.sources.formats.zipped.package import Package

_MANIFEST, _STYLES = "META-INF/manifest.xml", "styles.xml"
_SIGNATURES = "META-INF/documentsignatures.xml"


def read(package: Package, content: str, found: Findings) -> str:
    if _MANIFEST in package and package.elements(_MANIFEST, "encryption-data"):
        raise UnreadableError(Reason.ENCRYPTED, PASSWORD_HINT)
    body = Body(package, found)
    with found.part("the styles"):
        events = package.events(_STYLES) if _STYLES in package else iter(())
        for tag, attributes in starts(events, *STYLE_TAGS):
            body.lists.define(tag, attributes, within(events))
    text = body.text_of(package.events(content, LEFT_OUT))
    headers: list[str] = []
    if _STYLES in package:
        with found.part("the headers and footers"):
            for image in package.elements(_STYLES, "fill-image") if body.fill_images else []:
                if image.get("draw:name") in body.fill_images:
                    note_file(package, ExtraKind.PICTURES, image, [], found)
            _read_master_pages(package, body, headers)
    if _SIGNATURES in package and package.elements(_SIGNATURES, "SignatureValue"):
        package.note(_SIGNATURES, ExtraKind.COMMENTS, found)
    for part in package.names("Basic/") + package.names("Scripts/"):
        if not part.endswith(("-lb.xml", "-lc.xml")):  # lists of macros, which may be empty
            package.note(part, ExtraKind.ATTACHMENTS, found)
    return joined([*each_once(headers), text, *body.notes, *each_once(body.footers)])


def _read_master_pages(package: Package, body: Body, headers: list[str]) -> None:
    events = package.events(_STYLES, LEFT_OUT | {"styles", "handout-master", "notes"})
    for tag, attributes in starts(events):
        if tag == "master-page":
            # A text reaches its page styles in many ways. Other documents name theirs, and carry spare ones.
            if body.kind != "text" and attributes.get("style:name") not in (body.master_pages or ["Default"]):
                skip(events)
            elif body.kind in ("presentation", "drawing"):
                body.footers.append(body.text_of_master(within(events)))
        elif tag.startswith(("header", "footer")) and not tag.endswith(("-style", "-properties")):
            if attributes.get("style:display") == "false":
                skip(events)
            else:
                (headers if tag.startswith("header") else body.footers).append(body.text_of(within(events)))
