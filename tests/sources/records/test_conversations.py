import json

import pytest

from lshdedup.errors import Reason, UnreadableError
from tests.sources.records.builders import arrow_bytes, parquet_bytes, record_file, values

PLAIN = [{"role": "user", "content": "a"}, {"role": "tool", "content": None}, {"role": "bot", "content": "b"}]
PICTURE = {"type": "image_url", "image_url": {"url": "x"}}
IN_PARTS = [{"content": [{"type": "text", "text": "a"}, PICTURE]}, {"content": [{"text": "b"}]}]


def files_of(folder, chats, **options):
    """Enough JSON lines for Arrow to parse them, and the same as an array, as Parquet and as Arrow."""
    records = [{"chat": chat, "meta": {"chat": chat}} for chat in chats]
    columns = {key: [record[key] for record in records] for key in records[0]}
    yield record_file(folder, "a.jsonl", "".join(json.dumps(one) + "\n" for one in records), **options)
    yield record_file(folder, "a.json", json.dumps(records), **options)
    yield record_file(folder, "a.parquet", parquet_bytes(columns), **options)
    yield record_file(folder, "a.arrow", arrow_bytes(columns), **options)


@pytest.mark.parametrize(
    ("chat", "name", "text"),
    [
        (PLAIN, "chat", "a b"),
        (PLAIN, "chat.content", "a b"),
        (PLAIN, "meta.chat.role", "user tool bot"),
        ([{"from": "human", "value": "a"}, {"from": "gpt", "value": "b"}], "chat", "a b"),
        (IN_PARTS, "chat", "a b"),
        (IN_PARTS, "chat.content", "a b"),
        (IN_PARTS, "chat.content.text", "a b"),
        ([{"role": "user", "parts": [{"text": "a"}, {"text": "b"}]}], "chat", "a b"),
    ],
)
def test_a_conversation_is_its_texts_in_order(tmp_path, chat, name, text):
    for file in files_of(tmp_path, [chat] * 30 + [[], None, chat], text_fields=(name,)):
        assert values(file) == [text] * 30 + ["", "", text]


def test_a_dotted_name_gives_a_set_from_a_list_of_objects(tmp_path):
    for file in files_of(tmp_path, [PLAIN], set_field="chat.content"):
        assert values(file) == [["a", "b"]]


def test_other_objects_are_not_taken_for_empty_messages(tmp_path):
    lines, array, parquet, _ = files_of(tmp_path, [[{"sku": "a"}]] * 30, text_fields=("chat",))
    assert values(lines) == values(array) == [Reason.BAD_VALUE] * 30
    with pytest.raises(UnreadableError, match="makes no text"):
        values(parquet)


def test_a_key_that_no_message_has_is_a_mistake(tmp_path):
    for file in files_of(tmp_path, [PLAIN], text_fields=("chat.contents",)):
        with pytest.raises(UnreadableError, match=r"no field 'chat\.contents'"):
            values(file)
