"""S3 as a source and as an output."""

import gzip
import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lshdedup import LshdedupError, Search, find_pairs
from lshdedup.storage import open_input, open_output
from tests.support import by_ids, families_of_texts, prose, run, write_files, write_records


def fetched(url):
    with open_input(url) as stream:
        return stream.read()


def lines_of(texts):
    return "".join(json.dumps({"id": id, "text": text}) + "\n" for id, text in texts.items()).encode()


def test_an_object_appears_whole_or_not_at_all(put):
    with pytest.raises(KeyError), open_output("s3://bucket/half") as out:
        out.write(b"half")
        raise KeyError
    with pytest.raises(FileNotFoundError):
        fetched("s3://bucket/half")


def test_more_than_a_page_of_objects_gives_the_pairs_of_the_same_files(put, here, monkeypatch):
    monkeypatch.setenv("MOTO_S3_DEFAULT_MAX_KEYS", "15")
    texts = {f"{id[-1]}/{id} é+%.txt": text for id, text in families_of_texts(10).items()}
    url = put("many", texts)
    put("many-more", {"neighbour.txt": next(iter(texts.values()))})
    write_files(here / "many", texts)
    pairs = by_ids(find_pairs(url))
    expected = by_ids(find_pairs("many"))
    assert len(expected) >= 30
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


def test_an_empty_object_named_like_a_prefix_hides_nothing(put, here):
    marks = dict.fromkeys(["", "sub", "sub/", "sub.txt"], "")
    url = put("marked", marks | {"a.txt": "same", "sub/b.txt": "same", "sub/c.txt": "else"})
    with Search(url) as search:
        assert [(pair.a, pair.b) for pair in search.pairs()] == [(f"{url}/a.txt", f"{url}/sub/b.txt")]
        assert [each.id for each in search.skipped()] == [f"{url}/sub.txt"]
        search.filter("kept")
    assert sorted(map(str, Path("kept").rglob("*.txt"))) == ["kept/a.txt", "kept/sub.txt", "kept/sub/c.txt"]


def test_a_document_in_a_bucket_is_not_written_over(store, here):
    url = store.put("own", {"notes.txt": prose(1), "pairs.csv": "a,b,similarity\n"})
    with Search({"a": "words"}) as search:
        search.check_output(f"{url}/pairs.csv")
        with pytest.raises(LshdedupError, match="not written over"):
            search.check_output(f"{url}/notes.txt")


def test_a_key_is_read_as_it_is_spelt(put):
    keys = ["a//b.txt", "/c.txt", "d/../e.txt", "./f.txt", "g/", "h?i#j%2F&.txt"]
    url = put("spelt", dict.fromkeys(keys, "same") | {"e.txt": "other", "f.txt": "words", "a/b.txt": "here"})
    assert {id for pair in find_pairs(url, hidden=True) for id in (pair.a, pair.b)} == {
        f"{url}/{key}" for key in keys
    }


def test_a_public_bucket_needs_no_credentials(store, aws_variables):
    url = store.put("public", {"a.txt": "same", "b.txt": "same"})
    store.publish("public")
    store.put("private", {"a.txt": "same"})
    signed = store.spoil(403, lambda request: "Authorization" in request.headers)
    aws_variables(AWS_NO_SIGN_REQUEST="1")
    assert len(find_pairs(url)) == 1
    aws_variables(AWS_NO_SIGN_REQUEST=None, AWS_ACCESS_KEY_ID=None, AWS_SECRET_ACCESS_KEY=None)
    assert len(find_pairs(url)) == 1 and not signed
    with pytest.raises(LshdedupError, match="without credentials"):
        find_pairs("s3://bucket/private/a.txt")


def test_a_prefix_is_listed_though_a_look_at_its_name_is_forbidden(store):
    url = store.put("policy", {"a.txt": "same", "b.txt": "same"})
    store.spoil(403, lambda request: request.path == "/bucket/policy")
    assert len(find_pairs(url)) == 1


def test_a_bucket_is_followed_to_its_region(store, aws_variables):
    aws_variables()
    url = store.put("abroad", {"a.txt": "same", "b.txt": "same"})
    store.spoil(301, lambda request: "eu-west-3" not in request.headers["Authorization"])
    assert len(find_pairs(url)) == 1


@pytest.mark.parametrize("variables", [{"AWS_PROFILE": "nobody"}, {"AWS_MAX_ATTEMPTS": "many"}])
def test_wrong_aws_settings_are_a_clear_error(aws_variables, variables):
    aws_variables(**variables)
    with pytest.raises(LshdedupError, match=r"(nobody|many).*AWS variables"):
        find_pairs("s3://bucket/any")
