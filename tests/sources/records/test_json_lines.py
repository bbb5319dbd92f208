import gzip
import io
import json
import pickle

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records import WHOLE
from lshdedup.sources.records.text import json_blocks
from lshdedup.sources.records.text.pairs import read_pair_ids
from tests.sources.records.builders import copied, each_record, field, read, record_file, seeded, values

ENOUGH_FOR_ARROW = 40

# Lines, each with the id and value that it must give; None for a line that is no record.
ODD_LINES = [
    [("", None)],
    [("          \t", None)],
    [('  {"id": "p", "text": "padded"}        ', ("p", "padded"))],
    [('{"id": "x", "text": "one"}{"id": "y", "text": "two"}', (None, Reason.MALFORMED))],
    [('{"text": "one"} null {"text": "two"}', (None, Reason.MALFORMED))],
    [('{"text": "split", "m": {}', (None, Reason.MALFORMED)), ("}", (None, Reason.MALFORMED))],
    [('{"text": "split", "m":', (None, Reason.MALFORMED)), ("{}}", (None, Reason.MALFORMED))],
    [('{"text": "nul"}\0}', (None, Reason.MALFORMED))],
    [("null", (None, Reason.MALFORMED))],
    [('{"id": 123456789012345678901234567890, "text": 7}', ("123456789012345678901234567890", "7"))],
    [('{"id": "", "text": null}', (None, ""))],
    [('{"id": "m"}', ("m", Reason.MISSING_FIELD))],
    [('{"id": "o", "text": {"a": 1}}', ("o", Reason.BAD_VALUE))],
    [('{"text": "é\u2028\\ud83d"}', (None, "é\u2028?"))],
    [('{"text": "' + "long " * 100 + '"}', (None, Reason.TOO_LARGE))],
]


@seeded(80)
@given(
    runs=st.lists(st.integers(1, 60) | st.sampled_from(ODD_LINES), max_size=8),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    last_ended=st.booleans(),
    saved=st.sampled_from([("utf-8", ""), ("utf-8", ""), ("utf-8", "\ufeff"), ("utf-16-be", "\ufeff")]),
    piece_bytes=st.sampled_from([None, 61, 1500]),
    batch_bytes=st.sampled_from([50, 2000, 1 << 20]),
    data=st.data(),
)
def test_reading_and_copying_agree_on_every_row(
    tmp_path, runs, ending, last_ended, saved, piece_bytes, batch_bytes, data
):
    lines = []
    for run in [1, 1, *runs]:
        numbers = range(len(lines), len(lines) + run) if isinstance(run, int) else ()
        lines += [(f'{{"id": {n}, "text": "t{n}"}}', (str(n), f"t{n}")) for n in numbers] or run
    stored = [line + ending for line, _ in lines]
    stored[-1] = stored[-1] if last_ended else lines[-1][0]
    encoding, mark = saved
    file = record_file(tmp_path, "a.jsonl", (mark + "".join(stored)).encode(encoding), max_size=400)
    expected = [(row, *record) for row, (_, record) in enumerate(lines, 1) if record]

    assert read(file, piece_bytes=piece_bytes, batch_bytes=batch_bytes) == expected
    assert field(file, "id") == {row: record_id for row, record_id, _ in expected}
    dropped = data.draw(st.sets(st.sampled_from([row for row, _, _ in expected])))
    kept = [line for row, line in enumerate(stored, 1) if row not in dropped]
    assert copied(file, dropped) == (mark + "".join(kept)).encode(encoding)


def test_a_blank_line_does_not_make_up_for_two_objects_on_another(tmp_path):
    good = '{"text": "a"}\n' * ENOUGH_FOR_ARROW
    found = read(record_file(tmp_path, "a.jsonl", good + '{"text": "x"}{"text": "y"}\n\n' + good))
    assert found[40:42] == [(41, None, Reason.MALFORMED), (43, None, "a")]


@pytest.mark.parametrize("piece_bytes", [1, 2, 3, 4, 5, 7])
def test_a_line_belongs_to_the_piece_in_which_it_starts(tmp_path, piece_bytes):
    file = record_file(tmp_path, "a", "\ufeffab\n\n c\r\n \ndéf", read_as="lines")
    assert read(file, piece_bytes=piece_bytes) == [(1, None, "ab"), (3, None, " c"), (5, None, "déf")]


def test_a_piece_no_larger_than_a_batch_is_one_batch(tmp_path):
    data = "\n".join(json.dumps({"text": "x" * size}) for size in [10, 1_200_000, 10, 900_000, 10])
    file = record_file(tmp_path, "a.jsonl", data)
    pieces = file.pieces(len(data), 1_500_000)
    assert [[len(batch.rows) for batch in file.batches(piece, 1_500_000)] for piece in pieces] == [[4], [1]]
    assert pickle.loads(pickle.dumps(file)) == file


@pytest.mark.parametrize("first_id", ['"r0"', "-5", str(2**64 - 1)])
def test_one_bad_line_sends_few_lines_to_python(tmp_path, monkeypatch, first_id):
    lines = [f'{{"id": {first_id}, "text": "t", "other": [{n}]}}\n' for n in range(5000)]
    lines[2500] = '{"text": oops}\n'
    slow = []
    original = json_blocks.entry_of_object
    monkeypatch.setattr(json_blocks, "entry_of_object", lambda *given: slow.append(1) or original(*given))
    found = read(record_file(tmp_path, "a.jsonl", "".join(lines)))
    assert found[2499:2501] == [(2500, first_id.strip('"'), "t"), (2501, None, Reason.MALFORMED)]
    assert len(slow) < 200


@pytest.mark.parametrize("copies", [1, ENOUGH_FOR_ARROW])
@pytest.mark.parametrize(
    ("options", "cases"),
    [
        (
            {"text_fields": ("a.b",)},
            {'{"a": {"b": "in"}}': "in", '{"a": {"b": "in"}, "a.b": "flat"}': "flat", '{"a": null}': ""},
        ),
        (
            {"text_fields": ("a", "b")},
            {'{"a": "x", "b": 12}': "x 12", '{"b": true}': "true", '{"a": ["p", null, "q"]}': "p q"},
        ),
        (
            {"set_field": "s"},
            {
                '{"s": [1, 2]}': ["1", "2"],
                '{"s": ["1", null]}': ["1"],
                '{"s": [1.0, "1", 2.5]}': ["1", "1", "2.5"],
                '{"s": null}': [],
                '{"s": 3}': Reason.BAD_VALUE,
                '{"s": [[1]]}': Reason.BAD_VALUE,
            },
        ),
        (
            {"vector_field": "v"},
            {
                '{"v": [1, -2.5e1]}': [1.0, -25.0],
                '{"v": []}': [],
                '{"v": [1, null]}': Reason.BAD_VALUE,
                '{"v": [1, "2"]}': Reason.BAD_VALUE,
                '{"w": [1]}': Reason.MISSING_FIELD,
            },
        ),
    ],
)
def test_arrow_and_python_read_values_alike(tmp_path, options, cases, copies):
    opener = next(iter(cases)) + "\n"
    for line, value in cases.items():
        file = record_file(tmp_path, "a.jsonl", f"{line}\n" * copies + "    " * 3 + opener, **options)
        assert values(file)[:-1] == [value] * copies
    mixed = record_file(tmp_path, "a.jsonl", "".join(f"{line}\n" for line in cases) * copies, **options)
    assert values(mixed) == list(cases.values()) * copies


def test_a_stray_byte_costs_nothing_else(tmp_path):
    good = '{"text": "Grüße"}\n'.encode() * ENOUGH_FOR_ARROW
    found = values(record_file(tmp_path, "a.jsonl", good + b'{"text": "caf\xe9 au lait"}\n' + good))
    assert found == ["Grüße"] * 40 + ["café au lait"] + ["Grüße"] * 40


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ({}, "--text-field"),
        ({"text_fields": ("body", "title")}, "--text-field"),
        ({"set_field": "tags"}, "--set-field"),
        ({"vector_field": ""}, "--vector-field"),
        ({"text_fields": ("body",), "id_field": "key"}, "--id-field"),
    ],
)
def test_a_field_that_no_record_has_is_named_with_those_there_are(tmp_path, options, flag):
    file = record_file(tmp_path, "a.jsonl", '{"body": "a"}\n{"meta": {"url": "u"}}\n', **options)
    with pytest.raises(UnreadableError, match=rf"'body', 'meta\.url'.*{flag}.*--as text") as caught:
        read(file)
    assert caught.value.reason is Reason.MISSING_FIELD


def test_plain_text_is_refused_as_a_whole(tmp_path):
    with pytest.raises(UnreadableError, match="--as lines"):
        read(record_file(tmp_path, "-", "just\nwords\n"))


def test_a_truncated_shard_gives_its_good_records_and_cannot_be_copied(tmp_path):
    packed = gzip.compress("".join(f'{{"text": "t{n}"}}\n' for n in range(3000)).encode())
    file, found = record_file(tmp_path, "a.jsonl.gz", packed[: len(packed) // 2]), []
    with pytest.raises(UnreadableError, match="damaged"):
        found.extend(each_record(file))
    assert len(found) > 1000
    assert found == [(n + 1, None, f"t{n}") for n in range(len(found))]
    with pytest.raises(UnreadableError, match="damaged"):
        copied(file)


def test_a_huge_line_is_passed_over_in_bounded_memory_and_copied_whole(tmp_path, monkeypatch):
    first, huge, last = b'{"text": "a"}\n', b'{"text": "' + b"x" * 30_000_000 + b'"}\n', b'{"text": "b"}\n'
    file = record_file(tmp_path, "a.jsonl.gz", gzip.compress(first + huge + last, 1), max_size=1000)
    sizes, allocate = [], pa.allocate_buffer
    monkeypatch.setattr(pa, "allocate_buffer", lambda size: sizes.append(size) or allocate(size))
    found = read(file)
    assert found == [(1, None, "a"), (2, None, Reason.TOO_LARGE), (3, None, "b")]
    assert max(sizes) < 3_000_000
    assert file.pieces(10**9, 1000) == [WHOLE]
    assert gzip.decompress(copied(file, [3])) == first + huge
    assert gzip.decompress(copied(file, [2])) == first + last


def test_fields_to_sort_by_come_as_text(tmp_path):
    data = '{"n": 2}\n{"n": 0.5}\n{"n": null}\n{}\n' * ENOUGH_FOR_ARROW
    assert list(field(record_file(tmp_path, "a.jsonl", data), "n").values()) == ["2", "0.5", None, None] * 40


def test_pairs_in_every_spelling():
    odd = [
        (b'{"a": 1, "b": "caf\\udce9"}', (b"1", b"caf\xe9")),
        (b'["x", 20]', (b"x", b"20")),
        (b"[1] a.txt\tb c.txt\r", (b"[1] a.txt", b"b c.txt")),
        (b"", None),
        (b'{"a": "alone"}', None),
        (b'{"b": "alone"}', None),
        (b"words", None),
    ]
    usual = [(b'{"a": "p", "b": "q", "estimate": 0.9}', (b"p", b"q"))] * ENOUGH_FOR_ARROW
    lines = usual + odd + usual
    ((a, b, problems),) = read_pair_ids(io.BytesIO(b"".join(line + b"\n" for line, _ in lines)))
    assert list(zip(a.to_pylist(), b.to_pylist(), strict=True)) == [pair for _, pair in lines if pair]
    assert list(problems) == [45, 46, 47]
