"""Whom a mail went to, and where links lead, part documents for `--same` but spare none."""

from email.message import EmailMessage
from pathlib import Path

import pytest

from lshdedup import compare, find_groups, find_pairs
from tests.sources.builders import docx, fixture, parts_of, pdf_of, pdf_text, zipped
from tests.sources.formats.outlook_files import compound_file, folder, message
from tests.sources.formats.reading import digests_of
from tests.sources.records.builders import warc_record
from tests.support import prose

TEXT = prose(1, 40)
SEPARATOR = b"From - Mon Mar  4 09:00:00 2024\n"
HEADERS = {
    "From": "Ilse Marrowby <ilse@a.example>",
    "To": "bram@b.example, nuala@c.example",
    "Date": "Mon, 04 Mar 2024 09:00:00 +0000",
    "Message-ID": "<k1@a.example>",
}
OTHERS = [
    {"From": "orla@a.example"},
    {"To": "bram@b.example"},
    {"To": "bram@b.example", "Cc": "nuala@c.example"},
    {"Bcc": "warden@a.example"},
    {"To": "Bram Tarn"},
    {"To": "Bram Quill"},
    {"Date": "Mon, 04 Mar 2024 09:00:00 +0100"},
    {"Message-ID": "<k2@a.example>"},
]
RESPELLED = {
    "To": '"Dun, Nuala" <Nuala@C.example>,\n Bram <bram@b.example>',
    "Date": "4 Mar 2024 10:00:00 +0100 (CET)",
    "Received": "by another server",
}


def mail(changes):
    headers = "".join(f"{name}: {value}\n" for name, value in (HEADERS | changes).items())
    return f"{headers}Subject: Key\n\n{TEXT}\n".encode()


def written(name, contents):
    names = [f"{number}-{name}" for number in range(len(contents))]
    for own, content in zip(names, contents, strict=True):
        Path(own).write_bytes(content)
    return names


def grouped(sources, **options):
    return [
        [group.keep, *(each.id for each in group.duplicates)] for group in find_groups(sources, **options)
    ]


def test_only_a_mail_with_the_same_envelope_has_the_same_text(here):
    mails = list(map(mail, [{}, RESPELLED, *OTHERS]))
    names = written("a.eml", mails)
    assert grouped(names, same="text") == [names[:2]]
    [group] = find_groups(names)
    assert [each.differs for each in group.duplicates] == [(), *[("envelope",)] * len(OTHERS)]
    Path("a.mbox").write_bytes(b"".join(SEPARATOR + each for each in mails))
    assert grouped("a.mbox", same="bytes") == grouped("a.mbox", same="text") == [["a.mbox:1", "a.mbox:2"]]


def test_outlook_has_the_envelope_in_its_properties_or_in_the_headers_that_it_received():
    def outlook(properties, *recipients):
        folders = {
            f"__recip_version1.0_#{number:08X}": folder({0x0C150003: kind, 0x39FE001F: address}, bytes(8))
            for number, (kind, address) in enumerate(recipients)
        }
        return digests_of("envelope", compound_file(message(properties | {0x1000001F: TEXT}) | folders))

    stored = {0x0065001F: "/O=A/CN=ILSE", 0x5D02001F: "ilse@a.example", 0x1035001F: "<k1@a.example>"}
    stored[0x00390040] = (1_709_542_800 + 11_644_473_600) * 10**7
    first, copied = (digests_of("envelope", mail(changes)) for changes in ({}, OTHERS[2]))
    assert outlook(stored, (1, "nuala@c.example"), (1, "bram@b.example")) == first != copied
    assert outlook(stored, (2, "nuala@c.example"), (1, "bram@b.example")) == copied
    assert outlook({0x007D001F: mail({}).decode()}) == first


def test_the_envelope_of_an_attached_mail_counts_and_the_time_of_saving_a_page_does_not():
    attaching = b"MIME-Version: 1.0\nContent-Type: multipart/mixed; boundary=b\n\n--b\n"
    attaching += b"Content-Type: message/rfc822\nContent-Disposition: attachment\n\n%s\n--b--\n"
    assert digests_of("envelope", attaching % mail({})) != digests_of("envelope", attaching % mail(OTHERS[0]))
    saved = b"From: <Saved>\nDate: 4 Mar 2024 10:00 +0100\nContent-Location: https://a.example/\n\ntext"
    assert not digests_of("envelope", saved, "a.mht")


def each_of(template, targets):
    return "".join(template.format(n=n, to=to) for n, to in enumerate(targets))


def relationships(targets):
    link = '<Relationship Id="l{n}" Type="a/hyperlink" Target="{to}" TargetMode="External"/>'
    return f"<r>{each_of(link, targets)}</r>"


def html(*targets):
    return f"<html><body><p>{TEXT}{each_of('<a href={to}></a>', targets)}</p></body></html>".encode()


def word(*targets):
    body = each_of('<w:hyperlink r:id="l{n}"/>', targets)
    return zipped(parts_of(docx(body)) | {"word/_rels/document.xml.rels": relationships(targets)})


def word_fields(*targets):
    field = '<w:fldChar w:fldCharType="begin"/><w:instrText>HYPERLINK \\o "tip" </w:instrText>'
    field += '<w:instrText>"{to}"</w:instrText><w:fldChar w:fldCharType="separate"/><w:fldChar/>'
    return docx(each_of(field, targets))


def office(main, tag, content, targets):
    folder, name = main.split("/")
    parts = {
        main: f'<p><{tag} r:id="1"/></p>',
        f"{folder}/_rels/{name}.rels": '<r><Relationship Id="1" Type="a/part" Target="s.xml"/></r>',
        f"{folder}/s.xml": f"<s>{each_of(content, targets)}</s>",
        f"{folder}/_rels/s.xml.rels": relationships(targets),
    }
    return zipped(parts)


def slides(*targets):
    return office("ppt/presentation.xml", "sldId", '<r><rPr><hlinkClick r:id="l{n}"/></rPr></r>', targets)


def workbook(*targets):
    return office("xl/workbook.xml", "sheet", '<hyperlink r:id="l{n}"/>', targets)


def opendocument(*targets):
    links = each_of('<a xlink:href="{to}"/>', targets)
    return zipped({"content.xml": f"<d><body><text><p>{links}</p></text></body></d>"})


def rtf(*targets):
    return ("{\\rtf1\\ansi %s}" % each_of('{{\\field{{\\*\\fldinst HYPERLINK "{to}"}}}}', targets)).encode()  # noqa: UP031


def pdf(*targets):
    """Its links are stored last first."""
    link = "<< /Subtype /Link /Rect [{n}00 50 {n}50 60] /A << /S /URI /URI ({to}) >> >>"
    links = "".join(reversed([link.format(n=n, to=to) for n, to in enumerate(targets)]))
    return pdf_of(pdf_text("words"), page=f"/Annots [{links}]".encode())


def epub(*targets):
    parts = {"META-INF/container.xml": '<rootfile full-path="b.opf"/>', "c.html": html("d.html", *targets)}
    return zipped(parts | {"b.opf": '<p><item id="c" href="c.html"/><itemref idref="c"/></p>'})


def html_mail(*targets):
    twins = EmailMessage()
    twins.set_content(TEXT)
    twins.add_alternative(html(*targets).decode(), subtype="html")
    return bytes(twins)


@pytest.mark.parametrize(
    "linking", [word, word_fields, slides, workbook, opendocument, rtf, pdf, epub, html_mail]
)
def test_links_count_alike_in_every_format(linking):
    one, two = "https://pay.example/berth%2014", "http://two.example/"
    expected = digests_of("links", html("https://Pay.Example/berth%2014", "#top", "http://two.example"))
    assert digests_of("links", linking(one, two)) == expected
    assert len({*expected, *digests_of("links", linking(two, one)), *digests_of("links", linking(one))}) == 3
    assert not digests_of("links", linking("#top"))


def test_an_old_workbook_has_the_links_of_its_twin():
    targets = "https://pay.example/14#x", "mailto:a@b.example"
    assert digests_of("links", fixture("links.xls")) == digests_of("links", html(*targets))


def test_links_count_where_both_documents_have_some(here):
    pages = [html("https://a.example"), html("https://b.example"), html(), html("https://b.example") + b"\n"]
    names = written("a.html", pages)
    assert [compare(here / names[0], here / other).differs for other in names[1:3]] == [("links",), ()]
    assert grouped(names[:2], same="text") == []
    assert grouped(names, same="text") == [names[::2], names[1::2]]
    assert grouped(names) == [names]
    records = (warc_record(page, "resource", f"u{at}", "text/html") for at, page in enumerate(pages))
    Path("a.warc").write_bytes(b"".join(records))
    assert [(pair.a, pair.b) for pair in find_pairs("a.warc", same="bytes")] == [("u1", "u3")]


@pytest.mark.parametrize(
    ("flag", "is_deleted"),
    [
        ("X-Mozilla-Status: 0009", True),
        ("X-Mozilla-Status: 8001", False),
        ("X-Mozilla-Status2: 00200000", True),
        ("X-Mozilla-Status2: 10800000", False),
        ("X-Status: AD", True),
        ("Status: RO", False),
        ("Status: Done", False),
        ("X-Evolution: 0000002a-0012", True),
        ("X-Gmail-Labels: Opened,Trash", True),
        ("X-Gmail-Labels: Trash collection", False),
    ],
)
def test_a_deleted_mail_does_not_keep_a_live_one(here, flag, is_deleted):
    Path("a.mbox").write_bytes(SEPARATOR + flag.encode() + b"\n" + mail({}) + SEPARATOR + mail({}))
    expected = [["a.mbox:2", "a.mbox:1"] if is_deleted else ["a.mbox:1", "a.mbox:2"]]
    assert grouped("a.mbox", prefer=["a.mbox:1"]) == grouped("a.mbox", same="bytes") == expected


def test_nor_does_one_that_is_trashed_in_a_maildir(here):
    names = [*written("a:2,ST", [mail({})]), *written("b:2,S", [mail({})])]
    assert grouped(names) == [names[::-1]]


@pytest.mark.parametrize("options", [{}, {"best": True}, {"same": "text"}])
def test_nor_does_a_deleted_reference(here, options):
    live, deleted = SEPARATOR + mail({}), SEPARATOR + b"X-Status: D\n" + mail({})
    source, reference = written("a.mbox", [live, deleted + live])
    assert grouped(source, against=reference, **options) == [[f"{reference}:2", f"{source}:1"]]
