"""The page for rows: of one table, and of two that are matched."""

import csv
import json
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from playwright.sync_api import expect

from lshdedup import find_pairs
from lshdedup.results.report.limits import LIMITS
from tests.browsing import box, decided, download, names, press, report, run_printed_command, saved
from tests.support import prose

CUSTOMERS = [
    ["Customers"],
    [],
    ["ID", "full name", "street", "phone"],
    ["1", "Zoë Okafor", "4 Mill Lane\nLeeds", "555 0101"],
    [],
    ["2", "Zoë Okafor", "4 Mill Lane\nLeeds", "555 0199"],
    ["3", "Zoë Okafor", "4 Mill Lane\nLeeds", "555 0101"],
    ["4", "<b>Ian</b> Brandt", "17 Quay Road", ""],
    ["5", "<b>Ian</b> Brandt", "17 Quay Rd", "555 0123"],
]
FIELDS = {"text_fields": ["full name", "street"], "shingle": "char:3", "threshold": 0.6}


def write_csv(name, rows):
    with open(name, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)


def read_csv(name):
    with open(name, newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file))


def test_rows_are_a_table_and_the_printed_command_filters_it(visit):
    write_csv(name := "-it's $(touch x)\t\udce9.csv", CUSTOMERS)
    page = visit(report(name, keep="longest", same=["numbers"], **FIELDS))
    expect(page.locator("thead").first.locator("th")).to_have_text(CUSTOMERS[2])
    expect(names(page)).to_have_text(["row 4", "row 6", "row 7", "row 8", "row 9"])
    expect(page.locator(".cell mark")).to_have_text(["0199", "Rd", "555", "0123"])
    expect(page.locator(".relation")).to_have_text(["Equal"])
    assert saved(page) == {"1": ["3"]}
    page.keyboard.type("/zoe 0199")
    expect(names(page)).to_have_text(["row 4", "row 6"])
    page.get_by_label("Search").fill("brandt")
    page.keyboard.type("\ni")
    page.keyboard.type("d")
    download(page)
    run_printed_command(page)
    assert read_csv(name.replace(".csv", "-clean.csv")) == [
        row for row in CUSTOMERS if row[:1] not in (["3"], ["4"])
    ]
    assert not Path("x").exists()


def test_a_workbook_has_its_own_row_numbers(visit):
    book = openpyxl.Workbook()
    for row in [[], *CUSTOMERS]:
        book.active.append(row)
    book.save("customers.xlsx")
    page = visit(report("customers.xlsx", **FIELDS))
    expect(names(page)).to_have_text(["row 5", "row 7", "row 8", "row 9", "row 10"])
    download(page)
    run_printed_command(page)
    assert openpyxl.load_workbook("customers-clean.xlsx").active.max_row == 9


def test_no_row_starts_ticked_that_may_differ_where_the_page_does_not_show_it(visit, monkeypatch):
    note, pictures = prose(1, 200), [b"\xff\x01", b"\xff\x01", b"\xff\x01", b"\xfe\x01", b"\xff\x01"]
    table = pa.table(
        {"text": [prose(2, 9)] * 5, "note": [note, note, f"{note} more", note, note], "picture": pictures}
    )
    pq.write_table(table, "t.parquet")
    monkeypatch.setattr(LIMITS, "rows", 4)
    page = visit(report("t.parquet"))
    assert saved(page) == {"t.parquet:1": ["t.parquet:2"]}
    press(page, "Compare: row 3")
    expect(page.locator(".sheet ins")).to_have_text("more")
    expect(visit(report(table)).locator("#tally")).to_contain_text("0 duplicates ticked")


def test_vectors_show_their_records_text(visit):
    records = [{"text": "A red kettle", "v": [1, 0.1]}, {"text": "A crimson kettle", "v": [1, 0.11]}]
    Path("v.jsonl").write_text("".join(json.dumps(each) + "\n" for each in records))
    page = visit(report("v.jsonl", vector_field="v"))
    expect(page.locator(".cell")).to_have_text(["A red kettle", "A crimson kettle"])


def test_two_catalogues_give_each_row_its_candidates_and_the_matches_as_csv(visit):
    write_csv("ours.csv", [["name"], ["=steel kettle two litre"], ["oak desk lamp"], ["blue wool rug"]])
    theirs = [["sku", "title"], ["k1", "steel kettle one cup size"], ["k2", "steel kettle two litre white"]]
    write_csv("theirs.csv", [*theirs, ["l1", "oak desk lamp"], ["r1", "red wool rug"]])
    fields = {"text_fields": "name", "against_text_fields": "title", "against_id_field": "sku"}
    page = visit(report("ours.csv", against="theirs.csv", shingle="word:1", threshold=0.2, **fields))
    expect(page.locator("h1")).to_have_text("Matches in ours.csv")
    expect(page.locator("thead th").first).to_have_text("name / title")
    expect(page.locator(".similarity")).to_have_text(["80%", "28.5%", "100%", "50%"])
    assert " go" not in page.locator("body").inner_text()
    box(page, "theirs.csv, row 2").check()
    expect(page.locator("#message")).to_have_text("theirs.csv, row 2 matches ours.csv, row 2.")
    page.keyboard.type("1as")
    expected = {
        "k1": ([], ["ours.csv:1"]),
        "k2": (["ours.csv:1"], []),
        "l1": (["ours.csv:2"], []),
        "r1": ([], ["ours.csv:3"]),
    }
    assert decided(visit()) == expected
    assert read_csv(download(page, "Matches as CSV")) == [
        ["a", "b", "similarity", "a_name", "b_title", "b_sku"],
        ["ours.csv:1", "k2", "0.8", "'=steel kettle two litre", "steel kettle two litre white", "k2"],
        ["ours.csv:2", "l1", "1", "oak desk lamp", "oak desk lamp", "l1"],
    ]
    run_printed_command(page)
    assert read_csv("ours-clean.csv") == [["name"], ["blue wool rug"]]

    path = download(page)
    page.evaluate("localStorage.clear()")
    visit(
        report(
            "ours.csv",
            against="theirs.csv",
            shingle="word:1",
            threshold=0.2,
            best=True,
            decisions=path,
            **fields,
        )
    )
    expect(page.locator("#tally")).to_have_text("2 of 2 rows decided; 2 matches ticked")
    assert decided(page) == expected


def test_auto_shows_each_fields_agreement_and_the_doubtful_first(visit):
    ours = [
        ["Ann Smith", "4 Mill Lane", "Leeds"],
        ["Ian Brandt", "17 Quay Road", "Hull"],
        ["Zoe Okafor", "9 Fen Way", "Ely"],
    ]
    write_csv("ours.csv", [["name", "street", "town"], *ours])
    theirs = [
        ["Leeds", "4 Mill Lane", "Ann Smith"],
        ["", "17 Quay Rd", "Ian Brand"],
        ["Ely", "2 High Street", "Bo Li"],
    ]
    write_csv("theirs.csv", [["town", "street", "name"], *theirs])
    options = {"against": "theirs.csv", "auto": True, "threshold": 0.1}
    page = visit(report("ours.csv", **options))
    [doubtful] = [pair for pair in find_pairs("ours.csv", explain=True, **options) if pair.a == "ours.csv:2"]
    expect(names(page).first).to_have_text("ours.csv, row 3")
    shown = [each.split() for each in page.locator(".group").first.locator(".agreement").all_inner_texts()]
    for (agreement, weight), name in zip(
        shown, ["name", "street"], strict=True
    ):  # a missing town says nothing
        assert float(agreement[:-1]) == pytest.approx(100 * doubtful.fields[name]["agreement"], abs=1)
        assert float(weight) == pytest.approx(doubtful.fields[name]["weight"], abs=0.06)
    page.keyboard.type("j1")
    download(page)
    run_printed_command(page)
    assert read_csv("ours-clean.csv")[1:] == ours[2:]
