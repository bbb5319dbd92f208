import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records.text import json_array
from tests.sources.records.builders import copied, each_record, read, record_file, seeded


@seeded(60)
@given(
    texts=st.lists(st.text('a"\\],{\né😀', max_size=30), max_size=6),
    indent=st.sampled_from([None, 2]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    escaped=st.booleans(),
    dropped=st.sets(st.integers(1, 6)),
)
def test_arrays_are_read_and_copied_however_the_reads_fall(
    tmp_path, monkeypatch, texts, indent, encoding, escaped, dropped
):
    monkeypatch.setattr(json_array, "_READ_BYTES", 3)
    records = [{"id": 10**20 + n, "text": text, "n": [-1.5e-7, True]} for n, text in enumerate(texts)]
    data = json.dumps(records, indent=indent, ensure_ascii=escaped).encode(encoding)
    file = record_file(tmp_path, "a.json", data)
    assert read(file, batch_bytes=100) == [(n + 1, str(10**20 + n), text) for n, text in enumerate(texts)]
    assert copied(file) == data
    kept = [record for row, record in enumerate(records, 1) if row not in dropped]
    assert json.loads(copied(file, dropped).decode(encoding)) == kept


def test_objects_one_after_another(tmp_path):
    file = record_file(tmp_path, "a.json", '{\n "text": "a"\n}\n{\n "text": "b"\n}\n')
    assert read(file) == [(1, None, "a"), (2, None, "b")]
    assert copied(file, [1]) == b'{\n "text": "b"\n}\n'


def test_odd_elements_are_problems(tmp_path):
    data = json.dumps([{"text": "a"}, 5, {"text": "x" * 99}, {}])
    reasons = [Reason.MALFORMED, Reason.TOO_LARGE, Reason.MISSING_FIELD]
    assert [value for *_, value in read(record_file(tmp_path, "a.json", data, max_size=50))] == [
        "a",
        *reasons,
    ]


@pytest.mark.parametrize("layout", ["[{}, {}]", "{}\n{}\n"])
def test_zeros_that_join_two_records_are_reported(tmp_path, layout):
    sound = json.dumps({"text": "sound " * 20_000})
    data = layout.format(sound, '{"text": "one' + "\0" * 13 + 'two"}')
    assert [value for *_, value in read(record_file(tmp_path, "a.json", data))][1:] == [Reason.MALFORMED]


@pytest.mark.parametrize("end", ["", ",", ', {"text": "b', ' {"text": "b"}]', "] more"])
def test_a_broken_array_gives_its_good_records_and_cannot_be_copied(tmp_path, end):
    file, found = record_file(tmp_path, "a.json", '[\n{"text": "a"}' + end), []
    with pytest.raises(UnreadableError, match=r"damaged.*line 2"):
        found.extend(each_record(file))
    assert found == [(1, None, "a")]
    with pytest.raises(UnreadableError):
        copied(file)
