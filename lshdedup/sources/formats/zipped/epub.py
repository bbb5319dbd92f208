"""EPUB: the chapters in reading order."""

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.formats.zipped.package import Package

_ENCRYPTION = "META-INF/encryption.xml"


def read(package: Package, container: str) -> str:
    from lshdedup.sources.formats.html import page_text

    book = package.resolve("", package.elements(container, "rootfile")[0]["full-path"])
    pages = {
        item["id"]: package.resolve(book, item["href"])
        for item in package.elements(book, "item")
        if not item.get("media-type", "").startswith("image/")
    }
    chapters = [
        pages[entry["idref"]] for entry in package.elements(book, "itemref") if entry["idref"] in pages
    ]
    if _ENCRYPTION in package:  # also present when only the fonts are scrambled
        locked = {
            package.resolve("", item["URI"]) for item in package.elements(_ENCRYPTION, "CipherReference")
        }
        if locked.intersection(chapters):
            raise UnreadableError(Reason.ENCRYPTED, "the book is copy-protected")
    return "\n".join(page_text(package.read(chapter)) for chapter in chapters)
