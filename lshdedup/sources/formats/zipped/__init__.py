"""Formats that are zip archives, told apart by their parts. Each is read through a `Package`."""

import zipfile

from lshdedup.errors import Reason, UnreadableError
from lshdedup.request.settings import Reading
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.unsupported import ARCHIVE_HINT
from lshdedup.sources.formats.zipped import epub, opendocument
from lshdedup.sources.formats.zipped.office import docx, pptx, xlsx
from lshdedup.sources.formats.zipped.package import Package

# The start of the main part's name, the name of the format, and the reader to give that part to.
READERS = {
    "word/": ("docx", docx.read),
    "ppt/": ("pptx", pptx.read),
    "xl/": ("xlsx", xlsx.read),
    "META-INF/container.xml": ("epub", epub.read),
    "content.xml": ("opendocument", opendocument.read),
    "encrypted-package": ("opendocument", opendocument.read),
}
_USUAL_MAIN_PARTS = ("word/document.xml", "ppt/presentation.xml", "xl/workbook.xml", *READERS)


def read(data: bytes, reading: Reading, found: Findings) -> str:
    try:
        package = Package(data, reading.max_size)
        # Office files name their main part, which is not always the usual one.
        main_parts = package.linked("", "officeDocument") or [
            part for part in _USUAL_MAIN_PARTS if part in package and not part.endswith("/")
        ]
        for part in main_parts:
            if part.startswith("xl/") and part.endswith(".bin"):
                from lshdedup.sources.formats.zipped.office import xlsb

                return xlsb.read(package, part, found)
            for start, (format, reader) in READERS.items():
                if part.startswith(start):
                    found.format = format
                    return reader(package, part, found)
    except zipfile.BadZipFile as error:
        detail = "its zip container is cut short or corrupt; get or save it again"
        raise UnreadableError(Reason.DAMAGED, detail) from error
    raise UnreadableError(Reason.UNSUPPORTED, ARCHIVE_HINT)
