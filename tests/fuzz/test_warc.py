import gzip
from contextlib import suppress

from hypothesis import given
from hypothesis import strategies as st

from lshdedup.errors import UnreadableError
from tests.fuzz.records import assert_copies_are_exact
from tests.fuzz.support import corrupted, cut, fuzzed
from tests.sources.records.builders import copied, record_file, values, warc_record

TEXTS = st.lists(st.sampled_from(["word", "é", " ", "\r\n", "\n", "WARC/1.0\r\n", "Content-Length: 3"])).map(
    "".join
)
HEADERS = [
    "Content-Encoding: br",
    "Content-Encoding: deflate",
    "Transfer-Encoding: chunked",
    "Content-Length: 9",
]


@fuzzed(20)
@given(st.data(), st.lists(TEXTS, min_size=1, max_size=4), st.sampled_from([bytes, gzip.compress]))
def test_records_are_those_that_were_written(tmp_path, data, texts, pack):
    file = record_file(tmp_path, "a.warc", b"".join(pack(warc_record(text, "resource")) for text in texts))
    assert values(file) == texts
    assert_copies_are_exact(file, data)


@fuzzed(40)
@given(st.data(), st.lists(st.sampled_from(HEADERS), max_size=3), st.binary(max_size=30))
def test_any_response_gives_a_text_or_a_reason(tmp_path, data, headers, body):
    head = "\r\n".join(
        ["HTTP/1.1 200 OK", "Content-Type: text/plain; charset=utf-16", *headers, "", ""]
    ).encode()
    block = head + data.draw(st.sampled_from([b"", b"5\r\n"])) + body
    record = warc_record(data.draw(st.just(block) | cut(block) | corrupted(block)), "response")
    assert values(record_file(tmp_path, "a.warc", record + warc_record("next")))[1:] == ["next"]
    with suppress(UnreadableError):
        values(file := record_file(tmp_path, "b.warc", data.draw(cut(record) | corrupted(record))))
        copied(file, [1])
