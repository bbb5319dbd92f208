"""Word: the body with its tables and text boxes, then diagrams, footnotes and endnotes."""

from lshdedup.sources.formats.zipped.office_text import paragraphs
from lshdedup.sources.formats.zipped.package import Package


def read(package: Package, document: str) -> str:
    parts = [document, *package.linked(document, "diagramData", "footnotes", "endnotes")]
    texts = [paragraphs(package, part) for part in parts]
    texts += [_imported_text(package, part) for part in package.linked(document, "aFChunk")]
    return "\n".join(texts)


def _imported_text(package: Package, part: str) -> str:
    """Web applications export "Word files" whose whole content is an embedded page."""
    from lshdedup.sources.formats import html, mail, named_by

    format = named_by(part)
    if format is None or format.is_binary:
        return ""
    return (html.page_text if format.reader == "html" else mail.message_text)(package.read(part))
