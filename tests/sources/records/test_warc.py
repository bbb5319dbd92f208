import gzip
import io
import zlib
from pathlib import Path

import pyarrow as pa
import pytest
import zstandard
from warcio.archiveiterator import ArchiveIterator
from warcio.statusandheaders import StatusAndHeaders
from warcio.warcwriter import WARCWriter

from lshdedup import Search, find_groups, find_pairs
from lshdedup.errors import Reason, UnreadableError
from lshdedup.sources.records import WHOLE
from tests.results.filter.builders import filtered
from tests.sources.records.builders import copied, each_record, field, read, record_file, values, warc_record
from tests.support import prose, write_files

PAGE = b"<p>Hello <b>there</b></p><script>unseen()</script>"


def response(body, *headers, status="200 OK", content_type="text/html", **options):
    head = "\r\n".join([f"HTTP/1.1 {status}", f"Content-Type: {content_type}", *headers, "", ""])
    body = body.encode() if isinstance(body, str) else body
    return warc_record(head.encode() + body, "response", content_type="application/http", **options)


def chunked(body):
    return b"".join(b"%x\r\n%s\r\n" % (len(part), part) for part in (body[:9], body[9:], b""))


def text_of(folder, record, **options):
    [value] = values(record_file(folder, "a.warc", record, **options))
    return value if isinstance(value, Reason) else value.strip()


@pytest.mark.parametrize(
    "record",
    [
        response(PAGE),
        response(PAGE, content_type="application/xhtml+xml; charset=no-such"),
        response(b"<!DOCTYPE html><html><body>" + PAGE, content_type="application/octet-stream"),
        response(chunked(PAGE), "Transfer-Encoding: Chunked"),
        response(chunked(gzip.compress(PAGE)), "Transfer-Encoding: chunked", "Content-Encoding: gzip"),
        response(zlib.compress(PAGE), "Content-Encoding: deflate"),
        response(zlib.compress(PAGE, wbits=-15), "Content-Encoding: deflate"),
        response(pa.compress(PAGE, "brotli", asbytes=True), "Content-Encoding: br"),
        response(pa.compress(PAGE, "zstd", asbytes=True), "Content-Encoding: zstd"),
        response(PAGE, "Transfer-Encoding: chunked", "Content-Encoding: br"),  # decoded by the crawler
        response(chunked(PAGE)[:-2] + b"X-Took: 12ms\r\n\r\n", "Transfer-Encoding: chunked"),
        response(chunked(PAGE).replace(b"\r", b""), "Transfer-Encoding: chunked"),
        response(chunked(zlib.compress(PAGE)), "Transfer-Encoding: deflate, chunked"),
        response(gzip.compress(PAGE) + b"\r\n<!-- cached -->", "Content-Encoding: x-gzip"),
        response(gzip.compress(PAGE[:9]) + gzip.compress(PAGE[9:]) + b"\n", "Content-Encoding: gzip"),
        response(zlib.compress(PAGE) + b"\n", "Content-Encoding: deflate"),
        response(gzip.compress(zlib.compress(PAGE)), "Content-Encoding: deflate, gzip"),
        response(r"{\rtf1\ansi Hello there}", content_type="text/plain"),
        warc_record(PAGE, "resource", content_type="text/html"),
        warc_record("Hello there"),
    ],
    ids=range(20),
)
def test_a_record_is_read_as_a_browser_would_show_it(tmp_path, record):
    assert text_of(tmp_path, record) == "Hello there"
    assert not any(batch.extras for batch in record_file(tmp_path, "a.warc", record).batches(WHOLE, 1 << 20))


def test_plain_text_is_not_taken_for_a_page(tmp_path):
    markup = "<html><body>how to write a page</body></html>"
    assert text_of(tmp_path, warc_record(markup)) == markup


@pytest.mark.parametrize("kind", ["text/html", "text/plain"])
def test_the_server_names_the_encoding(tmp_path, kind):
    record = response("Šš".encode("iso-8859-2"), content_type=f'{kind}; Charset="ISO-8859-2"')
    assert text_of(tmp_path, record) == "Šš"
    assert text_of(tmp_path, record, encoding="cp1252") == "©¹"


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        (response(PAGE, status="301 Moved Permanently"), Reason.NOT_SERVED),
        (response(PAGE, status="404 Not Found"), Reason.NOT_SERVED),
        (response(b"x" * 2000, content_type="video/mp4"), Reason.BINARY),
        (response(b"x" * 2000), Reason.TOO_LARGE),
        (response(gzip.compress(b"x" * 2000), "Content-Encoding: gzip"), Reason.TOO_LARGE),
        (response(zlib.compress(b"x" * 2000), "Content-Encoding: deflate"), Reason.TOO_LARGE),
        (response(pa.compress(b"x" * 2000, "brotli", True), "Content-Encoding: br"), Reason.TOO_LARGE),
        (response(gzip.compress(PAGE)[:-12], "Content-Encoding: gzip"), Reason.DAMAGED),
        (response(zlib.compress(PAGE)[:-6], "Content-Encoding: deflate"), Reason.DAMAGED),
        (response(pa.compress(PAGE * 9, "brotli", True)[:-6], "Content-Encoding: br"), Reason.DAMAGED),
        (response(PAGE, Segment_Number=1), Reason.UNSUPPORTED),
        (warc_record("text", "convertion"), Reason.UNSUPPORTED),
    ],
    ids=range(12),
)
def test_what_is_no_page_is_skipped_and_costs_no_other(tmp_path, record, reason):
    file = record_file(tmp_path, "a.warc", record + warc_record("next"), max_size=1000)
    assert values(file) == [reason, "next"]


def test_only_content_is_numbered_and_it_goes_by_its_address(tmp_path):
    others = [warc_record("x", kind) for kind in ("warcinfo", "request", "metadata", "revisit")]
    others.append(warc_record("x", "response", "dns:example.test"))
    records = [
        warc_record("one", uri="<http://a.test/é>", Date="2020"),
        warc_record("two", uri="http://b.test"),
    ]
    file = record_file(tmp_path, "unnamed", b"".join([*others, records[0], *others, records[1]]))
    assert read(file) == [(1, "http://a.test/é", "one"), (2, "http://b.test", "two")]
    assert field(file, "warc-date") == {1: "2020", 2: None}


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda record: record[:-6], "cut short"),
        (lambda record: record[:30], "do not end"),
        (lambda record: record.replace(b"Length: 6", b"Length: 3"), "not as long"),
        (lambda record: record.replace(b"Length: 6", b"Length: -6"), "no Content-Length"),
        (lambda record: b"\0" * 50 + record, "does not start"),
    ],
)
def test_damage_is_reported_after_the_records_before_it(tmp_path, damage, message):
    file, found = record_file(tmp_path, "a.wet", warc_record("first") + damage(warc_record("second"))), []
    with pytest.raises(UnreadableError, match=f"record 2 of the archive .*{message}"):
        found.extend(each_record(file))
    assert [text for *_, text in found] == ["first"]
    with pytest.raises(UnreadableError, match=message):
        copied(file, [1])


@pytest.mark.parametrize(
    "cut_off",
    [
        lambda text, **options: response(text, Truncated="length", **options),
        lambda text, **options: response(text, "Content-Length: 99999", **options),
        lambda text, **options: response(text, status="206 Partial Content", **options),
        lambda text, **options: response(
            b"fffff\r\n" + text.encode(), "Transfer-Encoding: chunked", **options
        ),
    ],
)
def test_a_page_that_was_cut_off_is_not_removed(here, cut_off):
    pages = [response(prose(1), uri="http://whole"), cut_off(prose(1), uri="http://cut")]
    write_files(here, {"a.warc": b"".join(pages)})
    [group] = find_groups("a.warc")
    assert (group.duplicates, [match.id for match in group.spared]) == ((), ["http://cut"])


def test_a_page_with_another_picture_is_spared_also_against_a_file(here):
    pages = [f'<p>{prose(1)}</p><img src="data:image/png;base64,{data}">' for data in ("AAAA", "BBBB")]
    records = (response(page, uri=f"http://{number}") for number, page in enumerate(pages))
    write_files(here / "in", {"a.html": pages[0], "b.warc": b"".join(records)})
    [group] = find_groups("in")
    assert [[match.id for match in some] for some in (group.duplicates, group.spared)] == [
        ["http://0"],
        ["http://1"],
    ]


def crawl(texts, compressed):
    """As warcio writes it, with digests."""
    writer = WARCWriter(out := io.BytesIO(), gzip=compressed)
    writer.write_record(writer.create_warcinfo_record("a.warc", {"software": "a test"}))
    for number, text in enumerate(texts):
        uri, served = f"http://example.test/{number}", [("Content-Type", "text/html")]
        page = writer.create_warc_record(
            uri,
            "response",
            io.BytesIO(f"<p>{text}</p>".encode()),
            warc_headers_dict={"WARC-Date": f"202{number}-01-01T00:00:00Z"},
            http_headers=StatusAndHeaders("200 OK", served, "HTTP/1.1"),
        )
        asked = StatusAndHeaders("GET / HTTP/1.1", [], is_http_request=True)
        writer.write_request_response_pair(
            writer.create_warc_record(uri, "request", http_headers=asked), page
        )
    return out.getvalue()


def listed(data):
    records = ArchiveIterator(io.BytesIO(data), check_digests="raise")
    return [(each.rec_type, each.rec_headers.headers, each.content_stream().read()) for each in records]


@pytest.mark.parametrize("name", ["a.warc", "a.warc.gz"])
def test_a_copy_is_a_valid_archive_without_the_duplicate_and_its_request(here, name):
    write_files(here, {name: (data := crawl([prose(1), prose(2), prose(1)], name.endswith("gz")))})
    assert [(pair.a, pair.b) for pair in find_pairs(name)] == [
        ("http://example.test/0", "http://example.test/2")
    ]
    assert filtered(name, f"first-{name}").keys() == {"http://example.test/2"}
    assert listed(Path(f"first-{name}").read_bytes()) == listed(data)[:5]
    filtered(name, f"latest-{name}", keep_by="WARC-Date")
    assert listed(Path(f"latest-{name}").read_bytes()) == [listed(data)[0], *listed(data)[3:]]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_pieces_are_runs_of_records_unless_there_is_damage(tmp_path, pack):
    inner = gzip.compress(warc_record("an archive within"))  # which must not pass for a record
    texts = [prose(n, 3000 * n + 1) for n in range(5)]
    records = [*(response(text, content_type="text/plain") for text in texts), response(inner, status="404")]
    file = record_file(tmp_path, "a.warc", data := b"".join(map(pack, records)))
    assert len(file.pieces(len(data), 1)) >= 6
    assert [text for *_, text in read(file, piece_bytes=1)] == [*texts, Reason.NOT_SERVED]
    assert read(file, piece_bytes=len(data) // 3) == read(file)
    plain = b"".join(records)
    for other in (
        data[:-20],
        gzip.compress(plain),
        gzip.compress(plain[:9000]) + gzip.compress(plain[9000:]),
    ):
        assert record_file(tmp_path, "b.warc", other).pieces(len(other), 1) == [WHOLE]


def test_metadata_stays_while_anything_that_it_is_about_does(tmp_path):
    records = [
        warc_record("asked", "request", Record_ID="<q>"),
        response("one", Record_ID="<1>", Concurrent_To="<q>"),
        warc_record("languages", "metadata", Concurrent_To="<1>"),
        response("two", Record_ID="<2>"),
        warc_record("of both", "metadata", Concurrent_To="<1>", Refers_To="<2>"),
    ]
    assert copied(record_file(tmp_path, "a.warc", b"".join(records)), [1]) == b"".join(records[3:])


def test_an_archive_that_loses_every_record_is_still_sound(here):
    write_files(here / "in", dict.fromkeys(["a.wet.gz", "b.wet.gz"], gzip.compress(warc_record(prose(1)))))
    assert filtered("in", "out").keys() == {"in/b.wet.gz:1"}
    with Search("out") as search:
        assert (search.summary().documents, search.summary().skipped) == (1, 0)


@pytest.mark.parametrize("pack", [bytes, zstandard.compress])
def test_an_archive_may_start_with_its_zstd_dictionary(tmp_path, pack):
    records = [warc_record(prose(seed, 30)) for seed in range(40)]
    dictionary = zstandard.train_dictionary(1024, records)
    stored, compressor = pack(dictionary.as_bytes()), zstandard.ZstdCompressor(dict_data=dictionary)
    start = b"\x5d\x2a\x4d\x18" + len(stored).to_bytes(4, "little") + stored
    file = record_file(tmp_path, "a.warc.zst", start + b"".join(map(compressor.compress, records[:3])))
    assert values(file) == [prose(seed, 30) for seed in range(3)]
    copy = zstandard.ZstdDecompressor().stream_reader(copied(file, [2]), read_across_frames=True)
    assert copy.read() == records[0] + records[2]
