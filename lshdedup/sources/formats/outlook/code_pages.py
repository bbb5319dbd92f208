"""The encoding of a message that was saved without Unicode.

Its texts are in the "ANSI" code page of the Windows that saved it, which it may not name. The page that
it does name is the one that it travelled in.
"""

from lshdedup.sources.decoding.charsets import codec_named

_CHARSETS = {
    20866: "koi8-r",
    21866: "koi8-u",
    28603: "iso-8859-13",
    28605: "iso-8859-15",
    50220: "iso-2022-jp",
    50221: "iso-2022-jp",
    51932: "euc-jp",
    51949: "euc-kr",
    54936: "gb18030",
    65001: "utf-8",
    **{28590 + part: f"iso-8859-{part}" for part in range(1, 10)},
}
_UNICODE = (1200, 65001)
# For each ANSI page: the low bytes of its locales, or whole locales; and the internet's pages for its script.
_ANSI_PAGES = {
    874: ([0x1E], []),
    932: ([0x11], [50220, 50221, 50222, 51932]),
    936: ([0x804, 0x1004], [52936]),
    949: ([0x12], [50225]),
    950: ([0x404, 0xC04, 0x1404], []),
    1250: ([0x05, 0x0E, 0x15, 0x18, 0x1B, 0x1C, 0x24, 0x41A, 0x81A, 0x141A, 0x241A], [28592]),
    1251: ([0x02, 0x19, 0x22, 0x23, 0x2F, 0x3F, 0xC1A, 0x281A], [866, 20866, 21866, 28595]),
    1253: ([0x08], [28597]),
    1254: ([0x1F], [28599]),
    1255: ([0x0D], [28598, 38598]),
    1256: ([0x01, 0x20, 0x29], [28596]),
    1257: ([0x25, 0x26, 0x27], [28594, 28603]),
    1258: ([0x2A], []),
}


def charset_of(code_page: int) -> str | None:
    return _CHARSETS.get(code_page, f"cp{code_page}") if code_page else None


def ansi_charset(stated: int, locale: int, internet: int, sample: bytes) -> str | None:
    """A Western locale tells nothing: an English Windows can be set to any page."""
    if stated and stated not in _UNICODE:
        return charset_of(stated)
    for page, (locales, _) in _ANSI_PAGES.items():
        if locale in locales or locale & 0xFF in locales:
            return charset_of(page)
    # Other programs than Outlook do store what came over the wire.
    pages = [*(page for page, (_, own) in _ANSI_PAGES.items() if internet in own), internet]
    charsets = [codec for page in pages if (codec := codec_named(charset_of(page) or "none"))]
    return max(charsets, key=lambda charset: _likeness_to_prose(sample, charset), default=None)


def _likeness_to_prose(sample: bytes, charset: str) -> int:
    text = sample[: 1 << 14].decode(charset, "replace")
    return sum(each.isalpha() and not each.isupper() and each < "\uff61" for each in text)
