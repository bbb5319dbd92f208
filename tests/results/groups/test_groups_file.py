import io
import json
import math

import pytest

from lshdedup.errors import LshdedupError
from lshdedup.results.groups import file as groups_file
from lshdedup.results.groups.file import read_groups
from lshdedup.results.groups.model import ComparedFile, Group, Match

GROUPS = [
    Group(
        "café.txt",
        (Match("caf\udce9.txt", 0.875),),
        {
            "café.txt": ComparedFile("/d/café.txt", 3, "0" * 32, reference=True),
            "caf\udce9.txt": ComparedFile("/d/caf\udce9.txt", 4, "f" * 32),
        },
    ),
    Group("17", (Match("line\u2028break", 0.9, 2.5), Match("19", 1.0))),
]
ENTRIES = [group.as_json() for group in GROUPS]
LINES = "".join(json.dumps(entry) + "\n" for entry in ENTRIES)
GOOD = '{"keep": "a", "duplicates": ["b"]}\n'


def read(data):
    return read_groups(io.BytesIO(data if isinstance(data, bytes) else data.encode()), "g.jsonl")


@pytest.fixture(params=[7, 1 << 20], autouse=True)
def read_size(request, monkeypatch):
    monkeypatch.setattr(groups_file, "_READ_BYTES", request.param)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize(
    "text",
    [
        LINES,
        LINES.rstrip(),
        LINES.replace("\n", "\r\n\r\n"),
        LINES.replace("\n", "\n\ufeff"),
        "\n".join(json.dumps(entry, indent=2) for entry in ENTRIES),
        json.dumps(ENTRIES),
        json.dumps(ENTRIES, indent=2),
    ],
    ids=["lines", "no last newline", "crlf", "joined files", "pretty", "array", "pretty array"],
)
def test_reads_every_way_of_saving(text, encoding):
    assert read(text.encode(encoding)) == GROUPS


def test_raw_bytes_in_a_name_come_through():
    assert read(b'{"keep": "caf\xe9", "duplicates": []}')[0].keep == "caf\udce9"


@pytest.mark.parametrize("text", ["", "\n\n", "[]"])
def test_no_groups(text):
    assert read(text) == []


def test_similarity_and_files_may_be_absent():
    (group,) = read('{"keep": "a", "duplicates": ["b", {"id": "c"}], "note": "checked"}')
    assert [each.id for each in group.duplicates] == ["b", "c"]
    assert all(math.isnan(each.similarity) for each in group.duplicates)
    assert group.files == {}


def test_relations_and_spared_documents_come_through():
    similar = Match("c", 1.0, relation="similar", differs=("numbers", "comments"))
    written = Group("a", (Match("b", 1.0, relation="identical"),), spared=(similar,)).as_json()
    assert [group.as_json() for group in read(json.dumps(written))] == [written]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"relation": "similar", "differs": "words"}, ("similar", ("words",))),
        ({"relation": "similar", "differs": [1, "a new kind"]}, ("similar", ("a new kind",))),
        ({"relation": "same-text"}, ("same-text", ())),
        ({"relation": ["checked"], "differs": ["words"]}, (None, ())),
    ],
)
def test_a_relation_is_read_as_far_as_it_makes_sense(fields, expected):
    [match] = read(json.dumps({"keep": "a", "duplicates": [{"id": "b", **fields}]}))[0].duplicates
    assert (match.relation, match.differs) == expected


def test_an_entry_that_was_copied_out_of_spared_is_no_longer_spared():
    (group,) = read('{"keep": "a", "duplicates": ["b"], "spared": ["a", {"id": "b"}, "c"]}')
    assert ([each.id for each in group.duplicates], [each.id for each in group.spared]) == (["b"], ["c"])


def with_file(**changes):
    file = {"path": "/a", "size": 1, "digest": "0" * 32, **changes}
    return json.dumps({"keep": "a", "duplicates": [], "files": {"a": file}})


@pytest.mark.parametrize(
    ("entry", "says"),
    [
        ('{"a": "x", "b": "y", "similarity": 1}', "Use `groups`"),
        ("keep,duplicate", "not a group"),
        ('{"keep": "a"}', '"duplicates"'),
        ('{"keep": "a", "duplicates": "b"}', "a list"),
        ('{"keep": 1, "duplicates": []}', "double quotes"),
        ('{"keep": "a", "duplicates": [null]}', "each duplicate"),
        ('{"keep": "a", "duplicates": [{"similarity": 1}]}', '"id"'),
        ('{"keep": "a", "duplicates": [{"id": "b", "similarity": "high"}]}', "a number"),
        ('{"keep": "a", "duplicates": [{"id": "b", "similarity": 1%s}]}' % ("0" * 20), "a number"),
        ('{"keep": "a", "duplicates": [], "spared": "b"}', '"spared" must be a list'),
        ('{"keep": "a", "duplicates": ["a"]}', "both kept and a duplicate"),
        ('{"keep": "a", "duplicates": ["b",]}', "not valid JSON"),
        ('{"keep": "a', "not valid JSON"),
        ('{"keep": "a", "duplicates": [], "files": []}', "an object"),
        pytest.param('{"keep": ' + "[" * 20_000, "too deeply|not valid JSON", id="deep"),
        (with_file(path="a"), "absolute"),
        (with_file(path="/a\0"), "absolute"),
        (with_file(path="/\ud800"), "absolute"),
        (with_file(size="1"), "size"),
        (with_file(digest="abc"), "digest"),
        (with_file(reference="no"), "as `groups` wrote it"),
    ],
)
def test_a_malformed_entry_is_named_by_its_line(entry, says):
    with pytest.raises(LshdedupError, match=f"^g.jsonl, line 3: .*({says})"):
        read(f"{GOOD}\n{entry}\n")


def test_lines_are_counted_within_a_pretty_array():
    text = '[\n {\n  "keep": "a",\n  "duplicates": []\n },\n {\n  "keep": "b"\n }\n]'
    with pytest.raises(LshdedupError, match="line 6: a group needs"):
        read(text)
    with pytest.raises(LshdedupError, match="line 4: not valid JSON in the group that starts on line 2"):
        read(text.replace('"a",', '"a"'))


def test_a_cut_file_is_refused():
    with pytest.raises(LshdedupError, match="never closed"):
        read("[" + GOOD)
    with pytest.raises(LshdedupError, match="not valid utf-16"):
        read(GOOD.encode("utf-16")[:-1])


def test_an_endless_entry_is_refused(monkeypatch):
    class Endless:
        start = b'{"keep": "'

        def read(self, size):
            data, self.start = self.start or b"x" * size, b""
            return data

    monkeypatch.setattr(groups_file, "MAX_ENTRY_CHARACTERS", 1000)
    with pytest.raises(LshdedupError, match="over 1,000 characters"):
        read_groups(Endless(), "stdin")
