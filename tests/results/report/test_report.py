"""The page is driven in a real Chromium, as a reader would use it."""

import re
from dataclasses import replace
from pathlib import Path

import pytest
from playwright.sync_api import expect

from lshdedup.cli.terminal import size_text
from lshdedup.engines import ThreadEngine
from lshdedup.results.groups.model import ComparedFile, Group, Match
from lshdedup.results.quarantine import quarantine
from lshdedup.results.report import Setting, Totals, render_report
from lshdedup.results.report.limits import LIMITS
from tests.browsing import box, decided, downloaded, names, press, printed, saved
from tests.results.quarantine.builders import group, snapshot, write

TOTALS = Totals(1234, 2, 2_000_000, 500_000, 0.8, "Jaccard similarity of word:5 shingles", ("docs",))
SIMILARITY = {"ab": 0.95, "ac": 0.82, "ad": 0.85, "bc": 0.7, "bd": 0.9, "cd": 0.6, "xy": 1.0}


def identical(name):
    return Match(name, 1.0, relation="identical")


def same_text(name):
    return Match(name, 1.0, relation="same-text")


def similar(name, similarity, *differs):
    return Match(name, similarity, relation="similar", differs=differs or ("words",))


LETTERS = [
    Group("a", (similar("b", 0.95), similar("c", 0.82), similar("d", 0.85))),
    Group("x", (same_text("y"),)),
]


@pytest.fixture
def show(visit):
    def show(groups, texts=None, fixed=(), totals=TOTALS):
        def read(ids, length):
            return {name: text[:length] for name, text in (texts or {}).items() if name in ids}

        def similarities(pairs):
            return [SIMILARITY.get("".join(sorted(a + b)), 0.9) for a, b in pairs]

        with ThreadEngine(2) as engine:
            return visit(
                render_report(groups, totals, Setting(fixed=frozenset(fixed)), read, similarities, engine)
            )

    return show


def limit(monkeypatch, **limits):
    for name, value in limits.items():
        monkeypatch.setattr(LIMITS, name, value)


def side(page, number):
    return "".join(page.locator(f".sheet .row > div:nth-child({number})").all_text_contents())


def test_search_open_untick_download_and_quarantine(show):
    opening, body = (
        "and this part has moved",
        "😀 The bridge will open in May, and all are welcome to walk over it",
    )
    texts = {"d/news": f"{opening}. {body}.", "d/copy": f"{body.replace('May', 'June')}. {opening}."}
    for name, text in texts.items():
        write(name, text)
    groups = [group("d/news", "d/copy", "d/draft"), group("d/other", "d/caf\udce9", "__proto__")]
    page = show(groups, texts)

    press(page, "Tick the 4")
    page.keyboard.type("/COPY")
    expect(names(page)).to_have_text(["d/news", "d/copy"])
    press(page, "Compare: d/copy")
    expect(page.locator(".sheet del")).to_have_text(["May"])
    expect(page.locator(".sheet ins")).to_have_text(["June"])
    expect(page.locator(".sheet mark")).to_have_text([opening, opening])
    press(page, "Next")
    expect(page.locator(".current")).to_have_text(opening)
    page.locator("h1").click()
    page.keyboard.press("Escape")
    expect(page.locator(".sheet")).to_be_hidden()
    page.get_by_role("checkbox", name="d/copy").press("Space")

    reviewed = downloaded(page)
    assert reviewed == [
        replace(groups[0], duplicates=groups[0].duplicates[1:], kept=groups[0].duplicates[:1]),
        groups[1],
    ]
    quarantine(reviewed, "Q")
    assert snapshot("Q").keys() == {"d/draft", "d/caf\udce9", "__proto__"}
    assert Path("d/copy").exists()


def test_a_part_shows_its_share_and_does_not_pass_for_a_keeper_of_the_whole(show):
    page_of_it = replace(similar("page", 90 / 1010), a_in_b=0.09, b_in_a=0.9)  # 90 of 100, and of 1,000
    page = show([Group("book", (page_of_it,))], totals=replace(TOTALS, contained=True))
    expect(page.locator(".similarity")).to_have_text("90%")
    expect(page.get_by_text("Below the threshold")).to_have_count(0)
    press(page, "Tick the 1")
    assert downloaded(page)[0].duplicates == (page_of_it,)
    press(page, "Keep instead: page")
    expect(page.locator(".similarity")).to_have_text("9%")
    expect(page.get_by_text("Below the threshold")).to_be_visible()
    expect(box(page, "book")).not_to_be_checked()


def test_markup_stays_text_even_on_a_narrow_screen(show):
    markup = '<!--<script></script><img src=x onerror="alert(1)"><b>{{ 7 * 7 }}&amp;' + "long" * 40
    texts = {markup: f"{markup} one \udce9", "b": f"{markup} two"}
    totals = replace(TOTALS, sources=(markup, "caf\udce9"), measure=markup)
    page = show([Group(markup, (Match("b", 0.9),))], texts, totals=totals)
    page.set_viewport_size({"width": 340, "height": 700})
    press(page, "Compare")
    expect(page.locator(".sheet")).to_be_visible()
    expect(names(page)).to_have_text([markup, "b"])
    expect(page.locator("h1")).to_contain_text(markup)
    assert side(page, 2) == texts["b"]
    assert page.locator("img, b").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 340


def test_totals_histogram_sorting_and_slider(show):
    page = show(LETTERS)
    expect(page.locator(".figure")).to_have_text(["1,234", "4", "488.3 KB"])
    press(page, "Tick the 3")
    assert page.locator("#histogram .filled").evaluate_all("bars => bars.map(bar => bar.title)") == [
        "82% to under 83%: 1 duplicate",
        "85% to under 86%: 1 duplicate",
        "95% to under 96%: 1 duplicate",
        "100%: 1 duplicate",
    ]
    page.get_by_label("Sort by").select_option(label="Most similar first")
    page.get_by_role("slider").fill("85")
    expect(names(page)).to_have_text(list("xyabd"))
    assert downloaded(page) == LETTERS
    press(page, "Start the review again")
    expect(page.locator("#tally")).to_have_text("0 of 2 groups decided; 1 duplicate ticked")


def test_a_new_keeper_keeps_only_what_it_matches_and_never_a_reference(show):
    page = show(LETTERS, {"a": "one ant", "b": "one bee", "d": "one duck"}, fixed={"x"})
    press(page, "Tick the 3")
    press(page, "Keep instead: b")
    expect(page.locator("#message")).to_contain_text("b is now the keeper, with 2 ticked. Took back 1 tick")
    expect(page.get_by_role("button", name="Keep instead: y")).to_have_count(0)
    expect(page.locator(".similarity")).to_have_text(["95%", "70%", "90%", "100%"])
    assert downloaded(page)[0] == Group("b", (Match("a", 0.95), Match("d", 0.9)), spared=(Match("c", 0.7),))
    press(page, "Compare: a")
    press(page, "Compare: d")
    expect(page.locator(".sheet del")).to_have_text(["bee", "bee"])
    expect(page.locator(".sheet ins")).to_have_text(["ant", "duck"])


def test_past_the_limits_the_page_says_what_it_lacks(show, monkeypatch):
    limit(monkeypatch, documents=4, characters=40, measured_group=3, fully_marked_group=3)
    texts = {
        "a": "one two three four five",
        "b": "b",
        "d": "zero one two three four five",
        "x": "x",
        "y": "y",
    }
    page = show(LETTERS, texts)
    expect(page.locator("#limits")).to_contain_text("the text of 3 of the 6 documents")
    expect(page.locator("#limits")).to_contain_text("cut after 19 characters, which shortens 2")
    press(page, "Compare: y")
    expect(page.locator(".note")).to_contain_text(["not in the page"])
    press(page, "Keep instead: b")
    expect(page.get_by_text("Not measured")).to_have_count(2)
    press(page, "Tick the 1")
    assert downloaded(page)[0].duplicates == (Match("a", 0.95),)
    press(page, "Compare: d")
    expect(page.locator(".note")).to_contain_text(["original keeper", "Only the start", "not in the page"])
    expect(page.locator(".sheet :is(ins, del)")).to_have_text(["zero"])


def test_long_lists_and_texts_unfold_to_the_whole(show):
    large = Group("k", tuple(Match(f"m{number}", 0.9) for number in range(12)))
    small = [Group(f"k{number}", (Match(f"d{number}", 0.9),)) for number in range(32)]
    text = "".join(f"line {number}\n" for number in range(40))
    page = show([large, *small], {"k": text + "end", "m11": text + "finish"})
    press(page, "Show all")
    press(page, "4 documents left")
    expect(page.locator(".member input")).to_have_count(44)
    press(page, "Compare: m11")
    press(page, "shared lines")
    assert (side(page, 1), side(page, 2)) == (text + "end", text + "finish")


MAILS = [
    Group(
        "a",
        (
            identical("copy"),
            same_text("dos"),
            similar("may", 0.9, "words", "numbers"),
            similar("bare", 1.0, "pictures"),
        ),
        spared=(similar("scan", 1.0, "attachments"),),
    ),
    Group("scan", (identical("scan2"),)),
]


def test_only_the_same_start_ticked_and_one_click_adds_the_similar_in_view(show):
    page = show(MAILS)
    expect(page.locator(".relation")).to_have_text(
        [
            "Identical",
            "Same text",
            "Differs in words and numbers",
            "Differs in pictures",
            "Differs in attachments",
            "Identical",
        ]
    )
    expect(page.get_by_text("Spared: it has attachments that the keeper lacks.")).to_be_visible()
    assert saved(page) == {"a": ["copy", "dos"], "scan": ["scan2"]}
    assert decided(page) == {}
    for choice, shown in {
        "Exact copies": ["a", "copy", "dos", "scan", "scan2"],
        "Spared": ["a", "scan"],
        "Similar": ["a", "may", "bare"],
        "Numbers differ": ["a", "may"],
    }.items():
        page.locator("#relation").select_option(label=choice)
        expect(names(page)).to_have_text(shown)
    press(page, "Tick the 1")
    expect(box(page, "may")).to_be_checked()
    page.locator("#relation").select_option(label="All")
    press(page, "Tick the 1")
    press(page, "Accept the 3")
    assert [group.as_json() for group in downloaded(page)] == [group.as_json() for group in MAILS]


def test_nothing_goes_in_favour_of_a_spared_keeper_that_is_ticked(show):
    page = show(MAILS)
    box(page, "scan").check()
    expect(box(page, "scan2")).to_be_disabled()
    expect(page.get_by_text("so all the others here stay").last).to_be_visible()
    assert saved(page) == {"a": ["scan", "copy", "dos"]}
    press(page, "Keep instead: scan2")
    assert saved(page) == {"a": ["scan", "copy", "dos"]}
    box(page, "scan").first.uncheck()
    assert saved(page) == {"a": ["copy", "dos"], "scan2": ["scan"]}
    expect(page.locator("#tally")).to_contain_text("3 duplicates ticked")


def test_a_new_keeper_takes_nothing_that_may_hold_more(show):
    page = show(MAILS[:1])
    press(page, "Keep instead: dos")
    relations = [(each.id, each.relation) for each in downloaded(page)[0].duplicates]
    assert relations == [("a", "same-text"), ("copy", "same-text")]
    press(page, "Keep instead: bare")
    expect(page.get_by_text("Spared: it may have pictures that the keeper lacks.")).to_have_count(4)
    expect(page.locator("#tick-shown")).to_be_hidden()
    expect(page.locator("#message")).to_contain_text("Took back 2 ticks")
    assert saved(page) == {}
    box(page, "copy").check()
    assert saved(page) == {"bare": ["copy"]}


def test_the_plan_for_a_download_trusts_its_new_keeper(show):
    files = group("a", "b", "d").files
    page = show([Group("a", (similar("b", 0.95, "numbers"), same_text("d")), files)])
    press(page, "Keep instead: b")
    press(page, "Tick the 1")
    assert [move.differs for move in quarantine(downloaded(page), "Q")] == [("numbers",)] * 2


def test_signs_and_columns_are_marked_and_extras_named_after_any_blank_start(show):
    texts = {"a": " \r\n" * 500 + "Result\t-1217.93\nAnn\tx\t\n", "b": "Result\t1217.93\nAnn\t\tx\n"}
    page = show([Group("a", (similar("b", 1.0, "numbers", "symbols", "charts"), identical("c")))], texts)
    press(page, "Compare: b")
    expect(page.locator(".note")).to_contain_text("They differ in charts")
    expect(page.locator(".sheet del").first).to_be_in_viewport()
    assert page.locator(".sheet :is(del, ins)").all_text_contents() == ["-1217.93", "1217.93", "\tx", "\t\tx"]
    page.keyboard.press("Escape")
    press(page, "Compare: c")
    expect(page.locator(".sheet").last).to_contain_text("-1217.93")


def test_large_identical_files_are_not_read_and_sizes_read_as_in_the_terminal(show):
    sizes = [0, 1023, 1280, 1 << 20, 5 << 30]
    groups = [
        Group(f"k{size}", (identical(f"d{size}"),), {f"d{size}": file, f"k{size}": file})
        for size in sizes
        for file in [ComparedFile("/film", size, "0" * 32)]
    ]
    page = show(groups, {f"k{5 << 30}": "never asked for", "k0": ""}, totals=replace(TOTALS, threshold=1.0))
    expect(page.get_by_role("slider")).to_be_hidden()
    press(page, "Compare: d0")
    expect(page.locator(".keeper .size")).to_have_text(list(map(size_text, sizes)))
    press(page, f"Compare: d{5 << 30}")
    expect(page.locator(".note")).to_contain_text(["The two are identical"] * 2)


def test_no_groups(show):
    page = show([], totals=Totals(0, 0, 0, 0, 1.0, "Jaccard similarity", ()))
    expect(page.get_by_text("No near-duplicates were found")).to_be_visible()
    expect(page.locator("#download")).to_be_hidden()


def test_one_key_makes_each_decision_and_undo_takes_it_back(show):
    page = show(
        [*LETTERS, Group("p", (similar("q", 0.9), similar("r", 0.9)))], {"a": "ant", "b": "bee", "c": "cow"}
    )
    page.keyboard.type("d")  # only shows where the reader is
    expect(page.locator("#tally")).to_have_text("0 of 3 groups decided; 1 duplicate ticked")
    page.keyboard.type("cd")
    expect(page.locator(".sheet:visible ins")).to_have_text("cow")
    page.keyboard.type("sdu")
    expect(page.get_by_role("status").last).to_have_text("Undone: d goes.")
    page.keyboard.type("sajig")
    expect(page.locator("#tally")).to_have_text("3 of 3 groups decided; 4 duplicates ticked")
    assert decided(page) == {"a": (["b"], ["c", "d"]), "x": (["y"], []), "r": (["p", "q"], [])}
    press(page, "Reopen", 1)
    page.get_by_label("Status").select_option("undecided")
    expect(names(page)).to_have_text(["x", "y"])


def test_no_bulk_action_overrides_a_decision_or_reaches_what_is_not_shown(show):
    large = Group("k", tuple(similar(f"m{number}", 0.9) for number in range(12)))
    page = show([large, *(Group(f"k{number}", (similar(f"d{number}", 0.9),)) for number in range(31))])
    page.keyboard.type("js")
    page.pdf()
    press(page, "Tick the 36")
    expect(page.locator("#message")).to_have_text("Ticked 36 that had not been decided.")
    expect(page.locator(".status").first).to_have_text("4 more to decide")
    found = decided(page)
    assert found.pop("k") == ([f"m{number}" for number in range(1, 8)], ["m0"])
    assert found == {f"k{number}": ([f"d{number}"], []) for number in range(29)}


def test_print_has_every_group_and_member_and_no_button(show):
    large = Group("k", tuple(similar(f"m{number}x", 0.9) for number in range(12)))
    text = printed(show([*(Group(f"k{n}", (similar(f"d{n}x", 0.9),)) for n in range(35)), large]))
    assert re.findall(r"[dm]\d+x", text) == [*(f"d{n}x" for n in range(35)), *(f"m{n}x" for n in range(12))]
    assert "0 of 36 groups decided" in text
    assert "Compare" not in text
