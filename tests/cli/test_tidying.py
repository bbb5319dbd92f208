"""From a search to a tidy folder and back, through the real command."""

import json
from pathlib import Path

from lshdedup import Group, Match
from tests.browsing import press
from tests.results.quarantine.builders import group
from tests.support import edited, prose, run, write_files

FILES = {
    "docs/a.txt": prose(1),
    "docs/old/a copy.txt": edited(prose(1), 1),
    "docs/b.txt": prose(2),
    "docs/old/b.txt": prose(2),
    "docs/c.txt": prose(3),
}


def texts_under(folder):
    return {path.as_posix(): path.read_text() for path in Path(folder).rglob("*.txt")}


def test_groups_quarantine_and_restore(here):
    write_files(here, FILES)
    groups = run("groups", "docs").stdout
    planned = run("quarantine", "--to", "Q", "--dry-run", input=groups)
    assert "Would move 2 files" in planned.stderr and not Path("Q").exists()
    assert run("quarantine", "--to", "Q", input=groups).lines == planned.lines
    assert texts_under("Q").keys() == {"Q/docs/old/a copy.txt", "Q/docs/old/b.txt"}

    write_files(here, {"docs/old/b.txt": "newcomer"})
    blocked = run("restore", "Q", expect=1)
    assert "left docs/old/b.txt where it is" in blocked.stderr
    assert texts_under("docs") == {**FILES, "docs/old/b.txt": "newcomer"}
    Path("docs/old/b.txt").unlink()
    assert run("restore", "Q", "--format", "table").stdout.endswith(f"-> {here.as_posix()}/docs/old/b.txt\n")
    assert texts_under("docs") == FILES

    write_files(here, {"docs/a.txt": "the keeper has changed"})
    assert "Left 1 in place" in run("quarantine", "--to", "Q", "--strict", input=groups, expect=3).stderr
    assert Path("docs/old/a copy.txt").exists()


def test_the_download_of_a_report_drives_filter(here, browser):
    write_files(here, FILES)
    run("report", "docs", "-o", "report.html")
    with browser.new_page() as page:
        page.goto((here / "report.html").as_uri())
        press(page, "Compare: docs/old/a copy.txt")
        [changed_word] = set(FILES["docs/old/a copy.txt"].split()) - set(FILES["docs/a.txt"].split())
        assert page.locator(".sheet ins").inner_text() == changed_word
        page.keyboard.press("Escape")
        press(page, "Keep instead: docs/old/a copy.txt")
        press(page, "Tick the 1")
        page.get_by_role("checkbox", name="docs/old/b.txt").press("Space")
        with page.expect_download() as download:
            press(page, "Download")
        download.value.save_as("reviewed.jsonl")
    run("filter", "docs", "--groups", "reviewed.jsonl", "-o", "clean", "--removed", "log.jsonl")
    assert json.loads(Path("log.jsonl").read_text())["keep"] == "docs/old/a copy.txt"
    assert texts_under("clean") == {
        name.replace("docs", "clean"): text for name, text in FILES.items() if name != "docs/a.txt"
    }


def test_a_plan_can_be_reviewed_line_by_line(here):
    write_files(here, {"d/a": "1", "d/b": "1", "d/c": "2", "d/e": "3"})
    Path("d/link").symlink_to("c")
    matches = Match("d/b", 1, relation="identical"), Match("d/c", 0.9996, None, "similar", ("numbers",))
    entry = Group("d/a", matches, group("d/a", "d/b", "d/c", "d/e").files, (Match("d/e", 1),)).as_json()
    plan = run("quarantine", "--to", "Q", "-n", "--format", "table", input=json.dumps(entry))
    assert plan.stdout.splitlines() == [
        "1.000  identical           d/b -> Q/d/b  (keeper: d/a)",
        "0.999  differs in numbers  d/c -> Q/d/c  (keeper: d/a)",
    ]
    assert f"leaves the link {here}/d/link dangling" in plan.stderr
    done = run("quarantine", "--to", "Q", input=json.dumps(entry))
    assert {"keeper": "d/a", "similarity": 0.9996, "differs": ["numbers"]}.items() < done.lines[1].items()
    assert done.stderr.splitlines()[1:] == [
        "1 of the 2 files is not identical to its keeper.",
        "Moving them leaves 1 symbolic link dangling.",
        "Spared 1 document with something that the keeper lacks.",
        "Moved 2 files (2 bytes).",
    ]


def test_an_empty_input_is_named(here):
    assert "the input was empty" in run("quarantine", "--to", "Q", input="").stderr
    assert run("quarantine", "--to", "Q", "--quiet", input="").stderr == ""
