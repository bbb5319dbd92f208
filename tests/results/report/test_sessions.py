"""A review outlives the page: in the browser, in a download, and in the next report."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from lshdedup import find_groups
from tests.browsing import box, decided, download, names, press, report, run_printed_command
from tests.conftest import BROWSERS
from tests.support import edited, prose, run, write_files

FILES = {f"docs/{name}{copy}": prose(name) for name in "abcd" for copy in "01"}
FILES["docs/c1"] = edited(prose("c"), 1)


@pytest.fixture
def page(visit, here):
    write_files(here, FILES)
    return visit(report("docs"))


def load(page, path):
    page.locator("#file").set_input_files(path)


def test_a_review_is_carried_over_a_restart_of_the_browser(browser, here):
    write_files(here, FILES)
    Path("report.html").write_text(report("docs"), "utf-8")
    program = next(filter(None, map(shutil.which, BROWSERS)))
    for keys in ("jsi", ""):
        with browser.browser_type.launch_persistent_context("profile", executable_path=program) as session:
            page = session.pages[0]
            page.goto((here / "report.html").as_uri())
            page.keyboard.type(keys)
            assert decided(page) == {"docs/a0": ([], ["docs/a1"]), "docs/b1": (["docs/b0"], [])}
            expect(page.locator("#tally")).to_contain_text("2 of 4 groups decided; 2 duplicates ticked")


def test_a_new_report_follows_a_renamed_file_but_not_an_edit_or_a_further_copy(page, visit):
    page.keyboard.type("jssds")
    Path("docs/a1").rename("docs/a9")
    shutil.copy("docs/b0", "docs/b2")
    Path("docs/c1").write_text(edited(prose("c"), 2))
    visit(report("docs"))
    expect(names(page)).to_have_text([f"docs/{name}" for name in ("b0", "b1", "b2", "c0", "c1")])
    assert decided(page) == {
        f"docs/{a}": ([], [f"docs/{b}"]) for a, b in [("a0", "a9"), ("b0", "b1"), ("d0", "d1")]
    }


def test_report_starts_from_a_download_and_the_next_one_has_it_all(page, visit):
    page.keyboard.type("jsi")
    first = download(page)
    page.evaluate("localStorage.clear()")
    write_files(Path("docs"), {"a2": prose("a"), "e0": prose("e"), "e1": prose("e")})
    run("report", "docs", "--decisions", first, "-o", "report.html")
    visit()
    expect(page.locator("#tally")).to_contain_text("1 of 5 groups decided")
    expect(box(page, "docs/a1")).to_have_count(0)
    expect(box(page, "docs/a2")).to_be_checked()
    page.keyboard.type("jssss")
    [group] = find_groups("docs", decisions=download(page))
    assert (group.keep, [each.id for each in group.duplicates]) == ("docs/b1", ["docs/b0"])


def test_a_baseline_of_accept_does_not_cover_a_further_copy(visit, here):
    write_files(here, FILES)
    find_groups("docs", decisions="known.jsonl", accept=True)
    shutil.copy("docs/a0", "docs/a2")
    page = visit(report("docs", decisions="known.jsonl"))
    expect(page.locator("#tally")).to_contain_text("0 of 1 group decided")
    page.keyboard.type("js")
    assert find_groups("docs", decisions=download(page)) == []


def test_a_second_download_has_another_name_and_the_command_applies_that_one(page):
    first = download(page)
    page.keyboard.type("js")
    expect(page.locator("#commands")).not_to_contain_text(first.name)
    assert download(page).name != first.name
    run_printed_command(page)
    assert sorted(path.name for path in Path("docs").iterdir()) == ["a0", "a1", "b0", "c0", "c1", "d0"]


def test_a_browser_that_refuses_storage_says_so_and_loads_a_download(visit, page):
    page.add_init_script("Object.defineProperty(window, 'localStorage', { get() { throw new Error(); } })")
    visit()
    expect(page.get_by_role("alert")).to_contain_text("does not save")
    page.keyboard.type("jsi")
    asked = []
    page.once("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
    with page.expect_event("dialog"):
        page.evaluate("location.reload()")
    assert asked == ["beforeunload"]
    path = download(page).rename("reviewed (1).jsonl")
    visit()
    expect(page.locator("#tally")).to_contain_text("0 of 4")

    Path("damaged").write_text(path.read_text().replace('"keep":"docs/b1"', '"keep":3'))
    load(page, "damaged")
    expect(page.locator("#message")).to_have_text(
        "Nothing was loaded: in damaged, line 2 is not a reviewed group."
    )
    box(page, "docs/a1").press("Space")
    box(page, "docs/a1").press("Space")
    load(page, path)
    expect(page.locator("#message")).to_contain_text(
        "on 2 groups of this page, in place of 1 decision made here"
    )
    assert decided(page) == {"docs/a0": ([], ["docs/a1"]), "docs/b1": (["docs/b0"], [])}


def test_an_empty_review_says_so_and_a_report_replaces_its_own_page(visit, here):
    write_files(here, {name: text for name, text in FILES.items() if "/c" in name})
    for _ in range(2):
        assert "2 documents" in run("report", ".", "-o", "report.html").stderr
    assert sorted(path.name for path in here.iterdir()) == ["docs", "report.html"]
    press(page := visit(), "Download")
    expect(page.locator("#message")).to_contain_text("nothing to download")
    Path("mine.html").write_text(f"<!doctype html><p>{prose(1)}")
    assert "is one of the inputs" in run("report", ".", "-o", "mine.html", expect=2).stderr
