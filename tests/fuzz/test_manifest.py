import json
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import mmh3
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lshdedup import Index, LshdedupError, find_pairs
from tests.fuzz.json_values import JSON_TOKENS, with_a_value_changed
from tests.fuzz.support import fuzzed, mutated
from tests.support import by_ids, prose, write_records

TEXTS = {"a": prose(1), "b": prose(1), "c": prose(2)}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    with Index(folder / "index", jobs=1) as index:
        index.update(write_records(folder / "a.jsonl", TEXTS))
    return folder


def with_its_checksum(manifest):
    """As docs/index-format.md defines it."""
    content = {key: manifest[key] for key in manifest.keys() - {"format", "format_version", "checksum"}}
    checksum = mmh3.mmh3_x64_128_digest(json.dumps(content, sort_keys=True).encode()).hex()
    return json.dumps(manifest | {"checksum": checksum}).encode()


def pairs_with(manifest, built):
    """Uses the index in each way. Returns its pairs, or None if they were refused."""
    with tempfile.TemporaryDirectory() as folder:
        path, pairs = Path(shutil.copytree(built / "index", f"{folder}/index")), None
        (path / "manifest.json").write_bytes(manifest)
        with suppress(LshdedupError):
            pairs = by_ids(find_pairs(index=path, jobs=1))
        for use in (
            Index.info,
            lambda index: index.query(TEXTS["a"]),
            lambda index: index.update(built / "a.jsonl"),
        ):
            with suppress(LshdedupError), Index(path, jobs=1) as index:
                use(index)
        return pairs


def test_the_checksum_is_made_as_the_index_makes_it(built):
    manifest = json.loads((built / "index/manifest.json").read_bytes())
    assert pairs_with(with_its_checksum(manifest), built) == {frozenset("ab"): 1}


@fuzzed(8)
@given(st.data())
def test_damage_gives_the_same_pairs_or_an_error(built, data):
    manifest = data.draw(mutated((built / "index/manifest.json").read_bytes(), JSON_TOKENS))
    assert pairs_with(manifest, built) in (None, {frozenset("ab"): 1})


@fuzzed(20)
@given(st.data())
def test_any_value_under_a_right_checksum_gives_true_pairs_or_an_error(built, data):
    manifest = data.draw(with_a_value_changed(json.loads((built / "index/manifest.json").read_bytes())))
    assert (pairs_with(with_its_checksum(manifest), built) or {}).keys() <= {frozenset("ab")}
