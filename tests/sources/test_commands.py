import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from lshdedup import LshdedupError, Search, UsageError, compare, find_groups, find_pairs, read_documents
from lshdedup.index import manifest
from tests.sources.builders import fixture, pdf_of, pdf_text, scan
from tests.support import COMMAND, ROOT, prose, run, write_files

TEXT = prose(1)
SECRET = TEXT[::-1]  # `rev` gives the text
REV = ["*.rev=rev {}"]
COUNTED = ["""*.rev=sh -c 'echo "$1" >> ran; rev "$1"' sh {}"""]


def needs(*programs):
    is_missing = not all(map(shutil.which, programs))
    return pytest.mark.skipif(is_missing, reason=f"needs {' and '.join(programs)}")


@pytest.fixture
def docs(here):
    write_files(here / "docs", {"a.txt": TEXT, "b.rev": SECRET + "\n"})
    time.sleep(0.05)  # or an index would look at them again


def skipped(sources="docs", **options):
    with Search(sources, **options) as search:
        list(search.pairs())
        return {each.id: (each.reason, each.detail) for each in search.skipped()}


def runs():
    """The names of the files that COUNTED has read since the last call."""
    Path("ran").touch()
    names = [os.path.basename(line) for line in Path("ran").read_text().splitlines()]
    os.remove("ran")
    return names


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(pid_file):
    try:
        return ") Z" in Path(f"/proc/{int(Path(pid_file).read_text())}/stat").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return Path(pid_file).exists()


@needs("catdoc")
def test_an_old_word_file_pairs_with_its_docx(here):
    for name in ("lighthouse.doc", "lighthouse.docx"):
        (here / name).write_bytes(fixture(name))
    assert "--extract-with '*.doc=catdoc -d utf-8 {}'" in skipped("lighthouse.doc")["lighthouse.doc"][1]
    [pair] = find_pairs(".", extract_with="*.doc=catdoc -d utf-8 {}")
    assert (Path(pair.a).name, Path(pair.b).name) == ("lighthouse.doc", "lighthouse.docx")


@needs("tesseract", "pdftoppm")
def test_the_recipe_for_scans_reads_every_page(here):
    (here / "scan.pdf").write_bytes(scan())
    assert "--extract-with" in skipped("scan.pdf")["scan.pdf"][1]
    lines = [f"The keeper {deed} before the storm" for deed in ("lit the lamp", "shut the door")]
    (here / "letter.pdf").write_bytes(
        pdf_of(*(pdf_text(line, size=20) for line in lines), page=b"/CropBox[0 650 612 750]")
    )
    [document] = read_documents("letter.pdf", extract_with=f"*.pdf=sh {ROOT}/docs/examples/ocr.sh {{}}")
    assert document.text.split() == " ".join(lines).split()


def test_any_matching_file_is_read_by_the_first_command(docs, here):
    write_files(here / "docs", {"c; touch x $(touch y).rev": SECRET, "d.jsonl": SECRET, "-e.html": SECRET})
    rules = [*REV, "*.rev=false", "*.jsonl=rev", "*.html=rev {}"]  # without {}, it is standard input
    assert [pair.similarity for pair in find_pairs("docs", extract_with=rules)] == [1] * 10
    assert os.listdir() == ["docs"]
    assert compare(here / "docs/a.txt", here / "docs/b.rev", extract_with=REV).similarity == 1


def test_a_name_is_never_put_into_a_script_as_code(here):
    write_files(here / "docs", {"a.rev": SECRET, "b;touch x;.rev": SECRET})
    [(name, (_, detail))] = skipped(extract_with="*.rev=sh -c 'rev {}'").items()
    assert (name, os.listdir()) == ("docs/b;touch x;.rev", ["docs"])
    assert "an argument of its own" in detail


def test_such_a_file_is_removed_only_for_its_copy_or_by_text_only(docs, here):
    write_files(here / "docs", {"c.rev": SECRET + "\n"})
    groups = {group.keep: group for group in find_groups("docs", extract_with=REV)}
    assert [(each.id, each.differs) for each in groups["docs/a.txt"].spared] == [("docs/b.rev", ("unseen",))]
    assert [each.id for group in groups.values() for each in group.duplicates] == ["docs/c.rev"]
    [group] = find_groups("docs", extract_with=REV, text_only=True)
    assert len(group.duplicates) == 2


@pytest.mark.parametrize(
    ("command", "reason", "detail"),
    [
        (
            "sh -c 'rev; echo page 2 is torn >&2; exit 3'",
            "command failed",
            "sh exited with 3 (page 2 is torn)",
        ),
        ("sh -c 'rev; kill -9 $$'", "command failed", "signal 9"),
        ("true {}", "command failed", "printed no text"),
        ("gzip -c {}", "command failed", "binary"),
        ("yes", "too large", "--max-size"),
    ],
)
def test_a_failure_is_counted_and_none_of_its_output_is_used(docs, command, reason, detail):
    [(name, problem)] = skipped(extract_with=f"*.rev={command}", max_size="1MB").items()
    assert (name, problem[0]) == ("docs/b.rev", reason)
    assert detail in problem[1]


@pytest.mark.parametrize("closing", ["", "exec >&- 2>&-;"])
def test_a_slow_command_is_ended_with_all_that_it_started(docs, closing):
    rule = f"*.rev=sh -c 'rev; {closing} sleep 600 & echo $! > pid; wait'"
    assert skipped(extract_with=rule, extract_timeout=1)["docs/b.rev"][0] == "timed out"
    wait_until(lambda: has_ended("pid"))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux dies of SIGIO")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_command_ends_with_the_run(docs, number):
    rule = "*.rev=sh -c 'sleep 0.1; sleep 600 & echo $! > new; mv new pid; wait'"
    with subprocess.Popen(
        [*COMMAND, "find", "docs", "--extract-with", rule, "--extract-timeout", "600"]
    ) as process:
        wait_until(Path("pid").exists)
        process.send_signal(number)
        wait_until(lambda: has_ended("pid"))


@pytest.mark.parametrize(
    "rule", ["catdoc {}", "=cat", "*.doc=", "*.doc=cat '{}", "*.doc=cat {} | rev", "*.sh={}"]
)
def test_a_wrong_rule_is_refused(docs, rule):
    with pytest.raises(UsageError, match="--extract-with"):
        find_pairs("docs", extract_with=rule)


def test_a_missing_program_stops_the_run(docs):
    with pytest.raises(LshdedupError, match="cannot run no-such-program"):
        find_pairs("docs", extract_with="*.rev=no-such-program {}")


def test_flag_config_and_variable(docs, here):
    (here / "options.toml").write_text(f"extract-with = {json.dumps(REV)}")
    assert len(run("find", "docs", "--config", "options.toml").lines) == 1
    environment = os.environ | {"LSHDEDUP_EXTRACT_WITH": "*.x=cat {}\n*.rev=false {}"}
    done = run("find", "docs", "--strict", env=environment, expect=3)
    assert "skipped docs/b.rev: command failed: false exited with 1" in done.stderr
    assert "--extract-with '*.x' has no effect" in done.stderr


def test_an_index_reads_again_only_the_files_whose_command_has_changed(docs):
    assert find_pairs("docs", index="kept") == []
    for files_read, ran in ((1, ["b.rev"]), (0, [])):
        with Search("docs", index="kept", extract_with=COUNTED) as search:
            assert (len(list(search.pairs())), search.summary().files_read, runs()) == (1, files_read, ran)


def test_an_index_never_runs_a_command_by_itself(docs, here):
    find_pairs("docs", index="kept", extract_with=COUNTED)
    assert runs() == ["b.rev"]
    assert "rev" in run("info", "--index", "kept").stdout.partition("extract_with")[2]
    # Not even if its manifest says that it may.
    stored = json.loads((here / "kept/manifest.json").read_text())
    stored["options"][0][0]["may_run_commands"] = True
    content = {key: stored[key] for key in stored.keys() - {"format", "format_version", "checksum"}}
    (here / "kept/manifest.json").write_text(json.dumps(stored | {"checksum": manifest._checksum(content)}))

    with Search(index="kept", explain=True) as search:
        assert len(list(search.pairs())) == 1
        search.report()
    assert "give --extract-with again" in run("query", "docs/b.rev", "--index", "kept").stderr
    write_files(here / "docs", {"new.rev": SECRET})
    write_files(here / "more", {"other.rev": SECRET})
    assert set(skipped(["docs", "more"], index="kept")) == {"docs/new.rev", "more/other.rev"}
    assert runs() == []

    assert skipped(["docs", "more"], index="kept", extract_with=COUNTED) == {}
    assert sorted(runs()) == ["new.rev", "other.rev"]
    with Search(index="kept", extract_with=COUNTED) as search:
        search.report()
    assert "b.rev" in runs()
