"""`--ignore`: the shingles of a template count for nothing, and an index remembers them."""

import os
from itertools import combinations
from pathlib import Path

import pytest

from lshdedup import Index, LshdedupError, Search, UsageError, compare, find_groups, find_pairs
from tests.support import by_ids, edited, prose, run, shingle_list, write_files, write_records

TEMPLATE, LICENCE = prose("template", 400), prose("licence", 60)
ESSAY = prose("essay", 60)
TEXTS = {
    "docs/blank.txt": TEMPLATE,
    "docs/copied.txt": f"{LICENCE} {edited(ESSAY, 1)}",
    "docs/essay.txt": f"{TEMPLATE} {ESSAY}",
    "docs/other.txt": f"{TEMPLATE} {prose('other', 30)}",
}
IGNORE = ["template.txt", "licences"]


def own(text, shingle="word:5"):
    return set(shingle_list(text, shingle)).difference(
        *(shingle_list(each, shingle) for each in (TEMPLATE, LICENCE))
    )


def similarity(one, other, shingle="word:5"):
    return len(own(one, shingle) & own(other, shingle)) / len(own(one, shingle) | own(other, shingle))


def expected(threshold, shingle="word:5"):
    pairs = {frozenset(ids): similarity(*map(TEXTS.get, ids), shingle) for ids in combinations(TEXTS, 2)}
    return pytest.approx({ids: value for ids, value in pairs.items() if value >= threshold})


@pytest.fixture(autouse=True)
def files(here):
    write_files(here, TEXTS | {"template.txt": TEMPLATE, "licences/mit.md": LICENCE})


@pytest.mark.parametrize("shingle", ["word:5", "word:1", "char:9"])
def test_pairs_go_by_what_is_left(shingle):
    found = by_ids(find_pairs("docs", ignore=IGNORE, threshold=0.6, shingle=shingle, recall=0.9999))
    assert found == expected(0.6, shingle)
    assert found.keys() == {frozenset(("docs/copied.txt", "docs/essay.txt"))}


def test_a_document_with_nothing_left_is_counted_and_stays():
    done = run("filter", "docs", "--ignore", "template.txt", "-o", "out", "--strict")
    assert "Skipped 1: 1 only ignored text" in done.stderr
    assert sorted(os.listdir("out")) == ["blank.txt", "copied.txt", "essay.txt", "other.txt"]


def test_documents_that_differ_only_in_ignored_text_are_similar_and_not_the_same():
    texts = {"whole": f"{TEMPLATE} {ESSAY}", "short": f"{TEMPLATE[TEMPLATE.index(' ', 900) :]} {ESSAY}"}
    [group] = find_groups(texts, ignore="template.txt")
    [match] = group.duplicates
    assert (match.similarity, match.relation) == (1, "similar") and "words" in match.differs
    with Index("idx", ignore=Path("template.txt")) as index:
        index.update(texts)
    assert find_pairs(index="idx", same=["text"]) == []


def test_compare():
    one, other = TEXTS["docs/essay.txt"], TEXTS["docs/copied.txt"]
    found = compare(one, other, ignore=IGNORE)
    assert found.similarity == pytest.approx(similarity(one, other))
    assert found.a_in_b == pytest.approx(len(own(one) & own(other)) / len(own(one)))


def test_the_options_for_records_and_folders_do_not_spoil_the_template(here):
    write_records(here / "rows.dat", [{"id": id, "body": text} for id, text in TEXTS.items()])
    options = {"read_as": "jsonl", "text_fields": ["body"], "include": ["*.dat"], "min_words": 61}
    assert by_ids(find_pairs("rows.dat", ignore=IGNORE, threshold=0.6, **options)) == expected(0.6)


def test_an_index_remembers_them_when_they_are_gone():
    find_pairs("docs/essay.txt", index="idx", ignore=IGNORE, threshold=0.6)
    assert by_ids(find_pairs("docs/copied.txt", index="idx", ignore=IGNORE[::-1])) == expected(0.6)
    os.unlink("template.txt")
    assert by_ids(find_pairs("docs/other.txt", index="idx")) == expected(0.6)
    with Index("idx") as index:
        assert [os.path.basename(each) for each in index.info()["ignored"]] == IGNORE
        assert [(each.id, each.similarity) for each in index.query(TEXTS["docs/other.txt"])] == [
            ("docs/other.txt", 1)
        ]
        assert next(index.query_texts([TEMPLATE])).skipped.startswith("only ignored text")
        [answer] = index.query_files("docs/other.txt")
        assert [each.similarity for each in answer.matches] == [1]


def test_an_index_refuses_to_ignore_other_text_until_it_is_rebuilt():
    find_pairs("docs", index="plain")
    with pytest.raises(LshdedupError, match="made with no --ignore"):
        find_pairs(index="plain", ignore=IGNORE)
    find_pairs("docs", index="idx", ignore="template.txt")
    with pytest.raises(LshdedupError, match="now names other text"):
        find_pairs("docs", index="idx", ignore=IGNORE)
    with Search("docs", index="idx", ignore=IGNORE, rebuild=True, threshold=0.6) as search:
        assert by_ids(search.pairs()) == expected(0.6)


def test_an_index_that_has_lost_them_asks_for_them_again():
    find_pairs("docs/essay.txt", index="idx", ignore=IGNORE, threshold=0.6)
    [stored] = Path("idx/ignored").iterdir()
    stored.write_bytes(b"damaged")
    with pytest.raises(LshdedupError, match=r"Give --ignore .*template\.txt"):
        find_pairs("docs/copied.txt", index="idx")
    assert by_ids(find_pairs("docs/copied.txt", index="idx", ignore=IGNORE)) == expected(0.6)


def test_refusals(here):
    write_files(here, {"empty.txt": "", "broken.pdf": b"%PDF-1.7\n%\xe2\xe3\n1 0 obj\n\0"})
    for name, message in {
        "empty.txt": "no words",
        "broken.pdf": "cannot read broken.pdf",
        "none": "none",
    }.items():
        with pytest.raises(LshdedupError, match=message):
            find_pairs("docs", ignore=name)
    for options in ({"metric": "hamming", "max_distance": 1}, {"same": ["text"]}):
        with pytest.raises(UsageError, match="--ignore"):
            find_pairs("docs", ignore=IGNORE, **options)
    with Search("docs", ignore=IGNORE) as search, pytest.raises(UsageError, match="--ignore"):
        search.check_output("licences/mit.md")
