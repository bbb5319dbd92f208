import zlib

import pytest

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.content import Extra, ExtraKind
from tests.sources.builders import fixture, pdf_of, pdf_stream, pdf_text
from tests.sources.formats.reading import assert_each_has_its_own, content_of, extras_of, kinds_of, text_of

CAPTION = pdf_text("Caption")
PROSE = b"".join(
    pdf_text("many words of plain prose fill this whole line", y=600 - 12 * row) for row in range(9)
)
SHEET = b"q 600 0 0 780 5 5 cm BI /W 1 /H 1 /CS /G /BPC 8 /F /AHx ID %02x> EI Q "
IMAGE = b"/Subtype /Image /Width 2 /Height 2 /ColorSpace /DeviceGray /BitsPerComponent 8 "


def annotated(*annotations, catalog=b"", more=()):
    references = b" ".join(b"%d 0 R" % (4 + number) for number in range(len(annotations)))
    objects = [b"<< /Type /Annot /Rect [50 50 90 70] %s >>" % entries for entries in annotations]
    return pdf_of(CAPTION, page=b"/Annots [%s]" % references, objects=[*objects, *more], catalog=catalog)


def pictured(*objects):
    content = CAPTION + b"q 100 0 0 100 50 50 cm /I Do Q"
    return pdf_of(content, resources=b"/XObject << /I 4 0 R >>", objects=objects)


def reason_for(data):
    with pytest.raises(UnreadableError) as caught:
        content_of(data)
    return caught.value.reason


@pytest.mark.parametrize("catalog", [b"/AcroForm << /Fields [4 0 R 5 0 R 6 0 R 7 0 R] >>", b""])
def test_form_values_are_text_even_when_the_page_has_lost_its_form(catalog):
    def form(name, state):
        return annotated(
            b"/Subtype /Widget /FT /Tx /T (name) /V (%s)" % name,
            b"/Subtype /Widget /FT /Btn /T (married) /V /%s /AS /%s" % (state, state),
            b"/Subtype /Widget /FT /Ch /Ff 131072 /T (city) /V (Lyon) /Opt [(Oslo) (Lyon)]",
            b"/Subtype /Widget /FT /Tx /T (unseen) /V (hidden) /F 2",
            catalog=catalog,
        )

    assert text_of(form(b"Alice", b"Yes")).split() == ["Caption", "Alice", "☒", "Lyon"]
    assert text_of(form(b"Bob", b"Off")).split() == ["Caption", "Bob", "☐", "Lyon"]
    assert extras_of(form(b"", b"Off")) < extras_of(form(b"Bob", b"Off")) < extras_of(form(b"Bob", b"Yes"))


def test_xfa_values_are_text():
    data = b"<xfa:datasets><xfa:data><form><name>Alice</name></form></xfa:data></xfa:datasets>"
    catalog = b"/AcroForm << /Fields [] /XFA [(datasets) 4 0 R] >>"
    assert text_of(pdf_of(CAPTION, catalog=catalog, objects=[pdf_stream(data)])).split() == [
        "Caption",
        "Alice",
    ]


def test_typed_text_is_read_and_other_annotations_are_comments():
    assert text_of(annotated(b"/Subtype /FreeText /Contents (typed)")).split() == ["Caption", "typed"]
    marks = [
        b"/Subtype /Text /Contents (yes)",
        b"/Subtype /Text /Contents (no)",
        b"/Subtype /Highlight",
        b"/Subtype /StrikeOut",
        b"/Subtype /Ink /InkList [[50 50 90 70]]",
        b"/Subtype /Ink /InkList [[50 70 90 50]]",
    ]
    assert_each_has_its_own("comments", *map(annotated, marks))
    assert extras_of(annotated(marks[0] + b" /NM (id) /M (D:2024)")) == extras_of(annotated(marks[0]))
    assert not extras_of(annotated(b"/Subtype /Link"))


def test_annotations_are_found_in_an_object_stream():
    packed = zlib.compress(b"9 0 << /Subtype /Text /Rect [5 5 9 9] /Contents (packed) >>")
    data = pdf_of(
        CAPTION,
        page=b"/Annots [9 0 R]",
        objects=[pdf_stream(packed, b"/Type /ObjStm /N 1 /First 4 /Filter /FlateDecode")],
    )
    entry = b"/Type /XRef /Size 11 /Root 1 0 R /Prev %d /W [1 1 1] /Index [9 1]" % (data.index(b"\nxref") + 1)
    data += b"10 0 obj\n%s\nendobj\nstartxref\n%d\n%%%%EOF\n" % (pdf_stream(b"\2\4\0", entry), len(data))
    assert kinds_of(data) == {"comments": 1}


def test_attached_files_are_known_by_their_content():
    file = [b"<< /Type /Filespec /F (a) /EF << /F 6 0 R >> >>", pdf_stream(b"lease")]
    pinned = annotated(b"/Subtype /FileAttachment /FS 5 0 R", more=file)
    listed = annotated(
        b"/Subtype /Link", more=file, catalog=b"/Names << /EmbeddedFiles << /Names [(a) 5 0 R] >> >>"
    )
    assert extras_of(pinned) == extras_of(listed) == {Extra.of(ExtraKind.ATTACHMENTS, b"lease")}


def test_an_image_is_the_same_however_it_is_packed():
    plain, other = (pictured(pdf_stream(pixels, IMAGE)) for pixels in (b"abcd", b"dcba"))
    packed = pictured(pdf_stream(zlib.compress(b"abcd"), IMAGE + b"/Filter /FlateDecode"))
    assert extras_of(plain) == extras_of(packed)
    assert_each_has_its_own("pictures", plain, other)


def test_signatures_that_differ_only_in_their_mask():
    black = pdf_stream(bytes(4), IMAGE + b"/SMask 5 0 R")
    masks = (pdf_stream(mask, IMAGE) for mask in (b"\xff\0\0\xff", b"\0\xff\xff\0"))
    assert_each_has_its_own("pictures", *(pictured(black, mask) for mask in masks))


def test_a_drawing_counts_but_layout_does_not():
    assert_each_has_its_own("pictures", *(pdf_of(CAPTION + b"99 99 40 %d re f" % tall) for tall in (50, 90)))
    scribbles = (
        b"50 50 m %s S" % b" ".join(b"%d %d l" % (50 + 3 * x, 50 + x * x % turn) for x in range(40))
        for turn in (17, 23)
    )
    assert_each_has_its_own("pictures", *(pdf_of(PROSE + scribble) for scribble in scribbles))
    grid = b" ".join(b"50 %d m 500 %d l" % (y, y) for y in range(100, 400, 10)) + b" S"
    assert not extras_of(
        pdf_of(PROSE + grid, b"0.9 g 0 0 612 792 re f 0 g " + CAPTION, CAPTION + b"9 9 m 99 9 l S")
    )


def test_a_stamped_or_numbered_scan_is_a_scan():
    stamp = pdf_text("Scanned with an app, 12 March 2024", y=20)
    assert reason_for(pdf_of(SHEET % 1 + stamp)) == Reason.SCAN
    assert reason_for(pdf_of(*(SHEET % n + pdf_text(f"Page {n} of 3") for n in (1, 2, 3)))) == Reason.SCAN
    shrunk = b"q 1 0 0 1 0 0 cm BI /W 1 /H 1 /CS /G /BPC 8 /F /AHx ID 01> EI Q"
    wrapped = pdf_of(
        b"q 600 0 0 780 5 5 cm /I Do Q " + stamp,
        resources=b"/XObject << /I 4 0 R >>",
        objects=[pdf_stream(shrunk, b"/Subtype /Form /BBox [0 0 1 1]")],
    )
    assert reason_for(wrapped) == Reason.SCAN


@pytest.mark.parametrize("layer", [pdf_text("Receipt for tea", mode=3), PROSE], ids=["invisible", "long"])
def test_a_scan_with_recognised_text_is_text_with_pictures(layer):
    assert kinds_of(pdf_of(layer + SHEET % 1)) == {"pictures": 1}


def test_nothing_outside_the_crop_box_is_read():
    halves = pdf_text("left") + pdf_text("right", x=400) + pdf_text("below", y=100)
    assert text_of(pdf_of(halves, page=b"/CropBox [0 400 300 792]")).split() == ["left"]
    assert text_of(pdf_of(pdf_text("long " * 99) + pdf_text("off", y=-50))).split() == ["long"] * 99


def test_running_headers_and_footers_count_once():
    pages = (
        pdf_text("ACME report", y=760) + pdf_text(word, y=400) + pdf_text(f"Secret, page {number} of 3", y=30)
        for number, word in enumerate(["yes", "yes", "no"], 1)
    )
    assert " ".join(text_of(pdf_of(*pages)).split()) == "ACME report yes yes no Secret, page of"


@pytest.mark.parametrize(
    ("initial", "rest", "expected"),
    [("T", "he sea", "The sea"), ("A", "nother day", "Another day"), ("A ", "long day", "A long day")],
)
def test_a_drop_cap_joins_its_word(initial, rest, expected):
    page = pdf_text(initial, y=676, size=44) + pdf_text(rest, x=95) + pdf_text("went by", x=95, y=688)
    assert " ".join(text_of(pdf_of(page)).split()) == f"{expected} went by"


def test_a_drop_cap_in_a_frame_joins_its_word_and_a_heading_does_not():
    assert "The first and so on" in text_of(fixture("reviewed.pdf"))
    assert text_of(pdf_of(pdf_text("B", size=30) + pdf_text("ash", y=680))).split() == ["B", "ash"]


def test_arabic_ligatures_keep_their_order():
    assert {"عقلا", "الإخاء.", "الإعلان", "الميلاد", "الناس"} <= set(text_of(fixture("arabic.pdf")).split())


def test_arabic_that_a_browser_printed_keeps_its_order():
    assert " ".join(text_of(fixture("arabic-printed.pdf")).split()) == "وقد وهبوا عقلا وضميرا في هذا الإعلان"


def test_an_unreadable_page_costs_only_itself():
    sound = zlib.compress(CAPTION)
    missing = pdf_of(CAPTION, None, pdf_text("last"))
    corrupt = pdf_of(sound, sound[:2] + b"\xff" * 20, stream=b"/Filter /FlateDecode")
    for data, text, part in ((missing, b"Caption last", "page 2"), (corrupt, b"Caption", "a page")):
        content = content_of(data)
        assert content.text.split() == text.split()
        assert part in content.warning
        assert content.extras == (Extra.of(ExtraKind.UNREAD, data),)
    assert reason_for(pdf_of(b"", None)) == Reason.DAMAGED


@pytest.mark.parametrize("depth", [20, 39, 40, 41, 42, 80])
def test_text_in_forms_within_forms_is_read_or_counts_as_unread(depth):
    entries = b"/Subtype /Form /BBox [0 0 600 800]"
    forms = [
        pdf_stream(b"/X Do", b"%s /Resources << /XObject << /X %d 0 R >> >>" % (entries, 5 + level))
        for level in range(depth - 1)
    ]
    forms.append(pdf_stream(pdf_text("deep", y=500), entries))
    data = pdf_of(CAPTION + b"/X Do", resources=b"/XObject << /X 4 0 R >>", objects=forms)
    assert ("deep" in text_of(data)) != ("unread" in kinds_of(data))
