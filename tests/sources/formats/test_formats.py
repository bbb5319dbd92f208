import re
from email.message import EmailMessage

import pytest

from lshdedup.errors import Reason, UnreadableError
from tests.sources import builders
from tests.sources.builders import fixture
from tests.sources.formats.reading import content_of, text_of


def words(data, name=""):
    return " ".join(re.findall(r"\w+", text_of(data, name)))


@pytest.mark.parametrize("extension", ["docx", "odt", "rtf", "pdf", "html", "epub"])
def test_libreoffice_output_has_the_words_of_the_plain_text(extension):
    expected = " ".join(re.findall(r"\w+", fixture("lighthouse.txt").decode()))
    assert words(fixture(f"lighthouse.{extension}")) == expected
    content = content_of(fixture(f"lighthouse.{extension}"))
    assert (content.extras, content.warning) == ((), "")
    assert content.format == extension.replace("odt", "opendocument")


@pytest.mark.parametrize("extension", ["docx", "odt", "rtf"])
def test_tables_boxes_and_footnotes_count_once_and_comments_and_deletions_never(extension):
    expected = "Unbreakable tabbed broken cited link left right boxed Größe привет 日本語 𠮷 footnote"
    assert words(fixture(f"features.{extension}")) == expected


@pytest.mark.parametrize("extension", ["xlsx", "ods"])
def test_spreadsheets(extension):
    assert words(fixture(f"sheet.{extension}")) == "pump spare spare 42 2024 03 09 84 Größe"


@pytest.mark.parametrize("extension", ["pptx", "odp"])
def test_presentations(extension):
    assert words(fixture(f"slides.{extension}")) == "slide 1 spoken slide 2 slide 3"


def test_slides_come_in_the_order_shown_not_the_order_stored():
    parts = builders.parts_of(fixture("slides.pptx"))
    listing = parts["ppt/presentation.xml"]
    slides = re.findall(rb"<p:sldId [^>]*>", listing)
    parts["ppt/presentation.xml"] = listing.replace(b"".join(slides), b"".join(reversed(slides)))
    assert words(builders.zipped(parts)) == "slide 3 slide 2 slide 1 spoken"


def test_pdf_joins_split_words_and_keeps_compounds_apart():
    data = builders.pdf("It is well kept and known as a light-", "house, and well-", "known too.")
    assert words(data) == "It is well kept and known as a lighthouse and well known too"


def test_xml_entities_are_neither_fetched_nor_expanded(tmp_path):
    (tmp_path / "other").write_text("outside")
    for definition in (f'SYSTEM "{(tmp_path / "other").as_uri()}"', '"many words"'):
        data = builders.docx("<w:t>&e;</w:t>", prolog=f"<!DOCTYPE d [<!ENTITY e {definition}>]>")
        with pytest.raises(UnreadableError, match="entities"):
            words(data)


def test_a_repeated_cell_counts_against_the_size_limit():
    cell = '<table:table-cell table:number-columns-repeated="9999999999"><p>x</p></table:table-cell>'
    with pytest.raises(UnreadableError, match="--max-size"):
        words(builders.zipped({"content.xml": cell}))


BOOK = {
    "META-INF/container.xml": '<c><rootfile full-path="b/book.opf"/></c>',
    "b/book.opf": '<p><item id="a" href="a.xhtml"/><item id="z" href="../z%20z.xhtml"/>'
    '<itemref idref="z"/><itemref idref="a"/></p>',
    "b/a.xhtml": "<html><head><title/></head><body>second</body></html>",
    "z z.xhtml": "<p>first</p>",
}


def test_epub_follows_its_spine():
    assert words(builders.zipped(BOOK)) == "first second"


@pytest.mark.parametrize(
    "parts",
    [
        BOOK | {"META-INF/encryption.xml": '<e><CipherReference URI="b/a.xhtml"/></e>'},
        {"content.xml": "", "META-INF/manifest.xml": "<m><manifest:encryption-data/></m>"},
    ],
)
def test_protected_packages(parts):
    with pytest.raises(UnreadableError) as caught:
        words(builders.zipped(parts))
    assert caught.value.reason == Reason.ENCRYPTED


@pytest.mark.parametrize(
    ("markup", "expected"),
    [
        (b"<p>un<b>bro</b>ken<p>next<br>line<table><td>a<td>b</table>c", "unbroken next line a b c"),
        (b"<title>x</title><style>x</style><script>x</script><!--x-->seen", "seen"),
        (b"<p hidden>x</p><p style='DISPLAY: none'>x</p>caf&eacute;", "café"),
        (b"<meta charset=koi8-r>\xe9", "И"),
        ("<meta charset=iso-8859-1>é".encode(), "é"),
        pytest.param(b"<span>" * 5000 + b"deep", "deep", id="deep"),
    ],
)
def test_html(markup, expected):
    assert words(markup, "a.html") == expected


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (rb"\ansicpg1251 \'ec\'e8\'f0", "мир"),
        (rb"{\fonttbl{\f1\fcharset128 Mincho;}}{\f1 \'95\\\'83e} \'e9", "表テ é"),
        (rb"\uc2\u26085\'93\'fa\uc1\u-10174?\u-8265?x", "日𠮷x"),
        (rb"{\info x}{\*\unknown x}{\pict\bin2 }}}hy\-phen", "hyphen"),
        (rb" {\b0\*\cs7\cf0 kept} {\b text \*\cs7 too}", "kept text too"),
    ],
)
def test_rtf(source, expected):
    assert words(rb"{\rtf1\ansi" + source + b"}") == expected


def test_mail_gives_its_subject_and_one_decoded_body():
    message = EmailMessage()
    message["Subject"] = "Re: Grüße aus Köln"
    message.set_content("Привет", charset="koi8-r", cte="base64")
    message.add_alternative("<p>the same in HTML</p>", subtype="html")
    message.add_attachment("attached", filename="a.txt")
    assert text_of(message.as_bytes(), "a.eml").split() == ["Re:", "Grüße", "aus", "Köln", "Привет"]


def test_mail_with_raw_bytes_and_an_unknown_charset():
    raw = "Subject: Мост =?x?q?a?=\nContent-Type: text/plain; charset=unknown-8bit\n\nGrüße".encode()
    assert text_of(raw, "a.eml").split() == ["Мост", "a", "Grüße"]


def test_a_page_saved_as_mhtml():
    page = (
        b'MIME-Version: 1.0\r\nContent-Type: multipart/related; boundary="b"\r\n\r\n'
        b"--b\r\nContent-Type: text/html\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\n"
        b"<p>wra=\r\npped</p>\r\n--b\r\nContent-Type: text/html\r\n\r\nadvert\r\n--b--\r\n"
    )
    assert words(page) == "wrapped"
