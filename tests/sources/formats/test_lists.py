"""A list reads alike in every format, and as its PDF shows it."""

import pytest

from tests.sources.builders import docx, fixture, parts_of, zipped
from tests.sources.formats.reading import text_of

CLAUSES = """Article 1 Terms
1.1 Rent
(a) monthly
unnumbered
(b) in cash
1.2 Keys
(c) goes on
Article 2 End
(a) anew"""
STEPS = """brass key
red string
third level
a torch
Then
1. Knock twice
a. softly
b. loudly
i. one
ii. two
2. Lift the door
Later"""


@pytest.mark.parametrize("extension", ["docx", "odt", "rtf", "pdf"])
def test_numbers_are_text_and_bullets_are_not(extension):
    assert text_of(fixture(f"clauses.{extension}")).splitlines() == CLAUSES.splitlines()
    assert text_of(fixture(f"steps.{extension}")).splitlines()[2:14] == STEPS.splitlines()


def test_word_finds_a_list_through_styles_and_counts_on_until_it_is_restarted():
    def paragraph(settings, text="x"):
        return f"<w:p><w:pPr>{settings}</w:pPr><w:r><w:t>{text}</w:t></w:r></w:p>"

    def listed(number, depth=0):
        return f'<w:numPr><w:ilvl w:val="{depth}"/><w:numId w:val="{number}"/></w:numPr>'

    numbering = (
        '<n><abstractNum abstractNumId="7"><lvl ilvl="0"><start val="3"/><lvlText val="%1)"/></lvl>'
        '<lvl ilvl="1"><numFmt val="bullet"/><lvlText val="o"/></lvl></abstractNum>'
        '<num numId="1"><abstractNumId val="7"/></num><num numId="2"><abstractNumId val="7"/></num>'
        '<num numId="3"><abstractNumId val="7"/><lvlOverride ilvl="0"><startOverride val="1"/></lvlOverride>'
        "</num></n>"
    )
    styles = '<s><style styleId="A"><numId val="1"/></style><style styleId="B"><basedOn val="A"/></style></s>'
    links = "".join(
        f'<Relationship Id="{n}" Type="a/{n}" Target="{n}.xml"/>' for n in ("numbering", "styles")
    )
    styled, deleted = '<w:pStyle w:val="B"/>', listed(1) + "<w:rPr><w:del/></w:rPr>"
    settings = [styled, listed(1, 1), styled + listed(0), listed(2), listed(3), listed(3)]
    parts = parts_of(docx(paragraph(deleted, "") + "".join(map(paragraph, settings))))
    parts |= {"word/numbering.xml": numbering, "word/styles.xml": styles}
    data = zipped(parts | {"word/_rels/document.xml.rels": f"<r>{links}</r>"})
    assert text_of(data).splitlines() == ["3) x", "o x", "x", "4) x", "1) x", "2) x"]


def test_a_slide_numbers_each_box_from_its_start():
    item = '<p><pPr lvl="%d"><buAutoNum type="%s"/></pPr><r><t>x</t></r></p>'
    first, inner = item % (0, "arabicPeriod"), item % (1, "alphaLcParenR")
    links = '<r><Relationship Id="1" Type="a/slide" Target="s.xml"/></r>'
    parts = {"presentation.xml": '<p><sldId r:id="1"/></p>', "_rels/presentation.xml.rels": links}
    parts["s.xml"] = f"<s><txBody>{first}{inner}{first}{inner}</txBody><txBody>{first}</txBody></s>"
    text = text_of(zipped({f"ppt/{name}": part for name, part in parts.items()}))
    assert text.splitlines() == ["1. x", "a) x", "2. x", "a) x", "1. x"]


@pytest.mark.parametrize(
    ("markup", "text"),
    [
        ("<ol><li><p>x</p><ul><li>y</ul><li value=9>z<li>w</ol>", "1. x\ny\n9. z\n10. w"),
        ("<ol type=I start=14><li>x</ol><ol reversed><li>y<li>z</ol>", "XIV. x\n2. y\n1. z"),
        ("<ol style='list-style: none'><li>x</ol><p>• typed<p>2 · 3", "x\ntyped\n2 · 3"),
        ("<table><tr><td>•<td>ticked<td>•</table>", "•\tticked\t•\n"),
    ],
)
def test_a_page_is_numbered_as_a_browser_does_it(markup, text):
    assert text_of(markup.encode(), "a.html") == text
