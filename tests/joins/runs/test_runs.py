"""Passages against brute force, and against texts whose shared parts are known."""

import json
import random
import unicodedata
from collections import defaultdict
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lshdedup import Observer, PassageSearch, UsageError, find_passages
from lshdedup.joins.runs import growing, windows
from tests.support import ROOT, edited, prose, run, words_of, write_files, write_records

# Spellings that fold to one word, in scripts whose characters take from one to four bytes.
WORDS = [
    "a",
    "A",
    "b",
    "straße",
    "STRASSE",
    "é",
    "e\u0301",
    "да",
    "ＤＡ",
    "da",
    "水",
    "𠀀",
    "ก",
    "が",
    "か\u3099",
]
GAPS = [" ", " ", ", ", "\r\n", " — ", " 😀 ", "\u00ad ", "\t"]
pieces = st.lists(st.tuples(st.sampled_from(WORDS), st.sampled_from(GAPS)), max_size=6)


@st.composite
def corpora(draw):
    """Texts that are made of the same few phrases, so that they share and repeat much."""
    phrases = ["".join(word + gap for word, gap in draw(pieces)) for _ in range(4)]
    texts = st.lists(st.sampled_from([*phrases, "x ", "y "]), max_size=5).map("".join)
    return {f"d{number}": text for number, text in enumerate(draw(st.lists(texts, min_size=2, max_size=5)))}


def in_words(text, start, end):
    first = len(words_of(text[:start]))
    inside = words_of(text[start:end])
    assert inside == words_of(text)[first : first + len(inside)]  # so no word is cut in two
    return range(first, first + len(inside))


def shared_windows(texts, length, common):
    """For each pair, the places in both of every window that is not common."""
    places = defaultdict(list)
    for id, text in texts.items():
        words = words_of(text)
        for start in range(len(words) - length + 1):
            places[tuple(words[start : start + length])].append((id, start))
    shared = defaultdict(list)
    for held in places.values():
        if len({id for id, _ in held}) <= common:
            for (a, i), (b, j) in combinations(held, 2):
                if a != b:
                    shared[a, b].append((i, j))
    return shared


@settings(max_examples=80)
@given(corpora(), st.integers(1, 6), st.integers(2, 5))
def test_every_shared_run_lies_inside_a_passage(texts, length, common):
    shared = shared_windows(texts, length, common)
    found = find_passages(texts, min_length=length, common=common, quote=True, jobs=1)
    assert [(pair.a, pair.b) for pair in found] == sorted(shared)
    for pair in found:
        a, b = texts[pair.a], texts[pair.b]
        boxes = [(in_words(a, p.a_start, p.a_end), in_words(b, p.b_start, p.b_end)) for p in pair.passages]
        for i, j in shared[pair.a, pair.b]:
            assert any({i, i + length - 1} <= {*x} and {j, j + length - 1} <= {*y} for x, y in boxes)
        for passage, (x, y) in zip(pair.passages, boxes, strict=True):
            assert (passage.text, passage.words) == (a[passage.a_start : passage.a_end], len(x))
            assert any(i in x and j in y for i, j in shared[pair.a, pair.b])
        for text, covered, side in ((a, pair.a_covered, 0), (b, pair.b_covered, 1)):
            assert covered == len({word for box in boxes for word in box[side]}) / len(words_of(text))


def quotes(texts, **options):
    return {
        (pair.a, pair.b): [each.text for each in pair.passages]
        for pair in find_passages(texts, quote=True, **options)
    }


def test_twenty_words_are_a_passage_and_nineteen_are_not():
    long, short = prose("long", 20), prose("short", 19)
    texts = {"a": f"{prose(1)} {long} {prose(2)} {short}", "b": f"{short} {prose(3)} {long}"}
    assert quotes(texts) == {("a", "b"): [long]}


def test_a_passage_extends_over_small_edits_but_not_over_large_ones():
    seed, before, after, far = prose("seed", 25), prose("before", 8), prose("after", 15), prose("far", 15)
    lifted = f"{before} changed {seed} {prose('inserted', 12)} {after}"
    texts = {
        "essay": f"{prose(1)} {lifted} {prose('own', 13)} {far}",
        "book": f"{prose(2)} {before} original words {seed} {after} {far}",
    }
    assert quotes(texts) == {("essay", "book"): [lifted]}


def test_a_stock_phrase_nearby_does_not_join_a_passage():
    seed = prose("seed", 25)
    texts = {name: f"{seed} {prose(name, 6)} as well as {prose(name * 2)}" for name in "ab"}
    assert quotes(texts) == {("a", "b"): [seed]}


def test_swapped_and_repeated_passages_each_have_their_place():
    one, two = prose(1, 30), prose(2, 40)
    texts = {"a": f"{one} {two} {prose(3)} {one}", "b": f"{two} {one}"}
    (pair,) = find_passages(texts)
    assert [(each.words, each.b_start) for each in pair.passages] == [
        (30, len(two) + 1),
        (40, 0),
        (30, len(two) + 1),
    ]
    assert (pair.a_covered, pair.b_covered) == (0.5, 1)


def test_endless_repetition_is_covered_by_few_passages():
    line = prose("line", 25)
    texts = {
        "zeros": "0 " * 200_000,
        "more zeros": "0 " * 300_000,
        **{name: " ".join(f"{line} {prose(f'{name} {n}', 40)}" for n in range(500)) for name in ("x", "y")},
    }
    zeros, logs = find_passages(texts)
    assert (len(zeros.passages), zeros.a_covered, zeros.b_covered) == (1, 1, 1)
    assert (len(logs.passages), logs.a_covered, logs.b_covered) == (500, 25 / 65, 25 / 65)


def test_a_common_passage_starts_no_pair_and_is_counted():
    licence, lifted = prose("licence", 40), prose("lifted", 30)
    texts = {f"d{n}": f"{licence} only{n} {prose(n, 30)}" for n in range(101)}
    texts |= {name: f"{texts[name]} {lifted}" for name in ("d3", "d7")}
    with PassageSearch(texts, quote=True) as search:
        assert [(each.a, each.b, each.passages[0].text) for each in search.pairs()] == [("d3", "d7", lifted)]
        summary = search.summary()
    assert (summary.pairs, summary.passages, summary.common_passages) == (1, 1, 1)
    assert len(find_passages(texts, common=101)) == 101 * 100 / 2


def test_against_pairs_sources_with_references_alone(here):
    text = prose(1, 30)
    write_files(here, dict.fromkeys(["all/essays/1", "all/essays/2", "all/book", "all/copy"], text))
    wanted = [(f"all/essays/{n}", f"all/{name}") for n in "12" for name in ("book", "copy")]
    assert list(quotes("all/essays", against="all")) == wanted
    assert list(quotes("all", against="all/essays")) == sorted(pair[::-1] for pair in wanted)


def test_ignored_words_count_for_nothing(here):
    first, second, lifted = prose("first", 12), prose("second", 12), prose("lifted", 20)
    form = f"{first} Smith {second}"
    essays = {"a": f"{form} {lifted} {prose(1)}", "b": f"{form} {lifted}", "c": f"{form} {lifted[:40]}"}
    write_files(here / "essays", essays | {"form": f"{first} NAME {second}"})
    assert len(quotes("essays")) == 3
    assert quotes("essays", ignore="essays/form") == {("essays/a", "essays/b"): [lifted]}


def test_ignoring_a_text_that_is_too_short_is_warned_of(here, caplog):
    write_files(here, {"a": prose(1), "b": prose(1), "title": "An essay"})
    assert len(find_passages(["a", "b"], ignore="title")) == 1
    assert "nothing is ignored" in caplog.text


@pytest.mark.parametrize(("files", "why"), [({}, "holds no document"), ({"blank": "..."}, "1 no words")])
def test_references_without_text_do_not_pass_for_an_all_clear(here, caplog, files, why):
    (here / "sources").mkdir()
    write_files(here / "sources", files)
    assert find_passages({"essay": prose(1)}, against="sources") == []
    assert "nothing was compared" in caplog.text and why in caplog.text


def test_a_common_passage_with_a_rarer_word_after_it_pairs_until_it_is_ignored(here):
    write_files(here, {"licence": (licence := prose("licence", 40))})
    texts = {f"d{n}": f"{licence} word{n % 5} {prose(n)}" for n in range(6)}
    assert quotes(texts, common=5) == {("d0", "d5"): [f"{licence} word0"]}
    assert quotes(texts, common=5, ignore="licence") == {}


def test_offsets_cut_the_passage_out_of_the_text_of_every_format():
    kinds = "docx", "epub", "html", "odt", "pdf", "rtf", "txt"
    files = [ROOT / f"tests/sources/fixtures/lighthouse.{kind}" for kind in kinds]
    found = find_passages(files, quote=True)
    assert len(found) == len(files) * (len(files) - 1) / 2
    pair = next(each for each in found if each.a.endswith("docx") and each.b.endswith("pdf"))
    a, b = (run("text", name).stdout for name in (pair.a, pair.b))
    for each in pair.passages:
        assert a[each.a_start : each.a_end] == each.text
        assert words_of(b[each.b_start : each.b_end])[-5:] == words_of(each.text)[-5:]


def test_scripts_without_spaces_pair_however_they_are_composed():
    lifted = "がぎぐげござじずぜぞだぢづでどばびぶべぼ"
    texts = {"a": f"春夏秋冬。{lifted}！東西", "b": unicodedata.normalize("NFD", f"南北{lifted}")}
    ((passage,),) = (pair.passages for pair in find_passages(texts))
    assert (passage.a_start, passage.a_end, passage.b_start, passage.b_end) == (5, 25, 2, 42)


def test_results_do_not_depend_on_how_the_work_is_cut(here, monkeypatch):
    rng, stock = random.Random(1), [prose(seed, 30) for seed in range(40)]
    texts = {f"d{n}": " ".join(edited(rng.choice(stock), n) for _ in range(4)) for n in range(150)}
    write_records(here / "all.jsonl", texts)
    whole = find_passages("all.jsonl", min_length=8, jobs=1)
    monkeypatch.setattr(windows, "_USUAL_WINDOWS", 2000)
    monkeypatch.setattr(growing, "_TASK_WORDS", 3000)
    monkeypatch.setattr(growing, "_BATCH", 3)
    monkeypatch.setattr("lshdedup.joins.runs.hits._BYTES_A_HIT", 1 << 23)
    assert find_passages("all.jsonl", min_length=8, jobs=3, memory="256MB") == whole
    assert [(pair.a, pair.b) for pair in whole] == sorted(
        shared_windows(texts, 8, 100), key=lambda pair: [int(id[1:]) for id in pair]
    )


def test_each_step_shows_its_progress():
    class Steps(Observer):
        left = {}  # noqa: RUF012

        def begin(self, activity, total, unit):
            self.activity, self.left[activity] = activity, total

        def advance(self, amount):
            self.left[self.activity] -= amount

    with PassageSearch({"a": prose(1), "empty": "", "b": prose(1)}, observer=Steps()) as search:
        assert len(list(search.pairs())) == 1
    assert "Aligning passages" in Steps.left and set(Steps.left.values()) == {0}


@pytest.mark.parametrize(
    "options",
    [{"min_length": 0}, {"common": 1}, {"threshold": 0.5}, {"shingle": "char:3"}, {"set_field": "x"}],
)
def test_options_that_mean_nothing_here_are_refused(options):
    with pytest.raises(UsageError, match=next(iter(options)).replace("_", "-")):
        find_passages({"a": "text"}, **options)


def test_the_command_prints_what_the_library_finds(here):
    one, two = prose(1, 30), f'«{prose(2, 15)}»\n"\x1b[31m\\ {prose(3, 10)}'
    texts = {'a "1"': f"{one} {prose(4)} {two}", "b\x1b": f"{two} {prose(5)} {one}", "ç": one, "d": "other"}
    write_records(here / "all.jsonl", texts)
    done = run("passages", "all.jsonl", "--quote", "--stats", "stats.json", "--fail-if-found", expect=4)
    wanted = [pair.as_json() for pair in find_passages("all.jsonl", quote=True)]
    assert done.lines == [
        each | {key: round(each[key], 6) for key in ("a_covered", "b_covered")} for each in wanted
    ]
    assert "Found 4 passages of 20 words or more in 3 pairs" in done.stderr
    assert json.loads((here / "stats.json").read_text())["passages"] == 4

    for _ in range(2):  # the second replaces the first
        run("passages", "all.jsonl", "--format", "table", "-o", "table.txt")
    table = (here / "table.txt").read_text()
    assert "\x1b" not in table and "100% of ç" in table.split("\n\n")[0] and f"> {one[:50]}" in table
