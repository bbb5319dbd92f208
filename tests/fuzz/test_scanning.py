"""The kernels that scan JSON and CSV against Python's `json` and `csv`, which read all that they leave."""

import csv
import gzip
import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.fuzz.json_values import JSON_TOKENS, JSON_VALUES
from tests.fuzz.support import cut, fuzzed, mutated
from tests.sources.records.builders import record_file
from tests.sources.records.scanning import all_about, scanning

TEXTS = st.text(st.sampled_from('abcdefgh  "\\/\n\r\t,;é€😀\0\x1a\ufeff\xa0') | st.characters(), max_size=24)
OBJECTS = st.fixed_dictionaries(
    {"text": TEXTS}, optional={"x": JSON_VALUES, "id": st.integers() | TEXTS, "title": TEXTS}
) | st.dictionaries(st.sampled_from(["id", "text", "title", "x"]), JSON_VALUES)
MORE_JSON_TOKENS = [
    *(b'"text":"again",', b'"\\u0069d":-0,', b'"x":{"text":"inner"},', b"\\ud83d", b"\\ude00", b"\\u00"),
    *(b"\xc3", b"\xa9", b"\t", b"E+", b"0", b"true", b"\0\0\0\0"),
]
CSV_TOKENS = [*(bytes([mark]) for mark in b',;\t"\\\r\n \0\x1a\xc3\xa0'), b'""', b"\n,,\n", b"\xef\xbb\xbf"]
OPTIONS = st.fixed_dictionaries(
    {"text_fields": st.sampled_from([("text",), ("title", "text"), ("text", "id"), ("text", "x.y")])},
    optional={"max_size": st.integers(20, 120)},
)
LAYOUTS = {
    "lines": ("jsonl", "", "\n", "\n"),
    "Windows lines": ("jsonl", "", " \r\n", ""),
    "array": ("json", "[", ", ", "]"),
    "tall array": ("json", "[\n ", ",\n ", "\n]\n"),
    "sequence": ("json", "", "\n", ""),
}


def assert_kernels_change_nothing(tmp_path, data, format, start, rest, tokens):
    """`start` stays sound, so that the file gets as far as the kernel."""
    stored = start + data.draw(st.just(rest) | mutated(rest, tokens))
    if data.draw(st.integers(0, 7)) == 7:
        stored = data.draw(cut(gzip.compress(stored, mtime=0)))
    file = record_file(tmp_path, f"a.{format}", stored, read_as=format, **data.draw(OPTIONS))
    dropped, batch_bytes = data.draw(st.sets(st.integers(1, 8))), data.draw(st.sampled_from([1 << 20, 90]))
    with scanning(False):
        expected = all_about(file, dropped, batch_bytes)
    with scanning(True):
        assert all_about(file, dropped, batch_bytes) == expected


@pytest.mark.parametrize("layout", LAYOUTS)
@fuzzed(12)
@given(data=st.data(), records=st.lists(OBJECTS, min_size=1, max_size=6), escaped=st.booleans())
def test_json_is_scanned_as_python_reads_it(tmp_path, layout, data, records, escaped):
    format, opening, between, closing = LAYOUTS[layout]
    indent = 1 if layout in ("tall array", "sequence") else None
    rest = between.join(json.dumps(one, ensure_ascii=escaped, indent=indent) for one in records) + closing
    start = (opening + '{"text": "a", "title": "b", "id": "c", "x.y": "d"}' + between).encode()
    tokens = JSON_TOKENS + MORE_JSON_TOKENS
    assert_kernels_change_nothing(tmp_path, data, format, start, rest.encode(errors="surrogatepass"), tokens)


@fuzzed(50)
@given(
    data=st.data(),
    header=st.permutations(["id", "text", "title", "x.y"]) | st.just(["text"]),
    rows=st.lists(st.lists(TEXTS, min_size=4, max_size=4), min_size=1, max_size=6),
    delimiter=st.sampled_from(",;\t"),
    ending=st.sampled_from(["\r\n", "\n", "\r", "\r\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_tables_are_scanned_as_python_reads_them(tmp_path, data, header, rows, delimiter, ending, quoting):
    def written(cells):
        out = io.StringIO()
        csv.writer(out, delimiter=delimiter, quoting=quoting).writerow(cells[: len(header)])
        return (out.getvalue().removesuffix("\r\n") + ending).encode(errors="surrogatepass")

    start, rest = b"\xef\xbb\xbf" + written(header), b"".join(map(written, rows))
    assert_kernels_change_nothing(tmp_path, data, "csv", start, rest, CSV_TOKENS)
