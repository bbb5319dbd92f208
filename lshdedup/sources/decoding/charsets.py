"""From bytes to text, however the text was saved."""

import codecs
import re

from lshdedup.errors import Reason, UnreadableError, UsageError
from lshdedup.sources.decoding import repertoires

# An `errors=` handler. A stray byte inside UTF-8 is read as Windows-1252. Elsewhere it is part of a
# character that only Python's codec lacks, or else U+FFFD.
STRAY_BYTES = "lshdedup-stray-bytes"

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
WIDE = ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
# Control codes, less those that text uses: bell to carriage return, DOS's end of file, and escape.
_CONTROLS = bytes([*range(0x07), *range(0x0E, 0x1A), *range(0x1C, 0x20), 0x7F])
_SIGNS_OF_DISGUISE = bytes(code in _CONTROLS or code == 0x1B for code in range(256))
_ISO_2022_JP = b"\x1b$B"
_WINDOW = 4096
_VALIDATION_STEP = 64 << 10  # the decoded piece stays in the processor's cache


def byte_order_mark(sample: bytes) -> bytes:
    return next((mark for mark in _MARKS if sample.startswith(mark)), b"")


def is_utf8(data: bytes, complete: bool = True) -> bool:
    """Whether this is well-formed UTF-8 without a NUL."""
    if 0 in data:
        return False
    if data.isascii():
        return True
    view, start = memoryview(data), 0
    try:
        while len(data) - start > _VALIDATION_STEP:
            start += codecs.utf_8_decode(view[start : start + _VALIDATION_STEP], "strict", False)[1]
        codecs.utf_8_decode(view[start:], "strict", complete)
    except UnicodeDecodeError:
        return False
    return True


def is_plainly_utf8(data: bytes, complete: bool = True) -> bool:
    """Like `is_utf8`, but wary: Russian in UTF-16, and ISO-2022-JP, are ASCII with control codes."""
    return 1 not in data[:128].translate(_SIGNS_OF_DISGUISE) and is_utf8(data, complete)


def detect_encoding(
    sample: bytes, *, declared: str | None = None, override: str | None = None, complete: bool = True
) -> str:
    """The name of a codec with a fixed byte order that leaves a byte-order mark alone.

    A mark, or UTF-8 beyond ASCII, is proof and comes first; then the user's `override`; then what the
    file has `declared`, if it fits; then a guess. Unless `complete`, the sample may end mid-character.
    """
    chosen = codec_named(override) if override else None
    if override and not chosen:
        raise UsageError(f"unknown encoding {override!r}. Give --encoding a name such as cp1252 or utf-16.")
    if encoding := _MARKS.get(byte_order_mark(sample)):
        return _unless_binary(sample, encoding)
    labelled = codec_named(declared) if declared else None
    if is_plainly_utf8(sample, complete):
        if not sample.isascii():
            return "utf-8"
        if not _is_wide(chosen) or b"\n" in sample:  # a line feed without a NUL is not wide
            return next((name for name in (chosen, labelled) if name and not _is_wide(name)), "utf-8")

    from lshdedup.sources.decoding import guessing

    wide = guessing.wide_encoding(sample, WIDE)
    if chosen and _is_wide(chosen):
        in_doubt = chosen if chosen in WIDE else f"{chosen}-le"
        return _unless_binary(sample, wide if wide and wide.startswith(chosen) else in_doubt)
    if wide:
        return wide
    well_formed = is_utf8(sample, complete)
    if not well_formed:
        _unless_binary(sample, "utf-8")
    evidence = guessing.passages_beyond_ascii(sample)
    if guessing.is_mostly_utf8(evidence) or (well_formed and evidence):
        return "utf-8"
    if chosen:
        return chosen
    if labelled and labelled != "utf-8" and not _is_wide(labelled) and _fits(evidence, labelled):
        return labelled
    if not evidence:
        return "iso2022_jp_ext" if _ISO_2022_JP in sample[:_WINDOW] else "utf-8"
    return codec_named(guessing.code_page(evidence)) or "cp1252"


def decode(data: bytes, *, declared: str | None = None, override: str | None = None) -> str:
    """The text, without its byte-order mark. Only binary data fails."""
    encoding = detect_encoding(data, declared=declared, override=override)
    text = data.removeprefix(byte_order_mark(data)).decode(encoding, STRAY_BYTES)
    return repertoires.as_browsers_spell(text, encoding)


def codec_named(label: str) -> str | None:
    """Python's codec for a charset label, or None if the label names no text encoding."""
    label = label.strip().lower().removeprefix("x-")
    for spelling in (repertoires.PYTHON_NAMES.get(label, label), re.sub(r"^windows-(?=\d+$)", "cp", label)):
        try:
            b"text".decode(spelling, STRAY_BYTES)
            b"\xff".decode(spelling, STRAY_BYTES)
        except (LookupError, ValueError):
            continue
        return repertoires.SUPERSETS.get(name := codecs.lookup(spelling).name, name)
    return None


def _fits(evidence: bytes, encoding: str) -> bool:
    """Whether an encoding has a character for all but a stray byte or so."""
    text = codecs.getincrementaldecoder(encoding)(STRAY_BYTES).decode(evidence)
    return text.count("\ufffd") <= len(evidence.translate(None, bytes(range(0x80)))) / 50


def _is_wide(encoding: str | None) -> bool:
    return encoding is not None and encoding.startswith(("utf-16", "utf-32"))


def _unless_binary(sample: bytes, encoding: str) -> str:
    """Text may hold a stray control code or be padded with NULs; a tenth of random bytes are controls."""
    if encoding in WIDE:
        head = sample[:_WINDOW].decode(encoding, "replace").rstrip("\0")
        is_binary = len(re.findall("[\0-\x06\x0e-\x19\ufffd]", head)) > 1 + len(head) / 100
    else:
        content = sample.rstrip(b"\0") if len(sample) > 512 else sample
        middle = max(_WINDOW, len(content) // 2)
        windows = content[:_WINDOW] + content[middle : middle + _WINDOW]
        is_binary = not content or _controls(content[:64]) > 3 or _controls(windows) > len(windows) / 50
    if is_binary:
        raise UnreadableError(Reason.BINARY)
    return encoding


def _controls(data: bytes) -> int:
    return len(data) - len(data.translate(None, _CONTROLS))


def _read_stray_bytes(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    if error.encoding != "utf-8":
        known = repertoires.missing_character(error.encoding, error.object[error.start : error.start + 2])
        return (known[0], error.start + known[1]) if known else ("\ufffd", error.end)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _read_stray_bytes)
