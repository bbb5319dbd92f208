import pytest

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.model import WHOLE
from lshdedup.sources.records.text import mbox
from tests.sources.records.builders import copied, field, mail, read, record_file

MESSAGES = [mail(1, "one\n\nFrom here it goes on\n>From there"), mail(2, "x" * 999), mail(3, "three")]


@pytest.mark.parametrize("ending", [b"\n", b"\r\n"])
def test_each_message_is_a_record(tmp_path, ending):
    messages = [message.replace(b"\n", ending) for message in MESSAGES]
    file = record_file(tmp_path, "Inbox", b"".join(messages), max_size=500)
    first, second, third = read(file)
    assert " ".join(first[2].split()) == "note1 one From here it goes on From there"
    assert second == (2, None, Reason.TOO_LARGE)
    assert (*third[:2], third[2].split()) == (3, None, ["note3", "three"])
    assert field(file, "date") == {1: "2024-01-01 08:00:00", 2: None, 3: "2024-01-03 08:00:00"}
    assert copied(file, [1]) == messages[1] + messages[2]


def test_other_text_is_refused(tmp_path):
    with pytest.raises(UnreadableError, match="From"):
        read(record_file(tmp_path, "a", "Dear all\n", read_as="mbox"))


@pytest.mark.parametrize("batch_bytes", [1, 200, 1 << 20])
def test_extras_stay_with_their_message(tmp_path, batch_bytes):
    bodies = ["plain", "yes\n> pay?", "x" * 999, "plain", "no\n> pay?"]
    file = record_file(tmp_path, "Inbox", b"".join(map(mail, range(1, 6), bodies)), max_size=500)
    extras = {
        int(batch.rows[place]): found
        for batch in file.batches(WHOLE, batch_bytes)
        for place, found in batch.extras.items()
    }
    assert {row: [extra.kind for extra in found] for row, found in extras.items()} == {
        1: ["envelope"],
        2: ["envelope", "reply"],
        4: ["envelope"],
        5: ["envelope", "reply"],
    }
    assert extras[2][1] != extras[5][1]


@pytest.mark.parametrize("separator", [b"From \n", b"From -\n", b"From - \r\n", b"From ann@example.org\n"])
@pytest.mark.parametrize("name", ["Inbox", "a.mbox"])
def test_a_separator_needs_no_date_if_a_header_follows(tmp_path, monkeypatch, separator, name):
    bodies = ["one\n\nFrom -\nnow on", "two\nFrom here\nNote: this", "three\nFrom "]
    messages = [separator + f"Subject: s\n\n{body}\n".encode() for body in bodies]
    file = record_file(tmp_path, name, b"".join(messages))
    for size in range(32, 64):  # so that a block ends at each separator
        monkeypatch.setattr(mbox, "BLOCK_BYTES", size)
        assert [text.split()[1:] for _, _, text in read(file)] == [body.split() for body in bodies]
        assert copied(file, [2]) == messages[0] + messages[2]
