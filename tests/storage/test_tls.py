"""S3 over TLS, with a certificate made for the test."""

import os
import shutil

import pytest

from lshdedup import LshdedupError, Search, find_pairs
from lshdedup.storage import open_output

pytestmark = pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")


@pytest.fixture
def url(store, aws_variables, tmp_path, monkeypatch):
    monkeypatch.setattr("lshdedup.storage.client._FIRST_PAUSE", 0)
    with store.over_tls(tmp_path) as (address, certificate):
        aws_variables(AWS_ENDPOINT_URL=address, AWS_CA_BUNDLE=certificate)
        yield store.put("tls", {"a.txt": "the same words", "b.txt": "the same words"})


def is_download(request):
    return "Range" in request.headers


def test_a_damaged_record_is_fetched_again(store, url):
    spoilt = store.spoil("garble", is_download, times=2)
    assert len(find_pairs(url)) == 1 and len(spoilt) == 2


def test_one_that_stays_damaged_is_counted_and_explained(store, url):
    store.spoil("garble", lambda request: request.path.endswith("b.txt"))
    with Search(url) as search:
        assert not list(search.pairs())
        [skipped] = search.skipped()
    assert (skipped.id, skipped.reason) == (f"{url}/b.txt", "read error") and "SSL" in skipped.detail


@pytest.mark.parametrize("authorities", [None, "missing.pem", os.devnull])
def test_a_store_that_is_not_trusted_is_refused_at_once(url, aws_variables, monkeypatch, authorities):
    monkeypatch.setattr("lshdedup.storage.client.sleep", lambda _: pytest.fail("it tried again"))
    aws_variables(AWS_CA_BUNDLE=authorities)
    with pytest.raises(LshdedupError, match=f"cannot read {url}: .*AWS_CA_BUNDLE"):
        find_pairs(url)
    with pytest.raises(LshdedupError, match=r"cannot write .*AWS_CA_BUNDLE"), open_output(f"{url}/out"):
        pass


def test_a_store_without_tls_is_a_clear_error(aws_variables):
    aws_variables(
        AWS_ENDPOINT_URL=os.environ["AWS_ENDPOINT_URL"].replace("http", "https"), AWS_MAX_ATTEMPTS="1"
    )
    with pytest.raises(LshdedupError, match=r"cannot read s3://bucket/a: .*SSL"):
        find_pairs("s3://bucket/a")
