import struct
from email.message import EmailMessage

import pytest

from lshdedup.sources.content import Extra, ExtraKind
from tests.sources.formats.reading import assert_each_has_its_own, content_of, extras_of, kinds_of, text_of

LEASE = {Extra.of(ExtraKind.ATTACHMENTS, b"lease")}


def mail(body="See the file.", subtype="plain", subject="Note"):
    message = EmailMessage()
    message["From"], message["Subject"] = "a@example.org", subject
    message.set_content(body, subtype=subtype)
    return message


def attaching(content, kind="application/pdf", **options):
    message = mail()
    message.add_attachment(content, *kind.split("/"), **options)
    return message.as_bytes()


def tnef(*attributes):
    records = (struct.pack("<BII", 2, name, len(data)) + data + bytes(2) for name, data in attributes)
    return attaching(b"\x78\x9f\x3e\x22\1\0" + b"".join(records), "application/ms-tnef")


def test_an_attachment_is_known_by_its_content():
    assert extras_of(attaching(b"lease", filename="a.pdf")) == LEASE
    assert (
        extras_of(attaching(b"lease", filename="b.pdf", cte="quoted-printable").replace(b"\n", b"\r\n"))
        == LEASE
    )
    assert kinds_of(attaching(b"logo", "image/png", disposition="inline")) == {"pictures": 1}


def test_what_a_mail_program_adds_is_no_extra():
    twins = mail("Dear Bob, the meeting is at noon.")
    twins.add_alternative("<p>Dear Bob, the meeting is at <b>noon</b>.", subtype="html")
    for data in (twins.as_bytes(), attaching(b"x", "application/pkcs7-signature"), tnef((0x69003, b"fonts"))):
        assert not extras_of(data)
    assert extras_of(tnef((0x69002, b""), (0x6800F, b"lease"))) == LEASE


def test_a_body_that_stands_in_for_its_html_gives_way():
    message = mail("Please view this as HTML.")
    message.add_alternative("<p>" + "the real letter " * 9, subtype="html")
    assert text_of(message.as_bytes()).split() == ["Note", *["the", "real", "letter"] * 9]


def test_invitations_differ_by_their_event_and_not_by_when_they_were_sent():
    def invitation(start, sent):
        message = mail()
        message.add_alternative(f"BEGIN:VCALENDAR\nDTSTAMP:{sent}\nDTSTART:{start}\n", subtype="calendar")
        return message.as_bytes()

    assert extras_of(invitation(1, 1)) == extras_of(invitation(1, 2))
    assert_each_has_its_own("attachments", invitation(1, 1), invitation(2, 1))


def test_an_attached_message_counts_with_its_own_attachments():
    def forwarding(body, file):
        inner, outer = mail(body), mail()
        inner.add_attachment(file, "application", "pdf")
        outer.add_attachment(inner)
        return outer.as_bytes()

    assert extras_of(forwarding("a", b"a")) == extras_of(forwarding("a", b"a"))  # with other boundaries
    assert_each_has_its_own(
        "attachments", forwarding("a", b"a"), forwarding("a", b"b"), forwarding("b", b"a")
    )


@pytest.mark.parametrize(
    ("subtype", "layout"),
    [
        ("plain", "{own}\n\n> {quoted}\n"),
        ("plain", "> {quoted}\n\n{own}\n"),
        ("plain", "{own}\n\n-----Original Message-----\n{quoted}\n"),
        ("plain", "{own}\n\nVon: Ann\nGesendet: Montag\nAn: Bob\n\n{quoted}\n"),
        ("plain", "{own}\n\nBegin forwarded message:\n\n{quoted}\n"),
        ("html", "<p>{own}<blockquote><p>{quoted}<p>and\nmore</blockquote>"),
        ("html", "<div>{own}</div><div class=gmail_quote>{quoted}</div>"),
        ("html", "{own}<hr><b>From:</b> Ann<br><b>Sent:</b> Monday<br><b>To:</b> Bob<br>{quoted}"),
    ],
)
def test_a_reply_is_known_by_its_own_words(subtype, layout):
    def reply(own, quoted="May I pay?"):
        return mail(layout.format(own=own, quoted=quoted), subtype).as_bytes()

    assert_each_has_its_own("reply", reply("Yes."), reply("No."))
    assert extras_of(reply("Yes.", "Shall I?")) == extras_of(mail("Yes.\n> May I?").as_bytes())
    assert text_of(reply("Yes.")).replace("\n", "").isprintable()


def test_answers_between_quotes_keep_their_order():
    answers = (mail(f"> Tea?\n{tea}\n> Milk?\n{milk}\n").as_bytes() for tea, milk in ("yn", "ny"))
    assert_each_has_its_own("reply", *answers)


def test_a_mail_that_quotes_nothing_is_no_reply():
    assert not extras_of(mail("Agenda:\n>From noon on, lunch.").as_bytes())
    assert not extras_of(mail("Fine by me.", subject="Re: lunch").as_bytes())
    assert kinds_of(mail("Fine.\n| Lunch?", subject="Re: lunch").as_bytes()) == {"reply": 1}


def test_a_mail_that_is_cut_short_says_so():
    data = attaching(bytes(300))[:-100]
    assert Extra.of(ExtraKind.UNREAD, data) in extras_of(data)
    assert "the end of the message" in content_of(data).warning


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n", b"\r"])
def test_line_ends_and_their_padding_change_nothing(line_end):
    lines = b"From: a\nContent-Transfer-Encoding: quoted-printable\n\nwra= \npp=C3=A9d\n> quoted\n"
    data = lines.replace(b"\n", line_end)
    assert text_of(data, "a.eml").split() == ["wrappéd", ">", "quoted"]
    assert extras_of(data, "a.eml") == extras_of(mail("wrappéd\n> quoted").as_bytes())
