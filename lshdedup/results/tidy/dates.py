"""When a document was last changed, by its own account: copying a file changes its time, and not this."""

import mmap
import re
import zipfile
from contextlib import suppress
from datetime import UTC, datetime

from lshdedup.errors import UnreadableError
from lshdedup.results.tidy.drive import File
from lshdedup.storage import open_input
from lshdedup.storage.archive import as_damage

_PROPERTIES = ("docProps/core.xml", "meta.xml")
_IN_PROPERTIES = rb"<(?:\w+:modified|dc:date)\b[^>]*>\s*(\d{4}-[^<\s]+)"
_IN_PDF = rb"/ModDate\s*\(D:(\d{8})(\d{6})?(?:([+-]\d\d)'?(\d\d))?|:ModifyDate(?:>|=\")(\d{4}-[^<\"]+)"
_IN_RTF = rb"\\revtim\\yr(\d+)\\mo(\d+)\\dy(\d+)(?:\\hr(\d+)\\min(\d+))?"


def _stated(path: str) -> datetime | None:
    with open_input(path) as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if data[:2] == b"PK":
            with zipfile.ZipFile(file) as package:
                parts = (
                    package.open(name).read(1 << 20) for name in _PROPERTIES if name in package.NameToInfo
                )
                found = re.search(_IN_PROPERTIES, b"".join(parts))
            return found and datetime.fromisoformat(found[1].decode())
        if data[:5] == b"{\\rtf" and (times := re.findall(_IN_RTF, data)):
            year, month, date, hour, minute = (int(part or 0) for part in times[0])
            return datetime(year, month, date, hour, minute)
        if data[:5] == b"%PDF-" and (dates := re.findall(_IN_PDF, data)):
            day, time, hours, minutes, written = map(bytes.decode, dates[-1])  # an edit is added at the end
            return datetime.fromisoformat(written or f"{day}T{time or '00'}{hours}{minutes}")
    return None


def date_of(file: File) -> datetime:
    """The date inside the file, or else the file's."""
    with suppress(UnreadableError), as_damage():
        if (stated := _stated(file.path)) and stated.year > 1980:
            return stated if stated.tzinfo else stated.replace(tzinfo=UTC)
    return datetime.fromtimestamp(max(file.modified, 0) / 1e9, UTC)
