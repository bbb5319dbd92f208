"""The parts of a mail that are not its body, digested by content whatever their name and encoding."""

import binascii
import re
import struct
from copy import copy
from email import errors
from email.message import Message
from typing import cast

from lshdedup.sources.content import ExtraKind
from lshdedup.sources.formats.findings import Findings

# A mail program adds these by itself.
_WRAPPING = re.compile(r"application/(?:(?:x-)?(?:pkcs7|pgp)-signature|applefile)")
_PADDED_LINE_BREAK = re.compile(rb"=[ \t]+\r?\n")
_TIME_OF_SENDING = re.compile(rb"^DTSTAMP[:;].*\n", re.MULTILINE)

_TNEF_SIGNATURE = b"\x78\x9f\x3e\x22"
_TNEF_ATTRIBUTE = struct.Struct("<BII")  # level, id and size; then the data and a checksum of two bytes
_TNEF_NEXT_FILE, _TNEF_FILE_DATA = 0x69002, 0x6800F


def payload_of(part: Message, found: Findings) -> bytes:
    if str(part.get("Content-Transfer-Encoding", "")).strip().lower() == "quoted-printable":
        # Servers may pad lines, which Python's decoder does not allow for.
        encoded = copy(part)
        del encoded["Content-Transfer-Encoding"]
        return binascii.a2b_qp(_PADDED_LINE_BREAK.sub(b"", cast(bytes, encoded.get_payload(decode=True))))
    content = part.get_payload(decode=True)
    if any(isinstance(defect, errors.InvalidBase64LengthDefect) for defect in part.defects):
        found.miss(f"a part of type {part.get_content_type()}")
    return content if isinstance(content, bytes) else b""


def note_attachment(part: Message, found: Findings) -> None:
    kind = part.get_content_type()
    if _WRAPPING.fullmatch(kind):
        return
    content = payload_of(part, found)
    if kind.startswith("text/"):  # its line ends are those of whatever stored the mail
        content = content.replace(b"\r\n", b"\n")
    if content.startswith(b"BEGIN:VCALENDAR"):
        content = _TIME_OF_SENDING.sub(b"", content.replace(b"\r\n", b"\n")).rstrip()
    is_shown = kind.startswith("image/") and part.get_content_disposition() != "attachment"
    for file in _unwrapped(content) if content.startswith(_TNEF_SIGNATURE) else [content]:
        if file or part.get_filename():
            found.add(ExtraKind.PICTURES if is_shown else ExtraKind.ATTACHMENTS, file)


def _unwrapped(tnef: bytes) -> list[bytes]:
    """The files in Outlook's winmail.dat, which often holds only formatting. In doubt, the whole of it."""
    files, announced, position = [], 0, len(_TNEF_SIGNATURE) + 2
    while position + _TNEF_ATTRIBUTE.size <= len(tnef):
        _, attribute, size = _TNEF_ATTRIBUTE.unpack_from(tnef, position)
        start = position + _TNEF_ATTRIBUTE.size
        announced += attribute == _TNEF_NEXT_FILE
        if attribute == _TNEF_FILE_DATA:
            files.append(tnef[start : start + size])
        position = start + size + 2
    is_understood = position <= len(tnef) and announced <= len(files) and b"IPM.Microsoft Sch" not in tnef
    return files if is_understood else [tnef]
