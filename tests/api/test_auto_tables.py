"""`--auto` on tables: what a person would call a duplicate, in tables that are made with known ones."""

import csv
import json
import random

import pandas as pd
import pyarrow as pa
import pytest

import lshdedup
from tests.support import run

TITLE = "Seasonal nesting of otters in the engine rooms of small river ferries on the lower Quillmoor: Part"
PARTS = f"""id,title,authors,year,pages,doi
1,{TITLE} I,Venntry O; Pennick H,2019,101-118,10.5555/qm.101
2,{TITLE} II,Venntry O; Pennick H,2019,119-140,10.5555/qm.102
3,{TITLE.lower()} I.,Venntry O; Pennick H,2019,101-118,
"""
SMALL = {
    "accents": (
        "id,name\n1,José Muñoz\n2,Jose Munoz\n3,Zoë Brontëwick\n4,Zoe Brontewick\n5,Halvard Pennick\n",
        [{"1", "2"}, {"3", "4"}],
    ),
    "sparse rows": (
        "id,name,street,town\n1,Orla Venntry,4 Signal Lane,Tarnwick\n2,Orla Venntry,4 Signal Lane,Tarnwick\n"
        "3,,,Tarnwick\n4,,,Tarnwick\n5,Bram,,\n6,,,Bram\n",
        [{"1", "2"}],
    ),
    "companion papers": (PARTS, [{"1", "3"}]),
    "companions among others": (PARTS + "4,Tides and ropes,Ashby K,2003,7-19,10.1234/tr.77\n", [{"1", "3"}]),
    "three spellings": (
        "id,name,town,phone\n1,Orla Venntry,Tarnwick,555 0101\n2,Orla Ventry,Tarnwick,555-0101\n"
        "3,O. Venntry,TARNWICK,5550101\n4,Bram Ashby,Tarnwick,555 0734\n5,Ida Pell,Quillmoor,\n",
        [{"1", "2", "3"}],
    ),
    "mostly copies": (
        "id,a,b\n" + "".join(f"{n},Orla,Tarn\n" for n in range(9)) + "9,Bram,Quill\n",
        [set("012345678")],
    ),
    "all the same": ("id,a,b\n1,Orla,Tarnwick\n2,Orla,Tarnwick\n", [{"1", "2"}]),
    "one row": ("id,a,b\n1,Orla,Tarnwick\n", []),
    "no rows": ("id,a,b\n", []),
}


def word(rng):
    return "".join(rng.choice("bdfgklmnprstv") + rng.choice("aeiou") for _ in range(rng.randint(3, 4)))


def people(count=600, copies=100):
    """Couples, who share a surname and a street. `7+` is `7` again, with a slip and a gap."""
    rng, rows = random.Random(count), []
    for number in range(count):
        if number % 2 == 0:
            home = {"last": word(rng), "street": f"{rng.randint(1, 99)} {word(rng)} road"}
        born = f"{rng.randint(1930, 2010)}-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"
        rows.append({"id": str(number), "first": word(rng), **home, "born": born, "job": word(rng)})
    for row in rows[:copies]:
        slip, gap = rng.choice(["first", "last"]), rng.choice(["street", "job"])
        rows.append(row | {"id": row["id"] + "+", slip: row[slip][:3] + row[slip][4:], gap: ""})
    return rows


def planted(copies=100):
    return {(str(number), f"{number}+") for number in range(copies)}


def written(path, rows):
    with path.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def found(source, **options):
    with lshdedup.Search(source, auto=True, **options) as search:
        return {(pair.a, pair.b): pair for pair in search.pairs()}, search.summary()


def groups_of(source, **options):
    with lshdedup.Search(source, auto=True, **options) as search:
        return [{group.keep, *(each.id for each in group.duplicates)} for group in search.groups()]


@pytest.mark.parametrize(("text", "right"), SMALL.values(), ids=SMALL)
def test_a_small_table_gets_fixed_weights(tmp_path, text, right):
    (tmp_path / "t.csv").write_text(text)
    assert groups_of(tmp_path / "t.csv") == right


@pytest.mark.parametrize(
    "spellings",
    [
        ("3 March 2019", "2019-03-03", "2019-03-04"),
        ("1,200.50", "1200.5", "12005"),
        ("+44 20 7946 0321", "(020) 7946-0321", "020 7946 0322"),
        ("Großstraße", "GROSSSTRASSE", "Grasstrasse"),
    ],
)
def test_spelling_makes_no_difference(spellings):
    table = pa.table({"name": ["Orla Venntry"] * 3 + ["Bram"], "value": [*spellings, None]})
    pairs, _ = found(table, explain=True, threshold=0.0001)
    assert pairs["0", "1"].fields["value"]["agreement"] == 1 > pairs["0", "2"].fields["value"]["agreement"]


def test_duplicates_are_told_from_relatives_and_idle_columns_do_no_harm(tmp_path):
    rng = random.Random(1)
    rows = [
        row | {"n": at, "key": f"{rng.getrandbits(64):x}7", "land": "here", "fax": "", "notes": notes}
        for at, row in enumerate(people())
        for notes in [" ".join(word(rng) for _ in range(rng.randint(1, 12)))]
    ]
    pairs, summary = found(written(tmp_path / "t.csv", rows))
    assert pairs.keys() == planted()
    assert summary.ignored_fields == {"n": "an id", "key": "an id", "land": "constant", "fax": "empty"}
    assert (summary.learnt, summary.metric, summary.threshold) == (True, "fields", 0.5)


def test_a_table_without_duplicates_has_no_groups():
    assert groups_of(pa.Table.from_pylist(people(copies=0))) == []


def test_a_group_may_be_far_larger_than_a_row_has_neighbours():
    rows = people(copies=0)
    rows += [rows[0] | {"id": f"0+{n}", "job": rows[0]["job"] + "s" * (n % 3)} for n in range(150)]
    assert groups_of(pa.Table.from_pylist(rows)) == [{"0", *(f"0+{n}" for n in range(150))}]


def test_a_group_is_no_chain():
    columns = {"a": ["Orla"] * 3, "b": ["Venntry"] * 3, "c": ["Signal Lane", None, "Old Quay"]}
    columns |= {name: [f"{name}ka", None, f"mu{name}"] for name in "defg"}
    rng = random.Random(3)
    table = pa.table({name: values + [word(rng) for _ in range(40)] for name, values in columns.items()})
    assert list(map(len, groups_of(table))) == [2]
    assert groups_of(table, linkage="connected") == [{"0", "1", "2"}]


def test_two_tables_pair_their_columns_by_name_or_content(tmp_path):
    rows, names = people(), {"id": "id", "born": "datum", "street": "adres", "first": "FIRST", "last": "Last"}
    ours = written(tmp_path / "a.csv", rows[:300])
    theirs = pd.DataFrame(rows[300:])[list(names)].rename(columns=names)
    pairs, summary = found(ours, against=theirs, best=True)
    assert pairs.keys() == planted()
    assert {(each["name"], each["against"]) for each in summary.fields} == names.items() - {("id", "id")}
    assert summary.ignored_fields == {"job": "no counterpart"}
    assert found(ours, against=theirs)[0].keys() == planted()


def test_tables_with_nothing_in_common_are_refused():
    with pytest.raises(lshdedup.LshdedupError, match=r"no column to compare.*--text-field"):
        found(pa.table({"a": ["Orla", "Bram"]}), against=pa.table({"b": ["17 99", "2 85"]}))


def test_sources_that_make_no_one_table_are_refused_or_named(tmp_path):
    table = written(tmp_path / "a.csv", people(10, 1))
    with pytest.raises(lshdedup.LshdedupError, match="no column that all the files have"):
        found([table, written(tmp_path / "b.csv", [{"x": "Orla", "y": "Bram"}])])
    (letter := tmp_path / "letter.txt").write_text("Dear Orla, the ferry is late.")
    assert "leaves out the documents that are none (1)" in run("find", table, letter, "--auto").stderr


def test_a_data_frame_loses_its_duplicates_by_the_keep_rule():
    frame = pd.DataFrame(people())
    assert list(lshdedup.deduplicate(frame, auto=True).index) == list(range(600))
    assert list(lshdedup.deduplicate(frame, auto=True, prefer=["*+"]).index) == list(range(100, 700))


def test_what_the_user_gives_holds():
    table = pa.Table.from_pylist(people())
    _, summary = found(table, text_fields=["last", "born"], threshold=0.9)
    assert ([each["name"] for each in summary.fields], summary.threshold) == (["last", "born"], 0.9)
    same_job = {(a, b) for row in people()[600:] if row["job"] for a, b in [(row["id"][:-1], row["id"])]}
    assert found(table, same=["field:job"])[0].keys() == same_job
    assert not found(table, shingle="char:3")[1].fields


def test_records_with_one_main_text_are_compared_as_texts():
    rng = random.Random(2)
    texts = [" ".join(word(rng) for _ in range(60)) for _ in range(30)]
    table = pa.table({"body": [*texts, texts[0]], "by": [word(rng) for _ in range(31)]})
    pairs, summary = found(table)
    assert (list(pairs), summary.fields) == ([("0", "30")], [])


def test_decisions_teach_what_the_table_cannot_show_and_a_baseline_teaches_nothing(tmp_path):
    rows = people(copies=200)
    rows += [
        row | {"id": row["id"] + "jr", "born": f"20{20 + n}-01-01"} for n, row in enumerate(rows[300:340])
    ]
    table, decisions = written(tmp_path / "t.csv", rows), tmp_path / "decisions.jsonl"
    juniors = [(str(n), f"{n}jr") for n in range(300, 340)]
    for verdict, right in ("kept", set()), ("duplicates", set(juniors)):
        lines = (json.dumps({"keep": a, "duplicates": [], verdict: [b]}) + "\n" for a, b in juniors[:20])
        decisions.write_text("".join(lines))
        wrong = found(table, decisions=[decisions])[0].keys() ^ (planted(200) | right)
        assert len(wrong) <= 2  # of the twenty that nobody has decided
        assert wrong <= set(juniors[20:])
    run("find", table, "--auto", "--decisions", baseline := tmp_path / "baseline.jsonl", "--accept")
    written(table, [*rows, rows[500] | {"id": "new", "job": ""}])
    assert list(found(table, decisions=[baseline])[0]) == [("500", "new")]


def test_the_command_explains_itself_and_gives_the_same_bytes_at_any_jobs(tmp_path):
    table = written(tmp_path / "t.csv", people(2500))
    one, other = (run("find", table, "--auto", "--explain", "-j", jobs) for jobs in (1, 3))
    assert one.stdout == other.stdout
    assert "similarity is a score from 0 to 1" in one.stderr
    for pair in map(json.loads, one.stdout.splitlines()):
        log_odds = sum(each["weight"] for each in pair["fields"].values())
        assert pair["similarity"] == pytest.approx(1 / (1 + 2.71828**-log_odds), abs=0.01)
        assert {"agreement": None, "weight": 0} in (pair["fields"]["street"], pair["fields"]["job"])
    lines = run("find", table, "--auto", "--explain", "--format", "csv").stdout.splitlines()
    assert {row["fields.born.agreement"] for row in csv.DictReader(lines)} == {"1.000000"}


def test_a_workbook_is_annotated(tmp_path):
    pd.DataFrame(people(40, 2)).to_excel(tmp_path / "t.xlsx", index=False)
    run("annotate", tmp_path / "t.xlsx", "--auto", "-o", tmp_path / "marked.xlsx")
    marked = pd.read_excel(tmp_path / "marked.xlsx", engine="openpyxl", dtype=str).dropna(
        subset="duplicate_of"
    )
    assert set(zip(marked["duplicate_of"], marked["id"], strict=True)) == planted(2)
    assert found(tmp_path / "marked.xlsx")[0].keys() == planted(2)
