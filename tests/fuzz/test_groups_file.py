import io
import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lshdedup import LshdedupError, read_groups
from tests.fuzz.json_values import JSON_TOKENS, with_a_value_changed
from tests.fuzz.support import cut, fuzzed, mutated

FILE = {"path": "/a", "size": 1, "digest": "0" * 32, "reference": False}
GROUP = {
    "keep": "a",
    "duplicates": [{"id": "b", "similarity": 0.9, "distance": 2, "relation": "similar", "differs": []}, "c"],
    "spared": [{"id": "d", "similarity": 1.0, "relation": "similar", "differs": ["pictures"]}],
    "files": {"a": FILE},
}
GROUPS = st.lists(st.lists(st.text(min_size=1, max_size=5), min_size=2, max_size=4, unique=True), max_size=4)
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])


def ids_in(data):
    groups = read_groups(io.BytesIO(data), "groups.jsonl")
    for match in (match for group in groups for match in group.duplicates):
        float(match.similarity)  # which `filter` will do
    return [[group.keep, *(match.id for match in group.duplicates)] for group in groups]


def entries(groups):
    return [{"keep": keep, "duplicates": duplicates} for keep, *duplicates in groups]


@fuzzed(30)
@given(GROUPS, st.booleans(), st.sampled_from([None, 1]), ENCODINGS)
def test_groups_are_read_in_any_layout(groups, in_array, indent, encoding):
    values = [entries(groups)] if in_array else entries(groups)
    text = "".join(json.dumps(value, indent=indent, ensure_ascii=False) + "\n" for value in values)
    assert ids_in(text.encode(encoding)) == groups


@fuzzed(30)
@given(st.data(), GROUPS)
def test_a_cut_file_gives_no_part_of_a_group(data, groups):
    with suppress(LshdedupError):
        found = ids_in(data.draw(cut("".join(json.dumps(e) + "\n" for e in entries(groups)).encode())))
        assert found == groups[: len(found)]


@fuzzed(60)
@given(st.data(), ENCODINGS)
def test_any_edit_gives_groups_or_an_error(data, encoding):
    changed = with_a_value_changed(GROUP).map(lambda group: json.dumps(group).encode(encoding))
    with suppress(LshdedupError):
        ids_in(data.draw(changed | mutated(f"{json.dumps(GROUP)}\n".encode(encoding) * 2, JSON_TOKENS)))


def test_a_similarity_that_no_float_holds_is_refused():
    with pytest.raises(LshdedupError, match="similarity"):
        ids_in(json.dumps({"keep": "a", "duplicates": [{"id": "b", "similarity": 10**400}]}).encode())
