import json

from hypothesis import given
from hypothesis import strategies as st

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records import WHOLE
from lshdedup.sources.records.text import json_array, json_blocks
from tests.fuzz.json_values import JSON_TOKENS, JSON_VALUES
from tests.fuzz.records import assert_copies_are_exact
from tests.fuzz.support import fuzzed, mutated
from tests.sources.records.builders import columns, read, record_file

SOUND = st.fixed_dictionaries(
    {"id": st.integers(), "text": st.text(max_size=12)}, optional={"x": JSON_VALUES}
)
ANY = st.fixed_dictionaries({}, optional=dict.fromkeys(["id", "text", "x"], JSON_VALUES))
WORDS = st.sampled_from(["a", "b c", "", None])
PARTS = st.lists(WORDS | st.dictionaries(st.sampled_from(["text", "image"]), WORDS), max_size=2)
KEYS = st.sampled_from(["content", "value", "parts", "role", "images", "other"])
CHAT = st.none() | st.lists(
    st.none() | st.dictionaries(KEYS, WORDS) | st.dictionaries(KEYS, PARTS), max_size=3
)
CHAT_FIELDS = st.sampled_from(["chat", "chat.content", "chat.content.text"])
FIELDS = st.sampled_from(
    [{}, {"set_field": "text"}, {"vector_field": "text"}, {"text_fields": ("text", "x.")}]
)


def lines_of(records):
    return "".join(json.dumps(record) + "\n" for record in records).encode()


def outcome(file):
    try:
        return repr((read(file), [sorted(batch.extras.items()) for batch in file.batches(WHOLE, 1 << 20)]))
    except UnreadableError as error:
        return error.reason


@fuzzed(20)
@given(st.data(), st.lists(SOUND, max_size=5), st.sampled_from([None, 0, 2]), st.integers(1, 40))
def test_arrays_are_read_as_the_standard_library_reads_them(
    tmp_path, monkeypatch, data, records, indent, step
):
    monkeypatch.setattr(json_array, "_READ_BYTES", step)
    file = record_file(tmp_path, "a.json", json.dumps(records, indent=indent))
    assert read(file) == [(row, str(one["id"]), one["text"]) for row, one in enumerate(records, 1)]
    assert_copies_are_exact(file, data)


@fuzzed(40)
@given(st.data(), st.lists(SOUND, min_size=1, max_size=3), st.integers(1, 40))
def test_an_edited_array_has_as_many_records_or_an_error(tmp_path, monkeypatch, data, records, step):
    monkeypatch.setattr(json_array, "_READ_BYTES", step)
    stored = data.draw(mutated(json.dumps(records).encode(), JSON_TOKENS))
    file = record_file(tmp_path, "a.json", stored, read_as="json")
    assert_copies_are_exact(file, data, is_sound=False)
    try:
        elements = json.loads(stored.decode())
    except (ValueError, RecursionError):
        return
    if isinstance(elements, list) and outcome(file) not in (Reason.MISSING_FIELD, Reason.MALFORMED):
        assert len(read(file)) == len(elements)


@fuzzed(20)
@given(st.data(), st.lists(SOUND, max_size=5))
def test_lines_are_read_as_the_standard_library_reads_them(tmp_path, monkeypatch, data, records):
    monkeypatch.setattr(json_blocks, "_FEWEST_LINES", 2)
    file = record_file(tmp_path, "a.jsonl", lines_of(records))
    assert read(file) == [(row, str(one["id"]), one["text"]) for row, one in enumerate(records, 1)]
    assert_copies_are_exact(file, data)


@fuzzed(25)
@given(st.lists(CHAT, min_size=1, max_size=7), st.sampled_from(["text_fields", "set_field"]), CHAT_FIELDS)
def test_arrow_and_python_read_conversations_alike(tmp_path, monkeypatch, chats, option, name):
    fields = {option: (name,) if option == "text_fields" else name}
    file = record_file(tmp_path, "a.jsonl", lines_of({"chat": chat} for chat in chats), **fields)
    monkeypatch.setattr(json_blocks, "_FEWEST_LINES", 10**9)
    by_python = outcome(file)
    monkeypatch.setattr(json_blocks, "_FEWEST_LINES", 2)
    monkeypatch.setattr(json_blocks, "_LINES_TO_SAMPLE", 1)  # so that later lines can surprise Arrow
    assert outcome(file) == by_python


@fuzzed(50)
@given(st.data(), st.lists(SOUND | ANY, min_size=1, max_size=6), FIELDS)
def test_arrow_and_python_read_any_lines_alike(tmp_path, monkeypatch, data, records, fields):
    stored = data.draw(st.just(lines_of(records)) | mutated(lines_of(records), JSON_TOKENS))
    file = record_file(tmp_path, "a.jsonl", stored, read_as="jsonl", **fields)
    monkeypatch.setattr(json_blocks, "_FEWEST_LINES", 10**9)
    by_python = outcome(file)
    monkeypatch.setattr(json_blocks, "_FEWEST_LINES", 2)
    assert outcome(file) == by_python
    assert_copies_are_exact(file, data, is_sound=False)


@fuzzed(30)
@given(st.lists(SOUND | ANY | st.fixed_dictionaries({"x": CHAT}), min_size=2, max_size=5))
def test_arrow_and_python_read_all_columns_alike(tmp_path, monkeypatch, records):
    file = record_file(tmp_path, "a.jsonl", lines_of(records), read_as="jsonl")
    monkeypatch.setattr(json_blocks, "_FEWEST_LINES", 10**9)
    by_python = columns(file, file.field_names())
    monkeypatch.setattr(json_blocks, "_FEWEST_LINES", 2)
    monkeypatch.setattr(json_blocks, "_LINES_TO_SAMPLE", 1)
    assert columns(file, file.field_names()) == by_python
