"""Office, OpenDocument, RTF and EPUB files."""

import re

import pytest

from lshdedup.sources.content import Extra, ExtraKind
from tests.sources.builders import docx, fixture, parts_of, zipped
from tests.sources.formats.reading import assert_each_has_its_own, content_of, extras_of, kinds_of, text_of


def edited(name, part, old, new):
    parts = parts_of(fixture(name))
    (part,) = (candidate for candidate in parts if re.fullmatch(part, candidate))
    changed = re.sub(old, new, parts[part], count=1, flags=re.DOTALL)
    assert changed != parts[part]
    return zipped(parts | {part: changed})


def linking(kind, target, body, content):
    """A Word file whose body links to one other part, by the id "x"."""
    links = f'<Relationships><Relationship Id="x" Type="a/{kind}" Target="{target}"/></Relationships>'
    return zipped(parts_of(docx(body)) | {"word/_rels/document.xml.rels": links, f"word/{target}": content})


def sheet(rows, number_format="General"):
    links = (
        '<r><Relationship Id="1" Type="a/worksheet" Target="s.xml"/>'
        '<Relationship Id="2" Type="a/styles" Target="t.xml"/></r>'
    )
    styles = (
        f"<s><numFmt numFmtId='200' formatCode='{number_format}'/><fill/>"
        "<fill><patternFill patternType='solid'><fgColor rgb='FFFFFF00'/></patternFill></fill>"
        "<xf numFmtId='200'/><xf fillId='1'/></s>"
    )
    parts = {"workbook.xml": '<w><sheet r:id="1"/></w>', "_rels/workbook.xml.rels": links, "t.xml": styles}
    return zipped({f"xl/{name}": part for name, part in (parts | {"s.xml": f"<s>{rows}</s>"}).items()})


@pytest.mark.parametrize("extension", ["docx", "odt", "rtf.gz"])
def test_a_reviewed_text_is_read_whole_with_the_same_extras_in_each_format(extension):
    data = fixture(f"reviewed.{extension}")
    text = text_of(data)
    assert text.startswith("ACME head\nThe first and so on")
    assert text.endswith("last page\nSecret foot")
    assert "\tc\n\t\tx\n\ty\n" in text
    assert re.search("box[☒☐]blue☒", text)
    assert kinds_of(data) == {"comments": 4, "pictures": 2}
    assert extras_of(data) == extras_of(fixture("reviewed.docx"))


def test_a_tracked_deletion_and_a_comment_are_the_same_in_each_format():
    first, *others = (extras_of(fixture(f"features.{extension}")) for extension in ("docx", "odt", "rtf"))
    assert [extra.kind for extra in first] == ["comments"] * 2
    assert others == [first, first]


def test_a_tracked_insertion_is_text_and_the_same_comment_in_each_format():
    change = (
        '<changed-region text:id="c"><insertion><change-info>A</change-info></insertion></changed-region>'
    )
    paragraph = '<p>old <change-start text:change-id="c"/>new<change-end/></p>'
    documents = [
        docx("<w:r><w:t>old </w:t></w:r><w:ins><w:r><w:t>n</w:t></w:r><w:r><w:t>ew</w:t></w:r></w:ins>"),
        zipped({"content.xml": f"<body><text>{change}{paragraph}</text></body>"}),
        rb"{\rtf1\ansi old {\revised new}}",
    ]
    assert [text_of(data) for data in documents] == ["old new"] * 3
    assert len({content_of(data).extras for data in documents}) == 1
    assert kinds_of(documents[0]) == {"comments": 1}


def test_a_picture_is_known_by_its_content_and_only_if_it_is_shown():
    body = '<a:blip r:embed="x"/>'
    assert extras_of(linking("image", "a.png", body, "one")) == extras_of(
        linking("image", "b.png", body, "one")
    )
    assert_each_has_its_own("pictures", *(linking("image", "a.png", body, image) for image in ("one", "two")))
    assert not extras_of(linking("image", "a.png", f"<a:buBlip>{body}</a:buBlip>", "bullet"))


@pytest.mark.parametrize(
    ("link", "kind"), [("oleObject", "attachments"), ("video", "attachments"), ("customXml", "comments")]
)
def test_objects_recordings_and_ink(link, kind):
    assert extras_of(linking(link, "a", '<o r:id="x"/>', "data")) == {Extra.of(ExtraKind(kind), b"data")}


def test_the_words_of_a_diagram_stay_apart():
    nodes = "".join(
        f"<dgm:pt><dgm:t><a:p><a:r><a:t>{word}</a:t></a:r></a:p></dgm:t></dgm:pt>" for word in "ab"
    )
    assert text_of(linking("diagramData", "d.xml", '<d:relIds r:dm="x"/>', f"<x>{nodes}</x>")).split() == [
        "a",
        "b",
    ]


def test_an_imported_document_is_read():
    assert text_of(linking("aFChunk", "a.rtf", '<w:altChunk r:id="x"/>', r"{\rtf1 inner}")).strip() == "inner"


@pytest.mark.parametrize("name", ["budget-openpyxl.xlsx", "budget.xlsx", "budget.ods"])
def test_a_workbook_keeps_columns_and_symbols(name):
    text = text_of(fixture(name))
    assert text.startswith("Top secret\nn\tv\tw\na\t$500000\t-1217.93€\nb\t15.5%\t£3\nc\t\tTRUE\nsum")
    assert re.search(r"\n\t{256,511}far\n$", text)
    assert kinds_of(fixture(name)) == {"charts": 1, "comments": 1, "formulas": 1, "pictures": 1}


def test_saving_a_workbook_again_keeps_its_extras():
    assert extras_of(fixture("budget-openpyxl.xlsx")) == extras_of(fixture("budget.xlsx"))


@pytest.mark.parametrize(
    ("code", "expected"),
    [("[$£-809]#,##0;(#,##0)", "-£1.5"), ("0.0%", "-150%"), (r'0\ "kg"', "-1.5 kg"), ("0.00E+00", "-1.5")],
)
def test_number_formats(code, expected):
    assert text_of(sheet('<row><c s="0"><v>-1.5</v></c></row>', code)) == f"{expected}\n"


def test_a_formula_is_the_same_shared_or_written_out():
    def column(first, second):
        return sheet(f'<row><c r="B1">{first}<v>1</v></c></row><row><c r="B2">{second}<v>1</v></c></row>')

    written = column("<f>A1*$C$1</f>", "<f>A2 * $C$1</f>")
    assert extras_of(written) == extras_of(
        column('<f t="shared" si="0">A1*$C$1</f>', '<f t="shared" si="0"/>')
    )
    assert_each_has_its_own("formulas", written, column("<f>A1*$C$1</f>", "<f>A1*$C$1</f>"))


def test_filled_cells_are_comments_but_not_in_the_heading():
    def filled(row):
        return sheet("".join(f'<row><c s="{int(number == row)}"><v>1</v></c></row>' for number in range(3)))

    assert not extras_of(filled(0))
    assert_each_has_its_own("comments", filled(1), filled(2))


@pytest.mark.parametrize("extension", ["pptx", "odp"])
def test_slides_give_their_pictures_shapes_and_charts(extension):
    data = fixture(f"deck.{extension}")
    assert text_of(data) == "Title\nspoken\noval\ntb\nh\n\t\tx\n"
    assert kinds_of(data) == {"charts": 1, "pictures": 4}
    assert not extras_of(fixture(f"slides.{extension}"))


@pytest.mark.parametrize(
    ("name", "part", "old", "new", "kind"),
    [
        ("deck.pptx", "ppt/charts/chart.*xml", rb">1\.5<", b">9.5<", "charts"),
        ("deck.odp", r"Object \d/content.xml", rb"<text:p>1\.5<", b"<text:p>9.5<", "charts"),
        ("budget.xlsx", "xl/worksheets/sheet1.xml", b">500000<", b">9<", "charts"),
        ("budget.ods", "content.xml", b"SUM", b"MAX", "formulas"),
        ("deck.pptx", "ppt/slides/slide2.xml", b"ellipse", b"star5", "pictures"),
        ("reviewed.docx", "word/comments.xml", b"Check this", b"Fine", "comments"),
    ],
)
def test_an_edit_shows_in_the_extras(name, part, old, new, kind):
    assert_each_has_its_own(kind, fixture(name), edited(name, part, old, new))


@pytest.mark.parametrize(
    ("name", "part", "named", "rest"),
    [
        ("slides.pptx", "ppt/slides/slide2.xml", "slide 2", b"slide 3"),
        ("sheet.xlsx", "xl/worksheets/sheet1.xml", "sheet 'Z'", "Größe".encode()),
        ("reviewed.docx", "word/comments.xml", "the comments", b"last page"),
    ],
)
def test_an_unreadable_part_costs_only_itself(name, part, named, rest):
    data = edited(name, part, b"</", b"<</")
    content = content_of(data)
    assert rest in content.text
    assert content.warning == f"{named} could not be read"
    assert Extra.of(ExtraKind.UNREAD, data) in content.extras


def test_a_book_gives_its_pictures_and_reports_a_missing_chapter():
    items = '<item id="a" href="a.xhtml"/><item id="b" href="b.xhtml"/>'
    items += '<item id="i" href="i.png" media-type="image/png"/>'
    book = zipped(
        {
            "META-INF/container.xml": '<c><rootfile full-path="book.opf"/></c>',
            "book.opf": f'<p>{items}<itemref idref="a"/><itemref idref="b"/></p>',
            "a.xhtml": '<p>first<img src="i.png"/></p>',
            "i.png": "pixels",
        }
    )
    assert kinds_of(book) == {"pictures": 1, "unread": 1}
    assert (text_of(book), content_of(book).warning) == ("first", "chapter 2 could not be read")


def test_rtf_check_boxes_and_rows():
    box = rb"{\field{\*\fldinst FORMCHECKBOX{\*\formfield{\ffres%d\ffdefres1}}}{\fldrslt}}"
    row = rb"\trowd\intbl\cell %s\cell %s\cell\row" % (box % 25, box % 0)
    assert text_of(rb"{\rtf1\ansi above\par%s}" % row) == "above\n\t☒\t☐\n"
