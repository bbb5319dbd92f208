"""The page of passages is driven in a real Chromium, as a teacher would use it."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

from lshdedup import PassageSearch
from lshdedup.results.passages.page import evidence
from tests.browsing import printed
from tests.support import prose, run, write_files

ONE, TWO = prose("one", 30), prose("two", 50)
HOSTILE = "<img src=x onerror=alert(1)> </script> 😀"


@pytest.fixture
def show(visit):
    def show(*sources, **options):
        with PassageSearch(*sources, **options) as search:
            return visit(search.report())

    return show


def test_documents_are_ranked_and_each_passage_leads_to_its_source(visit, here):
    essay = f"😀 {prose(1, 9)} {ONE}. {prose(2, 11)} {TWO}"
    write_files(here / "essays", {"little": f"{prose(3, 270)} {ONE}", "much": essay, "own": prose(4)})
    write_files(here / "sources", {"book": f"{prose(5, 50_000)} {ONE} {prose(6, 500)}", "site": f"𠀀 {TWO}"})
    run("report", "essays", "--against", "sources", "--passages", "20", "-o", "report.html")
    page = visit()
    expect(page.locator(".figure")).to_have_text(["3", "2", "3"])
    expect(page.locator(".document")).to_contain_text(["80%essays/much", "10%essays/little"])
    own, source = (
        page.get_by_role("region", name="The document"),
        page.get_by_role("region", name="The source"),
    )
    assert own.text_content() == essay
    expect(own.get_by_role("link")).to_have_text([ONE, TWO])
    expect(source.locator("mark")).to_have_text(ONE)
    source.scroll_into_view_if_needed()
    expect(source.locator("mark")).to_be_in_viewport()
    expect(source.locator(".omitted")).to_have_count(2)

    own.get_by_role("link").last.press("Enter")
    expect(source.locator("mark")).to_have_text(TWO)
    expect(page.locator(".pane h3").last).to_contain_text("sources/site")
    page.get_by_role("button", name="Next").click()
    expect(source.locator("mark")).to_have_text(ONE)
    page.get_by_role("button", name="sources/site").click()
    expect(own.get_by_role("link")).to_have_text([TWO])

    page.get_by_label("Search names").fill("LIT")
    page.locator(".document").click()
    expect(own.get_by_role("link")).to_have_text([ONE])


def test_text_that_several_hold_counts_once_and_stays_text(show):
    text = f"{ONE} {HOSTILE} {TWO}"
    page = show({HOSTILE: text, "half": f"{text} {prose(1, 87)}", "part": f"{TWO} {prose(2, 450)}"})
    expect(page.locator(".document .share")).to_have_text(["100%", "50%", "10%"])
    expect(page.locator("#reading h2")).to_have_text(HOSTILE)
    assert "".join(page.locator(".text a").all_text_contents()) == text
    expect(page.locator("img")).to_have_count(0)


def test_the_edits_within_a_passage_are_set_apart_in_both_texts(show):
    essay, book = (
        f"😀 {ONE} {own} {TWO}" for own in ("my wording of a point, and", "the original of a point and")
    )
    page = show({"essay": f"{essay} inserted {prose(1, 9)}", "book": f"{prose(2)} {book} {prose(1, 9)}"})
    own, source = (page.get_by_role("region", name=name) for name in ("The document", "The source"))
    expect(own.locator(".edit")).to_have_text(["my wording", "inserted"])
    expect(source.locator(".edit")).to_have_text(["the original"])
    assert own.text_content() == f"{essay} inserted {prose(1, 9)}"


def test_a_page_that_is_full_says_so(show, monkeypatch):
    monkeypatch.setattr(evidence, "LIMITS", replace(evidence.LIMITS, documents=3, sources=1, passages=1))
    page = show(dict.fromkeys("abcd", ONE))
    expect(page.locator("#limits")).to_contain_text(
        "3 of the 4 documents, and has the passages of the first 1"
    )
    expect(page.locator(".sources")).to_contain_text("and 2 smaller sources")
    page.locator(".document").last.click()
    expect(page.locator("#reading")).to_contain_text("no room")


def test_a_page_without_passages_says_so(show):
    expect(show({"a": ONE, "b": TWO, "c": ""}).get_by_text("No shared passages")).to_be_visible()


def test_print_has_the_total_and_every_passage_beside_its_source(show, here):
    parts = [prose(f"part {number}", 20) for number in range(5)]
    essay = " ".join(f"{part} {prose(number, 30)}" for number, part in enumerate(parts))
    sources = {
        "book": f"{parts[0]} {prose(7)} {parts[3]}",
        "site": f"{parts[1]} {prose(8)} {parts[4]}",
        "paper": parts[2],
    }
    write_files(here / "sources", sources)
    write_files(
        here / "essays", {"ann": essay, "bob": f"{parts[2]} {prose(9)}", "clean": prose(10), "empty": ""}
    )
    page = show("essays", against="sources")
    expect(page.get_by_role("region", name="The source").locator("mark")).to_have_text([parts[0], parts[3]])
    expect(page.locator("#clean")).to_have_text("essays/clean")
    expect(page.locator("#skipped")).to_have_text("essays/empty: no words")
    text = printed(page)
    assert "40% is found elsewhere: 100 of 250 words, in 5 passages from 3 sources." in text
    assert [text.split().count(part.split()[-1]) for part in parts] == [2, 2, 4, 2, 2]
    assert "essays/clean" in text
    assert "Next" not in text

    page.evaluate("window.print = () => {}")
    page.get_by_role("button", name="Print this").click()
    text = printed(page)
    assert ("essays/ann" in text, "essays/bob" in text, "essays/clean" in text) == (True, False, False)
