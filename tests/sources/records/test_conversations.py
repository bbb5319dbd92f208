import json

import pytest

import lshdedup
from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records import WHOLE
from tests.sources.records.builders import arrow_bytes, parquet_bytes, record_file, values
from tests.sources.records.test_fields import stored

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


ASKED = {"role": "user", "content": [{"type": "text", "text": "a"}]}


def said(*parts, **beside):
    return [ASKED, {"role": "assistant", "content": [{"type": "text", "text": "b"}, *parts], **beside}]


def call(detail, id):
    return {"id": id, "type": "function", "function": {"name": "book", "arguments": detail}}


SHAPES = {
    "OpenAI picture": ("pictures", lambda x, _: said({"type": "image_url", "image_url": {"url": x}})),
    "OpenAI call": ("tool-calls", lambda x, id: said(tool_calls=[call(x, id)])),
    "OpenAI item": (
        "tool-calls",
        lambda x, id: [*said(), {"type": "function_call", "arguments": x, "id": id}],
    ),
    "Anthropic picture": ("pictures", lambda x, _: said({"type": "image", "source": {"data": x}})),
    "Anthropic call": ("tool-calls", lambda x, id: said({"type": "tool_use", "id": id, "input": {"id": x}})),
    "Anthropic file": ("attachments", lambda x, _: said({"type": "document", "source": {"data": x}})),
    "picture in a result": (
        "pictures",
        lambda x, id: [*said(), {"content": [{"tool_use_id": id, "content": [{"type": "image", "url": x}]}]}],
    ),
    "Gemini call": ("tool-calls", lambda x, _: said({"functionCall": {"name": "book", "args": {"to": x}}})),
    "Ollama picture": ("pictures", lambda x, time: said(images=[x], created=time)),
}


def extras(file):
    batches = file.batches(WHOLE, 1 << 20)
    return [batch.extras.get(at, ()) for batch in batches for at in range(len(batch.rows))]


@pytest.mark.parametrize("shape", SHAPES)
def test_what_a_chat_holds_besides_its_text_is_an_extra(tmp_path, shape):
    kind, chat = SHAPES[shape]
    chats = [said(), chat("Paris", "1"), chat("Paris", "2"), chat("Rome", "1")]
    found = [extras(file) for file in files_of(tmp_path, chats, text_fields=("chat",))]
    none, paris, again, rome = found[0]
    assert (none, [extra.kind for extra in paris]) == ((), [kind])
    assert paris == again != rome
    assert found == [found[0]] * 4


@pytest.mark.parametrize("odd", [{"tool_calls": [call("x", "1")]}, {"content": None, "other": "x"}])
def test_one_extra_among_plain_chats_is_seen(tmp_path, odd):
    chats = [[{"role": "user", "content": "a"} | (odd if n == 77 else {})] for n in range(300)]
    for file in files_of(tmp_path, chats, text_fields=("chat",)):
        assert [n for n, own in enumerate(extras(file)) if own] == [77]


def test_a_field_of_tool_calls_is_their_names_and_arguments(tmp_path):
    chats = [said(tool_calls=[call("Paris", "1")]), said(tool_calls=None)] * 15
    for file in files_of(tmp_path, chats, text_fields=("chat.tool_calls",)):
        assert values(file) == ["Paris book", ""] * 15
        assert not any(extras(file))


def test_other_objects_within_messages_are_not_silently_empty(tmp_path):
    lines, array, parquet, _ = files_of(tmp_path, [said(links=[{"url": "x"}])], text_fields=("chat.links",))
    assert values(lines) == values(array) == [Reason.BAD_VALUE]
    with pytest.raises(UnreadableError, match="makes no text"):
        values(parquet)


@pytest.mark.parametrize(
    "message", [{"role": "assistant", "content": "a"}, {"from": "gpt", "value": "a"}, ASKED]
)
def test_a_single_message_is_a_chat_of_one_turn(tmp_path, message):
    for file in files_of(tmp_path, [message] * 30 + [None], text_fields=("chat",)):
        assert values(file) == ["a"] * 30 + [""]


def test_an_amount_is_no_message(tmp_path):
    lines, *_ = files_of(tmp_path, [{"value": 5, "unit": "kg"}], text_fields=("chat",))
    assert values(lines) == [Reason.BAD_VALUE]


@pytest.mark.parametrize("kind", ["jsonl", "parquet", "pandas", "polars", "pictures in memory"])
def test_chats_about_other_pictures_stay(tmp_path, kind):
    """As LLaVA has them: the picture is in a column beside the chat."""
    chat = [
        {"from": "human", "value": "<image> Is this mushroom safe to eat?"},
        {"from": "gpt", "value": "No"},
    ]
    table = {"id": list(range(40)), "chat": [chat] * 40, "image": [None] * 40}
    table["image"][5:8] = ["cap.jpg", "cap.jpg", "gills.jpg"]
    if kind in ("jsonl", "parquet"):
        (source := tmp_path / f"a.{kind}").write_bytes(stored(kind, table))
    else:
        if kind == "pictures in memory":
            table["image"] = [name and Picture(name) for name in table["image"]]
        source = pytest.importorskip("polars" if kind == "polars" else "pandas").DataFrame(table)
    groups = list(lshdedup.find_groups(source, text_fields="chat"))
    removed = {int(member.id) for group in groups for member in group.duplicates}
    assert len(removed) >= 36
    assert 7 not in removed
    assert not {5, 6} <= removed


class Picture:
    def __init__(self, name):
        self.tobytes = name.encode
