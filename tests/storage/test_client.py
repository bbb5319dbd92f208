"""S3 behind a proxy that fails now and then, or for good."""

import gzip
import json
import random
import signal
import threading
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lshdedup import LshdedupError, Search, find_pairs
from lshdedup.storage import open_input, open_output
from tests.support import prose

LARGE = random.Random(0).randbytes(9 << 20)  # more than one part of an upload


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr("lshdedup.storage.client._FIRST_PAUSE", 0)


def all_but_every(nth):
    requests = iter(range(1, 10**9))
    return lambda request: next(requests) % nth


def is_past_the_start(request):
    return not request.headers.get("Range", "bytes=0-").startswith("bytes=0-")


def shard(name, count=2):
    """Records of which none is like another."""
    rows = [{"id": f"{name}{row}", "text": prose(row, 150)} for row in range(count)]
    if name.endswith(".parquet"):
        pq.write_table(pa.Table.from_pylist(rows), sink := pa.BufferOutputStream(), row_group_size=500)
        return sink.getvalue().to_pybytes()
    lines = "".join(json.dumps(row) + "\n" for row in rows).encode()
    return gzip.compress(lines, 1) if name.endswith(".gz") else lines


@pytest.mark.parametrize("fault", [503, 500, 429, "reset", "cut"])
def test_passing_faults_change_nothing(store, fault):
    url = store.put("passing", {name: shard(name) for name in ("a.jsonl", "b.parquet")})
    spoilt = store.spoil(fault, all_but_every(4))
    with Search(url, jobs=1) as search:
        assert len(list(search.pairs())) == 2 and not list(search.skipped())
    with open_output(f"s3://bucket/passed-{fault}") as out:
        out.write(b"whole")
    assert store.get(f"passed-{fault}") == b"whole"
    assert {request.split()[0] for request in spoilt} == {"HEAD", "GET", "PUT"}


def test_an_upload_carries_the_checksum_that_object_lock_demands(store):
    """The proxy refuses any without the right one, so every test of an upload checks this."""
    checked = store.spoil(
        503, lambda request: request.headers["Content-MD5"] == "rL0Y20zC+Fzt72VPzMSk2A==", 1
    )
    with open_output("s3://bucket/locked") as out:
        out.write(b"foo")
    assert checked == ["PUT /bucket/locked"] and store.get("locked") == b"foo"


def test_a_large_object_goes_up_and_comes_down_through_faults(store):
    store.spoil(503, all_but_every(2))
    with open_output("s3://bucket/large") as out:
        out.write(LARGE)
    store.spoil("cut", all_but_every(2))
    with open_input("s3://bucket/large") as stream:
        assert stream.read() == LARGE
        assert stream.seek(-5, 2) == len(LARGE) - 5 and stream.read(9) == LARGE[-5:]


@pytest.mark.parametrize("name", ["a.jsonl", "a.jsonl.gz", "a.parquet"])
def test_a_kept_index_makes_up_for_what_an_outage_cost(store, here, name):
    def documents_and_reasons():
        with Search(url, index="index") as search:
            list(search.pairs())
            return search.summary().documents, {each.reason for each in search.skipped()}

    url = store.put(f"outage-{name}", {name: shard(name, count=2500)})
    store.spoil(503, is_past_the_start)
    documents, reasons = documents_and_reasons()
    assert documents < 2500 and reasons == {"read error"}
    store.spoil(None)
    assert documents_and_reasons() == (2500, set())


def test_a_listing_that_fails_is_not_taken_for_an_empty_one(store):
    url = store.put("unlisted", {"a.txt": "same", "b.txt": "same"})
    store.spoil(503, lambda request: "list-type" in request.path)
    with pytest.raises(LshdedupError, match=f"cannot read {url}: S3 answered 503"):
        find_pairs(url)


def test_a_store_that_stays_down_is_not_waited_for_again_and_again(store, aws_variables, monkeypatch):
    aws_variables(AWS_MAX_ATTEMPTS="3")
    spoilt, clock = store.spoil(503), iter(range(0, 10**6, 5))
    monkeypatch.setattr("lshdedup.storage.client.monotonic", lambda: next(clock))
    for _ in range(10):
        with pytest.raises(OSError, match="503"):
            open_input("s3://bucket/any")
    assert len(spoilt) == 3 + 3 + 8


def test_two_versions_of_an_object_are_never_mixed(store):
    with open_input(store.put("replaced", {"": LARGE[: 2 << 20]})) as stream:
        store.put("replaced", {"": LARGE[-2 << 20 :]})
        with pytest.raises(OSError, match="changed while"):
            stream.read()


@pytest.mark.parametrize("step", ["?uploads", "partNumber=2", "POST /bucket/earlier?uploadId"])
def test_a_failed_upload_leaves_the_earlier_object(store, aws_variables, step):
    aws_variables(AWS_MAX_ATTEMPTS="1")
    url = store.put("earlier", {"": "earlier"})
    store.spoil(500, lambda request: step in request.requestline)
    with pytest.raises(LshdedupError, match=f"cannot write {url}"), open_output(url) as out:
        out.write(LARGE)
    assert store.get("earlier") == b"earlier" and not store.unfinished_uploads()


def test_an_interrupted_upload_leaves_nothing(store):
    def interrupt(request):
        return signal.pthread_kill(threading.main_thread().ident, signal.SIGINT) or True

    store.spoil("reset", interrupt, times=1)
    with pytest.raises(KeyboardInterrupt), open_output("s3://bucket/interrupted") as out:
        out.write(b"pairs")
    assert store.get("interrupted") is None


def test_filter_writes_no_shorter_copy_when_the_store_fails(store, here):
    url = store.put("failing", {"a.jsonl": shard("a", count=1500) + shard("b", count=1)}) + "/a.jsonl"
    with Search(url) as search:
        assert len(list(search.groups())) == 1
        store.spoil(503, is_past_the_start)
        with pytest.raises(LshdedupError, match=r"cannot (read|copy) s3:.*503"):
            search.filter("out.jsonl")
    assert not Path("out.jsonl").exists()
