"""The stored format: old indexes keep opening, other programs can read them, and `info` tells the truth."""

import os
import re
import shutil
from pathlib import Path

import duckdb
import pyarrow.parquet as pq
import pytest

from lshdedup import Index
from lshdedup.index.manifest import FORMAT_VERSION
from tests.index import sample
from tests.index.builders import TEXTS, Listener, forget, info, manifest, search, update, write
from tests.support import ROOT, edited, prose, shingle_list, true_pairs

PAGE = (ROOT / "docs/index-format.md").read_text()


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_an_index_of_every_format_opens_answers_and_updates(here, version):
    shutil.copytree(sample.sample_path(version), "idx")
    described = info()
    assert (described["health"], described["documents"], described["skipped"]) == ("verified", 5, 1)
    known = {frozenset(("counting", "counting-on")): 196 / 198, frozenset(("ferry", "ferry-loud")): 1}
    assert search().found == pytest.approx(known)
    assert search(new=True).found == {}

    # These match only if today's hashes are the stored ones.
    with Index("idx", observer=(heard := Listener())) as index:
        found = [(match.id, match.similarity) for match in index.query(sample.COUNTING + " and")]
        assert found == [("counting-on", pytest.approx(197 / 198)), ("counting", pytest.approx(196 / 197))]
        assert [match.id for match in index.query(sample.TEXTS["scripts"])] == ["scripts"]
    assert not heard.warnings
    more = {"ferry.txt": sample.TEXTS["ferry"] + " today"}
    write(more)
    new = search("ferry.txt", new=True).found
    assert new == pytest.approx({frozenset(("ferry.txt", id)): 11 / 12 for id in ("ferry", "ferry-loud")})
    assert search(sample.TEXTS, new=True).found == {}
    assert search().found == pytest.approx(true_pairs(sample.TEXTS | more))


def test_the_page_names_every_key_and_column(here):
    write(TEXTS)
    search("docs", new=True)
    stored = manifest()
    names = {*stored, *stored["parts"][0], *stored["catalog"], *stored["scheme"], *stored["target"]}
    for path in Path("idx").glob("*/*.parquet"):
        names |= set(pq.read_schema(path).names)
    assert not {name for name in names if f"`{name}`" not in PAGE}
    assert not {name for name in os.listdir("idx") if name not in PAGE}


def test_the_documented_queries_run_in_duckdb(here):
    texts = TEXTS | {f"docs/{number}.txt": prose(number) for number in range(20)}
    write(texts)
    update("docs")
    os.unlink("docs/0.txt")  # its row stays in the part, dead
    update("docs")
    signatures, live = (sql.replace("work.idx", "idx") for sql in re.findall(r"```sql\n(.*?)```", PAGE, re.S))
    by_id = dict(duckdb.sql(signatures).fetchall())
    assert by_id.keys() == texts.keys() and {len(each) for each in by_id.values()} == {128}
    assert by_id["docs/a.txt"] == by_id["docs/sub/c.txt"] != by_id["docs/d.txt"]
    assert duckdb.sql(live).fetchall() == [(name, name, 100, 96) for name in sorted(texts)[1:]]


@pytest.mark.parametrize("sketch", ["one-permutation", "classic"])
@pytest.mark.parametrize("words", [12, 400])
def test_info_counts_shingles_and_estimates_the_distinct_ones(here, sketch, words):
    texts = {
        f"docs/{number}.txt": edited(prose(number // 3, words), number, number % 2) for number in range(30)
    }
    write(texts | {"docs/gone.txt": prose("gone", 3 * words), "docs/blank.txt": "?"})
    update("docs", sketch=sketch, hashes=2048)
    forget("docs/gone.txt")
    sets = [set(shingle_list(text)) for text in texts.values()]
    described = info()
    assert (described["documents"], described["shingles"]) == (30, sum(map(len, sets)))
    assert described["distinct_shingles"] == pytest.approx(len(set().union(*sets)), rel=0.09)  # 4 sigma
    assert described["skipped_documents"] == [{"id": "docs/blank.txt", "reason": "no words", "detail": ""}]
    assert described["sources"] == [(here / "docs").as_posix()]
