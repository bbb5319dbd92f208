"""EPUB: the chapters in reading order, with the pictures that they show and any recordings."""

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.content import ExtraKind
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.layout import joined
from lshdedup.sources.formats.zipped.package import Package

_ENCRYPTION = "META-INF/encryption.xml"
_KINDS = {"image": ExtraKind.PICTURES, "audio": ExtraKind.ATTACHMENTS, "video": ExtraKind.ATTACHMENTS}


def read(package: Package, container: str, found: Findings) -> str:
    from lshdedup.sources.formats.html import Page, markup_of

    book = package.resolve("", package.elements(container, "rootfile")[0]["full-path"])
    items = package.elements(book, "item")
    parts = {item["id"]: package.resolve(book, item["href"]) for item in items}
    kinds = {parts[item["id"]]: _KINDS.get(item.get("media-type", "").partition("/")[0]) for item in items}
    chapters = [parts.get(entry["idref"], entry["idref"]) for entry in package.elements(book, "itemref")]
    if _ENCRYPTION in package:  # also present when only the fonts are scrambled
        locked = {
            package.resolve("", item["URI"]) for item in package.elements(_ENCRYPTION, "CipherReference")
        }
        if locked.intersection(chapters):
            raise UnreadableError(Reason.ENCRYPTED, "the book is copy-protected")
    texts = []
    shown: set[str] = set()
    for number, chapter in enumerate(chapters, 1):
        if kinds.get(chapter):
            shown.add(chapter)
            continue
        with found.part(f"chapter {number}"):
            page = Page(found)
            texts.append(page.text_of(markup_of(package.read(chapter))))
            shown.update(package.resolve(chapter, link.partition("#")[0]) for link in page.links)
    for part in sorted(shown.union(part for part, kind in kinds.items() if kind is ExtraKind.ATTACHMENTS)):
        if part in package and (kinds.get(part) or part not in chapters):
            package.note(part, kinds.get(part) or ExtraKind.ATTACHMENTS, found)
    return joined(texts)
