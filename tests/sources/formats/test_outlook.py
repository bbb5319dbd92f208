import gzip
from email.message import EmailMessage

import compressed_rtf
import pytest

from lshdedup import find_groups, find_pairs
from lshdedup.errors import Reason, UnreadableError
from tests.sources.formats.outlook_files import compound_file, message, msg
from tests.sources.formats.reading import assert_each_has_its_own, content_of, extras_of, kinds_of, text_of

CLASS, SUBJECT, BODY, RTF, HTML = 0x001A001F, 0x0037001F, 0x1000001F, 0x10090102, 0x10130102
DATA, EMBEDDED, NAME, CONTENT_ID, PATH = 0x37010102, 0x3701000D, 0x3707001F, 0x3712001F, 0x370D001F
LETTER = (
    "Dear Zoë,\r\nthe ferry leaves at nine on Friday, so bring the charts and both of the spare lamps.\r\n"
)
FROM_ANN = {0x0C1F001F: "ann@example.org"}
NOTE = {SUBJECT: "Friday’s ferry", BODY: LETTER} | FROM_ANN
PICTURE = b"\x89PNG" + bytes(range(256)) * 20


def eml(body=LETTER, subject="Friday’s ferry"):
    mail = EmailMessage()
    mail["From"], mail["Subject"] = "ann@example.org", subject
    mail.set_content(body)
    return mail


def assert_twins(outlook, mail):
    one, other = content_of(outlook), content_of(bytes(mail))
    assert (one.text.split(), one.format) == (other.text.split(), other.format)
    assert extras_of(outlook) == extras_of(bytes(mail))


def refusal(data, name="a.msg"):
    with pytest.raises(UnreadableError) as caught:
        content_of(data, name)
    return caught.value


@pytest.mark.parametrize("name", ["a.msg", "A.MSG", "saved", "a.doc"])
def test_the_text_is_the_subject_and_the_body_under_any_name(name):
    assert text_of(msg(NOTE), name) == f"Friday’s ferry\n\n{LETTER}"
    assert text_of(gzip.compress(msg(NOTE)), f"{name}.gz") == f"Friday’s ferry\n\n{LETTER}"


def test_a_message_goes_in_favour_of_its_eml_twin_unless_it_has_another_attachment(here):
    mail = eml()
    mail.add_attachment(b"%PDF tides", maintype="application", subtype="pdf", filename="tides.pdf")
    mail.add_attachment("port,hour\nHull,9\n", subtype="csv", filename="ports.csv")
    ports = {NAME: "ports.csv", DATA: b"port,hour\r\nHull,9\r\n"}
    (here / "a.eml").write_bytes(bytes(mail))
    (here / "b.msg").write_bytes(msg(NOTE, {NAME: "tides.pdf", DATA: b"%PDF tides"}, ports))
    (here / "c.msg").write_bytes(msg(NOTE, {NAME: "tides.pdf", DATA: b"%PDF other"}, ports))
    assert [pair.similarity for pair in find_pairs(["a.eml", "b.msg", "c.msg"])] == [1, 1, 1]
    [group] = find_groups(["a.eml", "b.msg", "c.msg"])
    assert [(each.id, each.relation) for each in group.duplicates] == [("b.msg", "same-text")]
    assert [(each.id, each.differs) for each in group.spared] == [("c.msg", ("attachments",))]


def test_a_reply_has_its_own_words_as_an_extra():
    yes, no = (
        f"{word}\r\n\r\n-----Original Message-----\r\nFrom: Ann\r\n\r\n{LETTER}" for word in ("Yes", "No")
    )
    assert_each_has_its_own("reply", msg(NOTE | {BODY: yes}), msg(NOTE | {BODY: no}))
    assert_twins(msg(NOTE | {BODY: yes}), eml(yes))


def test_an_html_body_and_the_picture_that_it_shows():
    markup = '<p>Привет, вот наш <img src="cid:logo"> новый маяк</p>'
    mail = eml()
    mail.set_content(markup, subtype="html")
    mail.add_related(PICTURE, maintype="image", subtype="png", cid="<logo>")
    properties = {SUBJECT: NOTE[SUBJECT], HTML: markup.encode("koi8-r"), 0x3FDE0003: 20866}
    outlook = msg(properties, {NAME: "logo.png", CONTENT_ID: "logo", DATA: PICTURE})
    assert kinds_of(outlook) == {"pictures": 1}
    assert_twins(outlook, mail)


def test_html_that_is_wrapped_in_rtf():
    wrapped = (
        rb"{\rtf1\ansi\ansicpg1252\fromhtml1{\fonttbl{\f0 Arial;}}{\*\htmltag64 <p>}\htmlrtf {\f0 \htmlrtf0 "
        rb"Caf\'e9 {\*\htmltag84 &amp;}\htmlrtf &\htmlrtf0  {\*\htmltag84 <mark>}tea{\*\htmltag92 </mark>}"
        rb"\htmlrtf\par}\htmlrtf0 {\*\htmltag72 </p>}{\*\htmltag0 <style>p \{color: red\}</style>}}"
    )
    mail = eml()
    mail.set_content("<p>Café &amp; <mark>tea</mark></p>", subtype="html")
    assert_twins(msg({SUBJECT: NOTE[SUBJECT], RTF: compressed_rtf.compress(wrapped)}), mail)


def test_an_rtf_body_gives_its_pictures_and_stands_in_for_a_plain_one():
    body = compressed_rtf.compress(rb"{\rtf1\ansi Bring the lamps{\pict\pngblip 89504e47}}")
    assert text_of(msg({SUBJECT: "Lamps", RTF: body})) == "Lamps\n\nBring the lamps"
    assert kinds_of(msg(NOTE | {RTF: body})) == {"pictures": 1}


def test_texts_of_single_bytes_are_read_in_their_code_page():
    properties = {
        0x0037001E: "Łódź\0".encode("cp1250"),
        0x1000001E: "żółw".encode("cp1250"),
        0x3FFD0003: 1250,
    }
    assert text_of(msg(properties)) == "Łódź\n\nżółw"


def test_an_embedded_message_is_the_same_attachment_as_in_an_eml():
    mail = eml("See below.", "Ferry")
    mail.add_attachment(eml())
    outer = {SUBJECT: "Ferry", BODY: "See below."}
    assert_twins(msg(outer, {EMBEDDED: message(NOTE, header_size=24)}), mail)
    holding = (message(NOTE, [{DATA: data}], header_size=24) for data in (b"one", b"other"))
    assert_each_has_its_own("attachments", *(msg(outer, {EMBEDDED: each}) for each in holding))


def test_objects_and_links_to_files_are_attachments():
    attachments = {EMBEDDED: {"CONTENTS": b"one"}}, {EMBEDDED: {"CONTENTS": b"two"}}, {PATH: "a"}, {PATH: "b"}
    assert_each_has_its_own("attachments", *(msg(NOTE, each) for each in attachments))


def test_appointments_with_one_text_stay_apart():
    meetings = (msg(NOTE | {CLASS: "IPM.Appointment", 0x00600040: start}) for start in (9, 10))
    assert_each_has_its_own("unseen", *meetings)


def test_a_signed_message_is_read_and_an_encrypted_one_is_refused():
    signed = {SUBJECT: NOTE[SUBJECT], CLASS: "IPM.Note.SMIME.MultipartSigned"}
    assert_twins(msg(signed, {DATA: bytes(eml())}), eml())
    assert refusal(msg(signed | {CLASS: "IPM.Note.SMIME"}, {DATA: b"\x30\x82"})).reason == Reason.ENCRYPTED


def test_a_file_that_is_cut_anywhere_never_passes_for_whole():
    whole = msg(NOTE, {NAME: "map.png", DATA: PICTURE + bytes(508)})
    for size in range(8, len(whole), 199):
        try:
            assert "unread" in kinds_of(whole[:size], "a.msg"), size
        except UnreadableError as error:
            assert error.reason == Reason.DAMAGED


@pytest.mark.parametrize("lost", ["__attach_version1.0_#00000000", f"__substg1.0_{BODY:08X}"])
def test_a_part_that_is_listed_but_missing_is_unread(lost):
    root = message(NOTE, [{DATA: b"tides"}])
    del root[lost]
    assert "unread" in kinds_of(compound_file(root))


def test_other_files_are_not_taken_for_messages():
    word = compound_file({"WordDocument": b"x", "ObjectPool": message(NOTE)})
    assert "old Word file" in refusal(word, "a.doc").detail
    assert text_of(b"1 File not found\n", "errors.msg") == "1 File not found\n"
    assert not extras_of(msg(NOTE))


@pytest.mark.parametrize(
    ("text", "stored", "internet", "locale"),
    [
        ("Ключ лежит у сторожа", "cp1251", 20866, 0x419),
        ("Ключ лежит у сторожа", "cp1251", 20866, 0x409),
        ("Ключ лежит у сторожа", "koi8-r", 20866, 0),
        ("Klucz leży u stróża, proszą", "cp1250", 28592, 0),
        ("Łódź", "cp1250", 65001, 0x415),
        ("鍵は小屋にあります", "cp932", 50220, 0),
        ("鍵は小屋にあります", "iso2022_jp", 50220, 0x411),
        ("鍵は小屋にあります", "euc_jp", 51932, 0),
    ],
)
def test_the_code_page_that_a_mail_travelled_in_need_not_be_its_own(text, stored, internet, locale):
    body, pages = {0x1000001E: text.encode(stored)}, {0x3FDE0003: internet, 0x3FF10003: locale}
    assert text_of(msg(body | pages)).strip() == text
    forwarding = msg(body | pages, {EMBEDDED: message(body, header_size=24)})
    assert extras_of(forwarding) == extras_of(msg(NOTE, {EMBEDDED: message({BODY: text}, header_size=24)}))
