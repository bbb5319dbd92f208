import pytest

from lshdedup.errors import Reason, UnreadableError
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
