import gzip
import io
import json
import math
import os
import subprocess
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lshdedup import Group, LshdedupError, Match, Search, UsageError
from tests.index.builders import obey_permissions
from tests.results.filter.builders import Listener, filtered, tree
from tests.support import COMMAND, edited, jaccard, prose, run, write_files, write_records

ONE, TWO = prose(1), prose(2)
TEXTS = {"a": ONE, "b": TWO, "a2": edited(ONE, 1), "b2": TWO, "c": prose(3)}
LINES = [
    f'{{ "text":"{ONE}",  "id": "a", "n": 1.50}}\r\n'.encode(),
    b"not json \xff\n",
    f'{{"id": "a2", "text": "{ONE}"}}\n'.encode(),
    b"\n",
    b'{"id": "none"}\n',
    b'{"id": "blank", "text": ""}\n',
    b'{"id": "blank2", "text": ""}\n',
    f'{{"id": "\\u00e9", "text": "{TWO}"}}'.encode(),
]
CLEANED = b"".join(LINES[:2] + LINES[3:])


def ids_in(path):
    return [json.loads(line)["id"] for line in Path(path).read_text().splitlines()]


def group(keep, *duplicates):
    return Group(keep, tuple(Match(id, math.nan) for id in duplicates))


@pytest.mark.parametrize(
    ("ending", "pack", "unpack"), [("", bytes, bytes), (".gz", gzip.compress, gzip.decompress)]
)
def test_json_lines_are_copied_byte_for_byte_with_those_that_cannot_be_read(here, ending, pack, unpack):
    Path(f"in.jsonl{ending}").write_bytes(pack(b"".join(LINES)))
    assert filtered(f"in.jsonl{ending}", f"out.jsonl{ending}") == {"a2": ("a", 1.0)}
    assert unpack(Path(f"out.jsonl{ending}").read_bytes()) == CLEANED


def test_parquet_keeps_its_schema_and_compression(here):
    columns = {"id": range(6), "text": [*TEXTS.values(), None], "tags": [[1], [], None, [2], [3], [4]]}
    schema = pa.schema({"id": pa.int16(), "text": pa.string(), "tags": pa.list_(pa.int8())}, {"made": "here"})
    pq.write_table(pa.table(columns, schema), "in.parquet", compression="zstd", row_group_size=2)
    assert filtered("in.parquet", "out.parquet").keys() == {"2", "3"}
    expected = pq.read_table("in.parquet").take([0, 1, 4, 5])
    assert pq.read_table("out.parquet").equals(expected, check_metadata=True)
    assert pq.read_metadata("out.parquet").row_group(0).column(1).compression == "ZSTD"


def test_csv_keeps_its_header_and_quoting(here):
    rows = ["\ufeffid;text\r\n", f'"1";"{ONE}\n""x"""\r\n', f'2;"{ONE}\nx"\r\n', f"3;{TWO}\r\n"]
    Path("in.csv").write_bytes("".join(rows).encode())
    filtered("in.csv", "out.csv")
    assert Path("out.csv").read_bytes() == "".join(rows[:2] + rows[3:]).encode()


def test_shards_give_shards_and_a_damaged_one_is_copied_whole(here):
    lines = {id: json.dumps({"id": id, "text": text}).encode() + b"\n" for id, text in TEXTS.items()}
    damaged = gzip.compress(json.dumps({"id": "a3", "text": ONE}).encode() + b"\n" + lines["c"])[:-12]
    shards = {
        "0.jsonl": lines["a"] + lines["b"] + lines["a2"],
        "x/1.jsonl": lines["b2"],
        "z.jsonl.gz": damaged,
    }
    listener = Listener()
    assert filtered(write_files(here / "in", shards), "out", observer=listener).keys() == {"a2", "b2"}
    assert tree(here / "out") == {**shards, "0.jsonl": lines["a"] + lines["b"], "x/1.jsonl": b""}
    assert "copied whole" in listener.warnings[-1]


def test_json_shards_in_a_folder_are_records_and_settings_are_not(here):
    one, two = (json.dumps({"text": text}).encode() + b"\n" for text in (ONE, TWO))
    settings = json.dumps({"text": ONE}, indent=1).encode()
    files = {"0.json.gz": gzip.compress(one + two), "1.json": two + one, "unpacked.jsonl.gz": one + two}
    write_files(here / "in", {**files, "settings.json": settings.replace(b" w", b" x")})
    assert filtered("in", "out").keys() == {f"in/{name}:{row}" for name in list(files)[1:] for row in (1, 2)}
    assert Path("out/settings.json").read_bytes() == Path("in/settings.json").read_bytes()


def test_documents_give_a_copy_of_those_kept(here):
    kept = {"a.txt": ONE.encode(), "x/broken.pdf": b"%PDF-1.4 no", "x/photo": b"\0\1\2" * 99, "empty": b""}
    write_files(here / "in", {**kept, "x/copy.txt": ONE})
    os.chmod("in/a.txt", 0o640)
    os.utime("in/a.txt", (5, 5))
    assert filtered("in", "out") == {"in/x/copy.txt": ("in/a.txt", 1.0)}
    assert tree(here / "out") == kept
    assert (os.stat("out/a.txt").st_mode & 0o777, os.stat("out/a.txt").st_mtime) == (0o640, 5)


def test_several_sources_keep_their_names_unless_those_clash(here):
    write_files(here, {"one/a.txt": ONE, "two/a.txt": TWO, "b.txt": ONE, "c.txt": prose(3)})
    filtered(["one", "two/", "b.txt", "c.txt"], "out")
    assert tree(here / "out").keys() == {"one/a.txt", "two/a.txt", "c.txt"}
    with pytest.raises(LshdedupError, match=r"both be written as a\.txt"):
        filtered(["one/a.txt", "two/a.txt"], "clash")
    assert sorted(os.listdir()) == ["b.txt", "c.txt", "one", "out", "two"]


def test_against_drops_only_what_matches_the_reference(here):
    write_records(here / "in.jsonl", TEXTS)
    write_records(here / "test.jsonl", {"t": TWO})
    assert filtered("in.jsonl", "out.jsonl", against="test.jsonl") == {"b": ("t", 1.0), "b2": ("t", 1.0)}
    assert ids_in("out.jsonl") == ["a", "a2", "c"]


def test_nothing_in_gives_nothing_out(here):
    Path("in.jsonl").touch()
    assert filtered("in.jsonl", "out.jsonl") == filtered("in.jsonl", "again.jsonl", []) == {}
    assert Path("out.jsonl").read_bytes() == b""


def test_stdin_to_stdout_with_a_log(here):
    command = [*COMMAND, "filter", "-", "--removed", "log.csv"]
    done = subprocess.run(command, input=b"".join(LINES), capture_output=True, check=True)
    assert done.stdout == CLEANED
    assert Path("log.csv").read_text() == "id,keep,similarity\na2,a,1.000000\n"


def test_reviewed_groups_are_applied_and_measured_again_without_a_search(here):
    write_records(here / "in.jsonl", TEXTS)
    groups = [Group("a2", (Match("a", 0.1),)), group("b", "c", "unknown")]
    with Search("in.jsonl", observer=(listener := Listener())) as search:
        [log] = search.filter("out.jsonl", groups)
        assert search.summary().plan is None
    assert log["similarity"].to_pylist() == [pytest.approx(float(jaccard(ONE, TEXTS["a2"]))), 0]
    assert ids_in("out.jsonl") == ["b", "a2", "b2"]
    assert listener.warnings == ["1 listed, such as unknown: not in the sources."]


def test_documents_that_name_each_other_as_keeper_both_stay(here):
    write_records(here / "in.jsonl", TEXTS)
    groups = [group("a", "a2"), group("a2", "a"), group("b", "b2"), group("far", "c"), group("c", "far")]
    assert filtered("in.jsonl", "out.jsonl", groups).keys() == {"b2"}


def test_groups_for_other_sources_are_refused(here):
    with pytest.raises(LshdedupError, match="none of the duplicates"):
        filtered(write_records(here / "in.jsonl", TEXTS), "out.jsonl", [group("x", "y")])


def test_the_log_names_a_keeper_that_is_elsewhere(here):
    write_records(here / "in.jsonl", TEXTS)
    edits = '{"keep": "far", "duplicates": ["c"]}{"keep": "b", "duplicates": ["b2"]}'
    done = run("filter", "in.jsonl", "--groups", "-", "-o", "out/", "--removed", "-", input=edits)
    assert done.lines == [
        {"id": "b2", "keep": "b", "similarity": 1.0, "relation": "identical", "differs": []},
        {"id": "c", "keep": "far", "similarity": None, "relation": "similar", "differs": []},
    ]
    assert ids_in("out/in.jsonl") == ["a", "b", "a2"]


def test_a_distance_that_nobody_gave_stays_unknown():
    with Search({"a": "ff00", "b": "ff03", "c": "0000"}, hex=True, max_distance=1) as search:
        [log] = search.filter(io.BytesIO(), [group("a", "b"), group("far", "c")])
    assert log["distance"].to_pylist() == pytest.approx([2, math.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("source", "output", "message"),
    [
        ("in/a.jsonl", "in/a.jsonl", "written over"),
        ("in/a.jsonl", "soft.jsonl", "written over"),
        ("in/a.jsonl", "hard.jsonl", "written over"),
        ("in", "in/clean", "written over"),
        ("in", ".", "not an empty folder"),
        ("in/a.jsonl", "in", "not an empty folder"),
        ("in", io.BytesIO(), "need an output folder"),
        ("in/a.jsonl", "out.parquet", r"ends in \.jsonl\.$"),
        ("in/a.jsonl", "out.jsonl.gz", r"ends in \.jsonl\.$"),
        ("in/b.jsonl.gz", "out.jsonl", r"ends in \.jsonl\.gz\.$"),
        ("in/b.jsonl.gz", "out.jsonl.zst", r"ends in \.jsonl\.gz\.$"),
    ],
)
def test_a_wrong_output_is_refused_before_any_work(here, source, output, message):
    write_files(here / "in", {"a.jsonl": CLEANED, "b.jsonl.gz": gzip.compress(CLEANED)})
    os.symlink("in/a.jsonl", "soft.jsonl")
    os.link("in/a.jsonl", "hard.jsonl")
    with pytest.raises(LshdedupError, match=message):
        Search(source).check_filter(output)


def test_filter_makes_those_checks_itself(here):
    source, reference = (write_records(here / name, TEXTS) for name in ("in.jsonl", "ref.jsonl"))
    before = tree(here)
    with pytest.raises(UsageError, match="written over"):
        filtered(source, reference, against=reference)
    with source.open("ab") as appended, pytest.raises(UsageError, match="written over"):
        filtered(source, appended)
    with pytest.raises(UsageError, match="ends in"):
        filtered(TEXTS, "out.csv")
    assert tree(here) == before


@pytest.mark.parametrize(("source", "output"), [("in/a.jsonl", "old.jsonl"), ("in", "new")])
def test_a_failure_while_writing_leaves_the_output_as_it_was(here, source, output):
    write_files(here, {"old.jsonl": "old", "in/0.txt": prose(9), "in/a.jsonl": b"".join(LINES)})
    changing = Listener(on_writing=lambda: write_records(here / "in/a.jsonl", TEXTS))
    with pytest.raises(LshdedupError, match="has changed since"):
        filtered(source, output, observer=changing)
    assert sorted(os.listdir()) == ["in", "old.jsonl"]
    assert Path("old.jsonl").read_text() == "old"


def test_nothing_is_dropped_for_a_file_that_only_the_index_remembers(here):
    write_files(here, {"a/one.txt": ONE, "b/one.txt": ONE, "b/two.txt": TWO, "b/two2.txt": TWO})
    assert set(filtered(["a", "b"], "first", index="idx")) == {"b/one.txt", "b/two2.txt"}
    os.rename("a", "moved")
    assert set(filtered("b", "out", index="idx", observer=(heard := Listener()))) == {"b/two2.txt"}
    assert set(tree(here / "out")) == {"one.txt", "two.txt"}
    assert any("a no longer exists" in warning for warning in heard.warnings)


def test_a_folder_that_cannot_be_listed_leaves_no_partial_copy(here):
    write_files(here, {"docs/a.txt": ONE, "docs/locked/b.txt": TWO})
    os.chmod("docs/locked", 0)
    try:
        done = run("filter", "docs", "-o", "out", expect=1, preexec_fn=obey_permissions)
    finally:
        os.chmod("docs/locked", 0o755)
    assert "cannot copy docs/locked" in done.stderr and not os.path.exists("out")
