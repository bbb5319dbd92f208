"""The properties of a message or an attachment, each of which is a folder in a compound file.

A text or a binary value is a stream that is named after its property and type. One more stream lists all
properties, and holds the numbers.
"""

import struct
from enum import IntEnum

from olefile import OleFileIO

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.decoding.charsets import decode
from lshdedup.sources.formats.outlook.code_pages import ansi_charset, charset_of

PROPERTIES = "__properties_version1.0"
_ATTACHMENT, _RECIPIENT = "__attach_version1.0_#", "__recip_version1.0_#"
_NUMBER, _FOLDER, _BYTE_TEXT, _WIDE_TEXT, _TIME, _BINARY = 0x03, 0x0D, 0x1E, 0x1F, 0x40, 0x102
_ENTRY = struct.Struct("<HH4xQ")  # type, property, and a time, or in its lower half a number or a size
_SECONDS_BEFORE_1970 = 11_644_473_600  # times count from 1601, in steps of 100 ns
_FILE_HEADER, _MESSAGE_HEADER, _ATTACHMENT_HEADER = 32, 24, 8  # bytes before the first entry


class Property(IntEnum):
    CLASS = 0x001A
    SUBJECT = 0x0037
    SENT = 0x0039
    AUTHOR_NAME = 0x0042
    AUTHOR_ADDRESS = 0x0065
    HEADERS = 0x007D
    RECIPIENT_TYPE = 0x0C15
    SENDER_NAME = 0x0C1A
    SENDER_ADDRESS = 0x0C1F
    BODY = 0x1000
    RTF = 0x1009
    HTML = 0x1013
    MESSAGE_ID = 0x1035
    REFERENCES = 0x1039
    IN_REPLY_TO = 0x1042
    NAME = 0x3001
    ADDRESS = 0x3003
    DATA = 0x3701
    SHORT_FILE_NAME = 0x3704
    FILE_NAME = 0x3707
    MIME_TYPE = 0x370E
    CONTENT_ID = 0x3712
    FLAGS = 0x3714
    SMTP_ADDRESS = 0x39FE
    INTERNET_CODE_PAGE = 0x3FDE
    LOCALE = 0x3FF1
    CODE_PAGE = 0x3FFD
    SENDER_SMTP_ADDRESS = 0x5D01
    AUTHOR_SMTP_ADDRESS = 0x5D02


class Item:
    """`encoding` is for texts whose code page is not given."""

    def __init__(
        self,
        file: OleFileIO,
        folder: tuple[str, ...] = (),
        header_size: int = _FILE_HEADER,
        encoding: str | None = None,
    ) -> None:
        self._file, self._folder, self._encoding = file, folder, encoding
        listed = self._stream(PROPERTIES)
        self.is_message = listed is not None and header_size != _ATTACHMENT_HEADER
        header, entries = (listed or b"")[:header_size], (listed or b"")[header_size:]
        self.attachment_count = int.from_bytes(header[20:24], "little")
        whole_entries = entries[: len(entries) - len(entries) % _ENTRY.size]
        self._listed = {
            (name, kind): value if kind == _TIME else value & 0xFFFFFFFF
            for kind, name, value in _ENTRY.iter_unpack(whole_entries)
        }
        internet = self.number(Property.INTERNET_CODE_PAGE)
        self.internet_charset = charset_of(internet)
        stated, locale = self.number(Property.CODE_PAGE), self.number(Property.LOCALE)
        sample = (self._stream(_stream_name(name, _BYTE_TEXT)) for name in (Property.SUBJECT, Property.BODY))
        self._charset = ansi_charset(stated, locale, internet, b" ".join(filter(None, sample)))

    def number(self, name: Property) -> int:
        return self._listed.get((name, _NUMBER), 0)

    def seconds_since_1970(self, name: Property) -> int | None:
        steps = self._listed.get((name, _TIME))
        return steps // 10**7 - _SECONDS_BEFORE_1970 if steps else None

    def binary(self, name: Property) -> bytes | None:
        return self._value(name, _BINARY)

    def text(self, name: Property) -> str:
        if (wide := self._value(name, _WIDE_TEXT)) is not None:
            return wide.decode("utf-16-le", "replace").rstrip("\0")
        data = (self._value(name, _BYTE_TEXT) or b"").rstrip(b"\0")
        charset = self.internet_charset if b"\x1b$" in data else self._charset  # ISO 2022 is no Windows page
        return decode(data, declared=charset, override=None if charset else self._encoding)

    def attachments(self) -> list["Item"]:
        return self._children(_ATTACHMENT)

    def recipients(self) -> list["Item"]:
        return self._children(_RECIPIENT)

    def embedded(self) -> "Item | None":
        """The message or the object that an attachment holds in place of a file."""
        name = _stream_name(Property.DATA, _FOLDER)
        return self._child(name, _MESSAGE_HEADER) if self._file.exists(self._path(name)) else None

    def all_bytes(self) -> bytes:
        return b"\0".join(self._stream("/".join(path)) or b"" for path in sorted(self._paths()))

    def _children(self, prefix: str) -> list["Item"]:
        folders = {path[0] for path in self._paths() if path[0].lower().startswith(prefix)}
        return [self._child(name, _ATTACHMENT_HEADER) for name in sorted(folders)]

    def _child(self, name: str, header_size: int) -> "Item":
        child = Item(self._file, (*self._folder, name), header_size, self._encoding)
        child._charset = child._charset or self._charset
        return child

    def _path(self, name: str) -> str:
        return "/".join([*self._folder, name])

    def _paths(self) -> list[list[str]]:
        """Those of all streams below this folder, from here on."""
        depth = len(self._folder)
        return [path[depth:] for path in self._file.listdir() if tuple(path[:depth]) == self._folder]

    def _value(self, name: Property, kind: int) -> bytes | None:
        data = self._stream(_stream_name(name, kind))
        if data is None and self._listed.get((name, kind), 0) > 2:  # more than the end of a text
            raise _lost()
        return data

    def _stream(self, name: str) -> bytes | None:
        if not self._file.exists(path := self._path(name)):
            return None
        data = self._file.openstream(path).read()
        if len(data) < self._file.get_size(path):  # olefile gives what there is, without a word
            raise _lost()
        return data


def _stream_name(name: Property, kind: int) -> str:
    return f"__substg1.0_{name:04X}{kind:04X}"


def _lost() -> UnreadableError:
    return UnreadableError(Reason.DAMAGED, "a part of the Outlook message is missing; save it again")
