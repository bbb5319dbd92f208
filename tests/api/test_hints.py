"""When a search finds nothing, one hint says what to try next."""

from lshdedup import Search
from tests.support import prose, write_records

UNRELATED = {f"d{number}": prose(number) for number in range(4)}


def hints(texts, results=Search.pairs, **options):
    with Search(texts, **options) as search:
        list(results(search))
        return search.summary().hints


def test_each_hint_leads_to_the_next():
    [first], [second] = hints(UNRELATED), hints(UNRELATED, auto=True)
    assert "--auto" in first and "passages" in second
    assert "tune" in hints(UNRELATED, threshold=0.7)[0] and hints(UNRELATED, threshold=0.5) == [second]
    assert hints(UNRELATED, Search.groups) == [first]


def test_documents_of_unequal_length_suggest_containment_first():
    texts = UNRELATED | {"book": prose("book", 1000)}
    assert "--contained" in hints(texts)[0] and "--contained" not in hints(texts, contained=True)[0]


def test_a_likelier_cause_is_the_only_hint():
    [hint] = hints({"a": "red shoes", "b": "red shoe"})
    assert "--shingle char:3" in hint


def test_no_hint_when_something_is_found_or_nothing_could_be(tmp_path):
    assert hints(UNRELATED | {"copy": UNRELATED["d0"]}) == []
    assert hints({"alone": prose(0)}) == []
    assert hints(UNRELATED, same=["text"]) == []
    assert hints(UNRELATED, index=tmp_path / "idx", new=True) == []


def test_two_tables_with_few_pairs_are_pointed_to_auto(tmp_path):
    def table(name, words):
        texts = {f"{name}{row}": prose(f"{name}{row}", words) for row in range(20)}
        return write_records(tmp_path / f"{name}.jsonl", texts | {name: prose(0, words)})

    left, right = table("a", 4), table("b", 4)
    [hint] = hints(left, against=right)
    assert "--auto" in hint and "--best" in hint
    assert hints(left, against=right, shingle="char:3", threshold=0.49, weights="rarity") == []
    assert hint not in hints(left, Search.groups, against=right) + hints(left)


def test_matches_that_crowd_at_the_threshold_point_to_auto():
    def twins(words):
        originals = {f"a{n}": prose(n) for n in range(10)}
        return originals | {f"b{n}": f"{prose(n)} {prose(-n - 1, words)}" for n in range(10)}

    [hint] = hints(twins(20))  # 96 of 116 shingles
    assert "--auto" in hint and hints(twins(20), Search.groups) == [hint]
    assert hints(twins(2)) == hints(twins(20), threshold=0.8) == []
