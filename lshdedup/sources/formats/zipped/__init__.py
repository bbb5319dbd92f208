"""Formats that are zip archives, told apart by their parts."""

import zipfile

from lshdedup.errors import Reason, UnreadableError
from lshdedup.settings import Reading
from lshdedup.sources.formats.unsupported import ARCHIVE_HINT
from lshdedup.sources.formats.zipped import docx, epub, opendocument, pptx, xlsx
from lshdedup.sources.formats.zipped.package import Package

# The start of the main part's name, and the reader to give that part to.
READERS = {
    "word/": docx.read,
    "ppt/": pptx.read,
    "xl/": xlsx.read,
    "META-INF/container.xml": epub.read,
    "content.xml": opendocument.read,
    "encrypted-package": opendocument.read,
}
_USUAL_MAIN_PARTS = ("word/document.xml", "ppt/presentation.xml", "xl/workbook.xml", *READERS)


def read(data: bytes, reading: Reading) -> str:
    try:
        package = Package(data, reading.max_size)
        # Office files name their main part, which is not always the usual one.
        main_parts = package.linked("", "officeDocument") or [
            part for part in _USUAL_MAIN_PARTS if part in package and not part.endswith("/")
        ]
        for part in main_parts:
            for start, reader in READERS.items():
                if part.startswith(start):
                    return reader(package, part)
    except zipfile.BadZipFile as error:
        detail = "its zip container is cut short or corrupt; get or save it again"
        raise UnreadableError(Reason.DAMAGED, detail) from error
    raise UnreadableError(Reason.UNSUPPORTED, ARCHIVE_HINT)
