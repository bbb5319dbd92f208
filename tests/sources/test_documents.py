import gzip
import lzma
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lshdedup.errors import Reason, UnreadableError
from lshdedup.request.settings import MEGABYTE, Reading
from tests.sources import builders
from tests.sources.builders import fixture
from tests.sources.formats.reading import utf8_of

AUTO, AS_TEXT = Reading(), Reading(read_as="text")
PAGE = "<!DOCTYPE html>\n<html><body><p>Grüße <b>aus</b> Köln</p></body></html>"
MAIL = b"From: a@example.org\nMIME-Version: 1.0\nSubject: =?utf-8?q?hi?=\nContent-Type: text/html\n\n<p>there"


def refusal(data, name, reading=AUTO):
    with pytest.raises(UnreadableError) as caught:
        utf8_of(data, name, reading)
    return caught.value


@pytest.mark.parametrize(
    "text",
    [
        "",
        "int main() { puts('<html><body>'); }",
        "<html> is the root element.\n\n<b>Bold</b> is another.",
        "From: The Board\nTo: All staff\nSubject: Parking\nDate: Monday\n\nThe car park is closed.",
        "%PDF-1.4 is how such a file starts",
        '<?xml version="1.0"?>\n<note>Привет</note>',
        '{"text": "one document"}',
        "\x1b[1mbold\x1b[0m",
    ],
)
def test_plain_utf8_comes_back_unchanged(text):
    assert utf8_of(text.encode(), "notes.md", AUTO) == text.encode()


def test_plain_utf8_is_not_copied():
    data = "Привет, мир. ".encode() * 20_000
    assert utf8_of(data, "a.txt", AUTO) is data


def test_content_outranks_the_name():
    assert utf8_of(builders.pdf("inside"), "a.txt", AUTO) == b"inside"
    assert utf8_of(b"just text", "a.pdf", AUTO) == b"just text"
    assert utf8_of(MAIL, "1700000000.host", AUTO).split() == [b"hi", b"there"]
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        assert utf8_of(PAGE.encode(encoding), "a.doc", AUTO).decode().strip() == "Grüße aus Köln"


def test_the_name_decides_when_the_content_does_not():
    assert utf8_of(gzip.compress(b"a <i>frag</i>ment"), "A.HTM.GZ", AUTO) == b"a fragment"


def test_a_declaration_in_plain_text_is_followed():
    assert utf8_of(b"# coding: koi8-r\n\xe9", "a.py", AUTO).decode().endswith("И")


def test_as_text_decompresses_and_decodes_but_strips_nothing():
    assert utf8_of(lzma.compress(PAGE.encode("utf-16")), "a.html.xz", AS_TEXT).decode() == PAGE
    assert utf8_of(b"\x01\x04\x02\x04", "a", AS_TEXT) == b"\x01\x04\x02\x04"
    assert refusal(fixture("lighthouse.docx"), "a.docx", AS_TEXT).reason == Reason.BINARY


LOCKED_OFFICE = fixture("features.doc")[:512] + "EncryptedPackage".encode("utf-16-le")


@pytest.mark.parametrize(
    ("name", "data", "reason", "hint"),
    [
        ("cut.pdf", builders.truncated_pdf(), Reason.DAMAGED, "cut short"),
        ("locked.pdf", builders.encrypted_pdf(), Reason.ENCRYPTED, "password"),
        ("scan.pdf", builders.scan(), Reason.SCAN, "OCR"),
        ("cut.docx", builders.damaged_docx(), Reason.DAMAGED, "cut short"),
        ("zeroed.docx", bytes(1000), Reason.DAMAGED, "corrupt"),
        ("locked.docx", LOCKED_OFFICE, Reason.ENCRYPTED, "password"),
        ("old.docx", fixture("features.doc"), Reason.UNSUPPORTED, "--convert-to docx"),
        ("cut.rtf", fixture("lighthouse.rtf")[:-500], Reason.DAMAGED, "cut short"),
        ("files.zip", builders.zipped({"a.txt": "text"}), Reason.UNSUPPORTED, "unpack"),
        ("cut.txt.gz", gzip.compress(b"some text")[:-6], Reason.DAMAGED, "gzip"),
        ("image.png", b"\x89PNG\r\n\x1a\n" + bytes(100), Reason.BINARY, ""),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_skip_has_its_reason(name, data, reason, hint):
    error = refusal(data, name)
    assert error.reason == reason
    assert hint in error.detail


def test_bombs_are_refused_in_bounded_memory():
    bombs = [builders.gzip_bomb(), builders.docx(" " * 9 * MEGABYTE)]
    tracemalloc.start()
    try:
        errors = [refusal(bomb, "a", Reading(max_size=len(bomb) + MEGABYTE)) for bomb in bombs]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert all(error.reason == Reason.TOO_LARGE and "--max-size" in error.detail for error in errors)
    assert peak < 64 * MEGABYTE


def test_the_size_limit_is_inclusive():
    assert utf8_of(gzip.compress(b"a" * 100), "a", Reading(max_size=100)) == b"a" * 100
    assert refusal(gzip.compress(b"a" * 101), "a", Reading(max_size=100)).reason == Reason.TOO_LARGE


SAMPLES = {path.name: path.read_bytes() for path in sorted(builders.FIXTURES.glob("[fls]*"))}
SAMPLES |= {"a.eml": MAIL, "a.html.gz": gzip.compress(PAGE.encode(), mtime=0), "a.txt": PAGE.encode("utf-16")}
positions = st.integers(0, 1 << 20)


@pytest.mark.parametrize("name", SAMPLES)
@settings(derandomize=True, deadline=None, max_examples=12)
@given(st.lists(st.tuples(positions, st.binary(max_size=4)), max_size=4), positions, st.booleans())
def test_a_mutated_file_gives_text_or_a_skip(name, edits, cut, inside):
    def mutated(data):
        for position, replacement in edits:
            position = position * 7919 % (len(data) + 1)
            data = data[:position] + replacement + data[position + 1 :]
        return data[: cut % (len(data) + 1)] if cut % 3 == 1 else data

    data = SAMPLES[name]
    if inside and data.startswith(b"PK"):  # or else the checksums would catch nearly everything
        parts = builders.parts_of(data)
        victim = sorted(parts)[cut % len(parts)]
        data = builders.zipped(parts | {victim: mutated(parts[victim])})
    else:
        data = mutated(data)
    try:
        utf8_of(data, name, AUTO).decode()
    except UnreadableError as error:
        assert "crashed" not in error.detail
