"""A search that stores the shingles of its candidates alone gives what one that stores all of them does."""

import math
from functools import cache

import pytest

from lshdedup import Group, Match, Observer, Search, find_groups, find_pairs
from lshdedup.stages.screening import skimming
from tests.support import by_ids, edited, jaccard, prose, true_pairs, write_files

COUNT, WORDS = 500, 1000  # several tasks, so that some partners are read far apart


class Steps(Observer):
    """Does something once, between the two readings."""

    def __init__(self, between=lambda: None):
        self.between, self.read_again, self.warnings = between, [], []

    def begin(self, activity, total, unit):
        if activity == "Reading candidates":
            if not self.read_again:
                self.between()
            self.read_again.append(total)

    def warn(self, message, repeated=False):
        self.warnings.append(message)


@cache
def unrelated():
    return {f"docs/{n:03}.txt": prose(n, WORDS) for n in range(COUNT)}


@pytest.fixture
def texts(here, monkeypatch):
    monkeypatch.setattr(skimming, "LEAST_BYTES", 0)
    texts = dict(unrelated())
    first, second, third = (texts[f"docs/00{n}.txt"] for n in range(3))
    texts |= {
        "docs/000 beside it.txt": edited(first, 0, 5),
        "docs/far copy.txt": second,
        "docs/far edit é.txt": edited(third, 1, 9) + " naïve",
        "docs/repeats.txt": (texts["docs/003.txt"] + " ") * 3,
        "docs/old/004.txt": edited(texts["docs/004.txt"], 2),
        "docs/short.txt": "too short to be skimmed",
        "docs/short too.txt": "too short to be skimmed",
    }
    write_files(here, texts)
    return texts


def some_of(texts):
    """Those that can be in a pair: the others have no five words in common."""
    return {name: text for name, text in texts.items() if not "docs/005" <= name < "docs/999"}


def searched(steps, **options):
    with Search("docs", observer=steps, **options) as search:
        return list(search.pairs()), search.summary()


def test_the_pairs_are_exact_and_few_files_are_read_twice(texts):
    pairs, summary = searched(steps := Steps())
    assert by_ids(pairs) == pytest.approx(true_pairs(some_of(texts)), abs=1e-6)
    assert len(pairs) == 6
    assert summary.documents == summary.files_read == len(texts)
    assert 0 < sum(steps.read_again) < sum(map(len, texts.values())) / 2


@pytest.mark.parametrize(
    "options",
    [{}, {"explain": True}, {"same": ["numbers"]}, {"weights": "rarity"}, {"ignore": ["docs/001.txt"]}],
    ids=str,
)
def test_a_kept_index_gives_the_same_pairs(texts, options):
    assert find_pairs("docs", **options) == find_pairs("docs", index="index", **options)


def test_a_kept_index_gives_the_same_groups(texts):
    found, kept = ([each.as_json() for each in find_groups("docs", index=index)] for index in (None, "index"))
    assert found == kept
    assert {each["relation"] for group in found for each in group["duplicates"]} == {"identical", "similar"}


def test_a_file_that_changes_between_the_readings_is_compared_as_it_is_now(texts, here):
    changed = {"docs/far copy.txt": edited(texts["docs/499.txt"], 3, 4)}
    pairs, _ = searched(Steps(lambda: write_files(here, changed)))
    now = some_of(texts) | changed | {"docs/499.txt": texts["docs/499.txt"]}
    assert by_ids(pairs) == pytest.approx(true_pairs(now), abs=1e-6)
    assert ("docs/499.txt", "docs/far copy.txt") in {(each.a, each.b) for each in pairs}


def test_a_file_that_vanishes_between_the_readings_is_counted_and_explained(texts, here):
    pairs, summary = searched(steps := Steps((here / "docs/far copy.txt").unlink))
    assert len(pairs) == 5
    assert (summary.documents, summary.skipped) == (len(texts) - 1, 1)
    assert [each for each in steps.warnings if "far copy.txt" in each]


def test_what_is_not_plain_text_is_read_as_usual(texts, here):
    (here / "docs/page").write_text(
        f"<!doctype html><html><body><p>{texts['docs/499.txt']}</p></body></html>"
    )
    (here / "docs/broken").write_bytes(b"%PDF-1.4\n" + bytes(range(256)) * 40)
    (here / "docs/wordless").write_text("- " * 5000)
    pairs, summary = searched(steps := Steps())
    assert ("docs/499.txt", "docs/page", 1.0) in {(each.a, each.b, each.similarity) for each in pairs}
    assert summary.skipped_by_reason == searched(Steps(), index="index")[1].skipped_by_reason
    assert summary.skipped == 2
    assert len([each for each in steps.warnings if "broken" in each]) == 1


def test_a_reviewed_group_of_documents_that_share_no_bucket_is_measured(texts):
    names = [f"docs/{n}.txt" for n in range(100, 120)]
    with Search("docs", explain=True) as search:
        log = search.filter("clean", [Group(names[0], [Match(name, math.nan) for name in names[1:]])])
        removed = [row for batch in log for row in batch.to_pylist()]
    assert [row["similarity"] for row in removed] == [jaccard(texts[names[0]], texts[n]) for n in names[1:]]
    assert {row["relation"] for row in removed} == {"similar"}


def test_an_excerpt_is_found_in_a_file_that_shares_no_bucket(texts, here):
    write_files(here, {"docs/excerpt.txt": " ".join(texts["docs/250.txt"].split()[100:150])})
    assert ("docs/250.txt", "docs/excerpt.txt") in {
        (each.a, each.b) for each in find_pairs("docs", contained=True)
    }


def test_files_are_screened_without_what_is_ignored(texts, here):
    template = prose("template", 2 * WORDS)
    write_files(here, {"template.txt": template, "docs/form.txt": f"{template} {texts['docs/250.txt']}"})
    pairs = find_pairs("docs", ignore="template.txt")
    assert ("docs/250.txt", "docs/form.txt") in {(each.a, each.b) for each in pairs}
