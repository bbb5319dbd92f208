"""Binary files that hold text we cannot reach. They deserve a reason and a fix, unlike an image."""

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.formats import COMPOUND_FILE

PASSWORD_HINT = "it needs a password; save a copy without one"
ARCHIVE_HINT = "an archive; unpack it, or for a zip or tar give --archives"

_OLD_WORD_HINT = (
    "an old Word file; give --extract-with '*.doc=catdoc -d utf-8 {}', "
    "or convert it with `soffice --convert-to docx`"
)
# Old Office files share one container, and differ in the name of a stream within it.
_OLD_OFFICE = (
    ("WordDocument", ".doc", _OLD_WORD_HINT),
    ("PowerPoint Document", ".ppt", "an old PowerPoint file; convert it with `soffice --convert-to pptx`"),
)
_SIGNATURES = (
    (0, b"7z\xbc\xaf\x27\x1c", ARCHIVE_HINT),
    (0, b"Rar!\x1a\x07", ARCHIVE_HINT),
    (257, b"ustar", ARCHIVE_HINT),
    (0, b"!BDN", "an Outlook mailbox; export it as mbox"),
    (0, b"\xffWPC", "a WordPerfect file; convert it with `soffice --convert-to docx`"),
    (0, b"AT&TFORM", "a DjVu file; convert it to PDF"),
    (60, b"BOOKMOBI", "a Kindle book; convert it to EPUB"),
)


def refuse_if_known(data: bytes, name: str) -> None:
    if data.startswith(COMPOUND_FILE):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise UnreadableError(Reason.ENCRYPTED, PASSWORD_HINT)
        # The name comes first, because one such file may be embedded in another.
        hints = [hint for _, extension, hint in _OLD_OFFICE if name.lower().endswith(extension)]
        hints = hints or [hint for stream, _, hint in _OLD_OFFICE if stream.encode("utf-16-le") in data]
    else:
        hints = [hint for offset, signature, hint in _SIGNATURES if data.startswith(signature, offset)]
    if hints:
        raise UnreadableError(Reason.UNSUPPORTED, hints[0])
