import mailbox
from contextlib import closing
from email.message import EmailMessage

from hypothesis import given
from hypothesis import strategies as st

from tests.fuzz.records import assert_copies_are_exact
from tests.fuzz.support import fuzzed, mutated
from tests.sources.records.builders import read, record_file

SEPARATOR = b"From a@example.org Mon Jan  1 10:00:00 2024\n"
LINES = st.sampled_from(["", "word", "Grüße", "From here on", "> quoted", "--", SEPARATOR.decode().strip()])
TOKENS = [
    SEPARATOR,
    *(b"\n", b"\n\n", b"\r", b"\0", b"\xff", b"From ", b">From ", b"--", b"=", b"=?utf-8?b?", b"?="),
    b"\nContent-Type: multipart/alternative; boundary=b\n\n--b\n",
    b"\nContent-Type: message/rfc822\n\n",
    b"\nContent-Type: text/html; charset*=x''y\n",
    b"\nContent-Transfer-Encoding: base64\n",
    b"\nContent-Disposition: attachment\n",
]


@st.composite
def messages(draw):
    message = EmailMessage()
    message["Subject"] = draw(st.sampled_from(["note", "Re: Köln"]))
    encoding = draw(st.sampled_from(["8bit", "base64", "quoted-printable"]))
    message.set_content("\n".join(draw(st.lists(LINES, max_size=5))), cte=encoding)
    if draw(st.booleans()):
        message.add_attachment(draw(st.binary(max_size=9)), "application", "pdf", filename="a.pdf")
        message.set_boundary("b")
    return message


def stored(folder, messages):
    """As the standard library writes them."""
    path = folder / "written"
    path.write_bytes(b"")
    with closing(mailbox.mbox(path)) as box:
        for message in messages:
            box.add(SEPARATOR + message.as_bytes())
        assert len(box) == len(messages)
    return path.read_bytes()


@fuzzed(25)
@given(st.data(), st.lists(messages(), min_size=1, max_size=4), st.sampled_from([b"\n", b"\r\n"]))
def test_messages_are_those_of_the_standard_library(tmp_path, data, written, line_end):
    file = record_file(tmp_path, "a.mbox", stored(tmp_path, written).replace(b"\n", line_end))
    expected = [f"{message['Subject']} {message.get_body().get_content()}".split() for message in written]
    assert [text.split() for _, _, text in read(file)] == expected
    assert_copies_are_exact(file, data)


@fuzzed(40)
@given(st.data(), st.lists(messages(), min_size=1, max_size=3))
def test_any_edit_gives_messages_or_an_error(tmp_path, data, written):
    edited = data.draw(mutated(stored(tmp_path, written), TOKENS))
    assert_copies_are_exact(record_file(tmp_path, "a.mbox", edited, read_as="mbox"), data, is_sound=False)
