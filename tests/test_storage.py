"""Local outputs, and an S3 server that these tests start on loopback."""

import gzip
import json
import os
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lshdedup import LshdedupError, Search, find_pairs
from lshdedup.storage import open_input, open_output, s3
from tests.support import by_ids, families_of_texts, prose, run, write_files, write_records


@pytest.fixture(scope="module")
def put():
    """Stores objects in `bucket`, dated long ago so that no index doubts that they have settled."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_") or "proxy" in name.lower()]:
            patch.delenv(name)
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_REGION", "us-east-1")
        for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
            patch.setenv(name, "dummy")
        for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"):
            patch.setenv(name, os.devnull)
        from moto.core import DEFAULT_ACCOUNT_ID
        from moto.s3.models import s3_backends
        from moto.server import ThreadedMotoServer

        server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        server.start()
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.get_host_and_port()[1]}")
        s3.cache_clear()
        backend = s3_backends[DEFAULT_ACCOUNT_ID]["aws"]
        backend.create_bucket("bucket", "us-east-1")

        def put(prefix, objects, year=2020):
            for key, data in objects.items():
                data = data.encode() if isinstance(data, str) else data
                stored = backend.put_object("bucket", f"{prefix}/{key}", data)
                stored.last_modified = stored.last_modified.replace(year=year)
            return f"s3://bucket/{prefix}"

        yield put
        server.stop()
        backend.reset()
        s3.cache_clear()


def fetched(url):
    with open_input(url) as stream:
        return stream.read()


def lines_of(texts):
    return "".join(json.dumps({"id": id, "text": text}) + "\n" for id, text in texts.items()).encode()


def test_a_local_output_appears_whole_or_not_at_all(here):
    Path("out").write_text("old")
    os.chmod("out", 0o600)
    os.symlink("out", "link")
    with pytest.raises(KeyError), open_output("link") as out:
        out.write(b"half")
        raise KeyError
    assert Path("out").read_text() == "old"
    with open_output("link") as out:
        out.write(b"new")
    assert (Path("out").read_text(), os.stat("out").st_mode & 0o777) == ("new", 0o600)
    assert sorted(os.listdir()) == ["link", "out"] and os.path.islink("link")


def test_so_does_an_object(put):
    with pytest.raises(KeyError), open_output("s3://bucket/half") as out:
        out.write(b"half")
        raise KeyError
    with pytest.raises(FileNotFoundError):
        fetched("s3://bucket/half")


def test_more_than_a_page_of_objects_gives_the_pairs_of_the_same_files(put, here):
    texts = {f"{id[-1]}/{id} é+%.txt": text for id, text in families_of_texts(252).items()}
    url = put("many", texts)
    put("many-more", {"neighbour.txt": next(iter(texts.values()))})
    write_files(here / "many", texts)
    pairs = by_ids(find_pairs(url))
    expected = by_ids(find_pairs("many"))
    assert len(expected) > 700
    assert pairs == {frozenset(f"s3://bucket/{id}" for id in ids): each for ids, each in expected.items()}


def test_a_kept_index_reads_only_the_objects_that_changed(put, here):
    def pairs_and_files_read():
        with Search(url, index="index") as search:
            return len(list(search.pairs())), search.summary().files_read

    url = put("kept", {"a.txt": "same", "b.txt": "same", "c.txt": "else"})
    assert pairs_and_files_read() == (1, 3)
    assert pairs_and_files_read() == (1, 0)
    put("kept", {"c.txt": "same"}, year=2021)
    assert pairs_and_files_read() == (3, 1)


def test_keys_are_chosen_as_paths_are(put):
    url = put(
        "chosen", dict.fromkeys(["a.txt", "b.txt", "c.md", "old/d.txt", ".git/e.txt"], "same") | {"x/": ""}
    )
    [pair] = find_pairs(url + "/", include="*.txt", exclude="old")
    assert (pair.a, pair.b) == (f"{url}/a.txt", f"{url}/b.txt")


def test_shards_are_filtered_from_store_to_store(put, here):
    pq.write_table(pa.table({"id": ["d", "e"], "text": [prose(2), prose(3)]}), "2.parquet")
    shards = {
        "0.jsonl": lines_of({"a": prose(1)}),
        "x/1.jsonl.gz": gzip.compress(lines_of({"b": prose(1), "c": prose(2)})),
        "2.parquet": Path("2.parquet").read_bytes(),
    }
    url = put("shards", shards)
    run("filter", url, "-o", "s3://bucket/clean/", "--removed", "s3://bucket/log.csv")
    assert fetched("s3://bucket/clean/0.jsonl") == shards["0.jsonl"]
    assert fetched("s3://bucket/clean/2.parquet") == shards["2.parquet"]
    assert gzip.decompress(fetched("s3://bucket/clean/x/1.jsonl.gz")) == b""
    assert fetched("s3://bucket/log.csv") == b"id,keep,similarity\nb,a,1.000000\nc,d,1.000000\n"
    for output, message in (("s3://bucket/clean", "not an empty folder"), (f"{url}/clean", "written over")):
        with pytest.raises(LshdedupError, match=message):
            Search(url).check_filter(output)


def test_pairs_go_to_an_object(put, here):
    write_records(here / "in.jsonl", {"a": "same", "b": "same"})
    run("find", "in.jsonl", "-o", "s3://bucket/pairs.csv.gz")
    assert gzip.decompress(fetched("s3://bucket/pairs.csv.gz")) == b"a,b,similarity\na,b,1.000000\n"


def test_one_object_is_filtered_unless_it_has_changed(put, here):
    url = put("one", {"a.jsonl": lines_of({"a": "same", "b": "same", "c": "else"})}) + "/a.jsonl"
    with Search(url) as search:
        search.filter("out.jsonl")
        put("one", {"a.jsonl": lines_of({"a": "same", "c": "else", "b": "same"})}, year=2021)
        with pytest.raises(LshdedupError, match="has changed since"):
            search.filter("out.jsonl")
    assert Path("out.jsonl").read_bytes() == lines_of({"a": "same", "c": "else"})


@pytest.mark.parametrize("url", ["s3://missing", "s3://missing/x", "s3://bucket/missing", "s3://bucket//x"])
def test_a_wrong_url_is_a_clear_error(put, url):
    with pytest.raises(LshdedupError, match=f"{url}.*Check the URL"):
        find_pairs(url)


@pytest.mark.parametrize("url", ["s3://missing/out", "s3://bucket", "s3://bucket//x"])
def test_so_is_a_wrong_output(put, url):
    with pytest.raises(LshdedupError, match=f"(?s)cannot write {url}.*Check the bucket"), open_output(url):
        pass
