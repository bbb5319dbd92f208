import json
import math
import subprocess
import sys
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from click.testing import CliRunner

from lshdedup import LshdedupError, Search, UsageError, tune
from lshdedup.cli.main import main
from lshdedup.cli.text.tables import display_width
from lshdedup.results.tuning import survey
from tests.support import edited, families_of_texts, prose, run, true_pairs, write_records


def table(*arguments):
    done = CliRunner().invoke(
        main, ["tune", "--format", "table", *map(str, arguments)], env={"COLUMNS": "80"}
    )
    assert done.exit_code == 0, done.exception
    assert max(map(display_width, done.stdout.splitlines())) <= 80
    return done.stdout


def test_a_pipe_gets_one_line_of_unrounded_json():
    done = run("tune", "--construction", "or:4,and:4,and:4,or:4", "--near", 0.8, "--far", 0.2)
    (found,) = done.lines
    curve = {point["similarity"]: point["probability"] for point in found["curve"]}
    assert (found["hashes"], found["approximate_threshold"], len(curve)) == (256, None, 21)
    assert (round(curve[0.8], 7), round(curve[0.2], 7)) == (0.9999996, 0.0008715)
    assert found["sensitivity"] == {
        "before": {"d1": 0.2, "d2": 0.8, "p1": 0.8, "p2": 0.2},
        "after": pytest.approx({"d1": 0.2, "d2": 0.8, "p1": curve[0.8], "p2": curve[0.2]}),
    }


def test_the_textbook_threshold_and_the_true_midpoint():
    tuning = tune(bands=30, rows=5)
    assert round(tuning.approximate_threshold, 2) == 0.51
    assert tuning.midpoint == pytest.approx((1 - 0.5 ** (1 / 30)) ** (1 / 5))


def test_two_bands_of_two_rows_in_closed_form():
    tuning = tune(threshold=0.5, bands=2, rows=2, documents=100, unrelated=0.1)  # the curve is 2s² - s⁴
    below = 2 / 3 * 0.5**3 - 0.5**5 / 5
    assert tuning.fixed_point == pytest.approx((math.sqrt(5) - 1) / 2)
    assert tuning.false_positive_area == pytest.approx(below)
    assert tuning.false_negative_area == pytest.approx(0.5 - (2 / 3 - 1 / 5 - below))
    assert tuning.expected_candidates == pytest.approx(4950 * 0.0199)
    assert tune(bands=7, rows=1).fixed_point is None


def test_hashes_needed():
    assert tune(error=0.05).hashes_needed == 2952  # 800 ln 40
    assert tune(error=0.1, confidence=0.99).hashes_needed == 1060  # 200 ln 200


def test_the_sensitivity_of_each_family():
    def before(**options):
        return tuple(vars(tune(**options).sensitivity["before"]).values())

    assert before(metric="cosine", near=0.5, far=0) == pytest.approx((60, 90, 2 / 3, 1 / 2))
    assert before(metric="hamming", length=64, max_distance=4) == (4, 16, 60 / 64, 48 / 64)
    *_, p1, p2 = before(metric="euclidean", max_distance=1, near=2, far=8)  # buckets are 4 wide
    assert p1 >= 1 / 2 and p2 <= 1 / 3


def test_a_distance_metric_has_its_curve_by_distance_too():
    tuning = tune(metric="hamming", length=10, max_distance=2, bands=1, rows=1)
    assert np.array(tuning.distance_curve) == pytest.approx(np.array([(d, 1 - d / 10) for d in range(11)]))
    assert tuning.distances["midpoint"] == pytest.approx(5)


@pytest.mark.parametrize(
    "arguments",
    [
        "-t 1",
        "-t 0.01 --documents 1",
        "--bands 1 --rows 1",
        "--construction or:8192,and:2",
        "--metric cosine -t 1 --documents 1000000000",
        "--metric hamming --length 1 --max-distance 0",
        "--hex --length 64 --max-distance 3 --documents 9",
        "--metric hamming --length 8 --max-distance 20 --bands 2",
        "--metric euclidean --max-distance 0 --documents 9",
        "--metric euclidean --max-distance 1e-7 --bands 1 --rows 1",
        "--metric euclidean --max-distance 12345678 --error 0.01",
        "--metric euclidean -t 0.5 --bands 500 --rows 1",
    ],
)
def test_extreme_plans_can_be_drawn_and_are_valid_json(arguments):
    assert table(*arguments.split()).count("▲") == 2
    json.loads(CliRunner().invoke(main, ["tune", *arguments.split()]).stdout, parse_constant=pytest.fail)


def test_the_table_states_the_plan_and_its_assumption():
    shown = " ".join(table("--documents", 1000).split())
    assert "21 bands of 6 rows" in shown and "0.50 0.2816" in shown
    assert "assuming that all pairs are at similarity 0.05" in shown


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metric": "hamming", "max_distance": 3}, "--length N"),
        ({"metric": "euclidean"}, "needs --max-distance"),
        ({"length": 64}, "goes with --metric hamming"),
        ({"documents": 0}, "--documents must be"),
        ({"error": 0}, "--error must be"),
        ({"error": 0.1, "confidence": 95}, "such as 0.95"),
        ({"confidence": 0.9}, "goes with --error"),
        ({"near": 0.2, "far": 0.8}, "must be closer"),
        ({"far": math.nan}, "from 0 to 1"),
        ({"plot": "curve.pdf"}, ".svg or .png"),
        ({"sources": {"a": "text"}, "unrelated": 0.1}, "stand in for a source"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(UsageError, match=message):
        tune(**options)


def test_a_small_source_is_counted_exactly(here):
    texts = families_of_texts(4) | {"far": edited(prose("0 0"), 1, 9)}
    tuning = tune(write_records(here / "posts.jsonl", texts), threshold=0.75)
    assert tuning.survey.exact and tuning.documents == 17
    assert 0.75 in [level.threshold for level in tuning.survey.levels]
    for level in tuning.survey.levels:
        truth, example = true_pairs(texts, level.threshold), level.example
        assert level.pairs == len(truth)
        assert example.similarity == min(truth.values()) == truth[frozenset((example.a, example.b))]
        assert example.text_a.strip("…") in texts[example.a] and example.text_b.strip("…") in texts[example.b]
        assert (example.text_a == example.text_b) == (example.similarity == 1)
    chances = (1 - (1 - s**tuning.rows) ** tuning.bands for s in true_pairs(texts, 0.001).values())
    assert tuning.expected_candidates == pytest.approx(sum(chances))


@pytest.mark.parametrize(
    ("budget", "is_whole", "tolerance"), [(10_000_000, True, 0.01), (15_000, False, 0.15)]
)
def test_rare_pairs_in_a_large_source_are_estimated(monkeypatch, budget, is_whole, tolerance):
    monkeypatch.setattr(survey, "_BUDGET", budget)
    texts = families_of_texts(300)
    found = tune(texts).survey
    assert not found.exact and (found.sampled == 1200) == is_whole
    sets = [{tuple(words[at : at + 5]) for at in range(96)} for words in map(str.split, texts.values())]
    similarities = [
        len(a & b) / len(a | b) for at in range(0, 1200, 4) for a, b in combinations(sets[at : at + 4], 2)
    ]
    for level in found.levels:
        true_count = sum(similarity >= level.threshold for similarity in similarities)
        assert level.pairs == pytest.approx(true_count, rel=tolerance)
    assert tune(texts, jobs=1).survey == found


def test_vectors_get_the_plan_that_find_chooses_by_cost_and_a_fair_sample(here):
    vectors = np.random.default_rng(0).normal(size=(20_000, 32))
    vectors[:1000] = vectors[1000:2000] * 2
    np.save("vectors.npy", vectors)
    with Search("vectors.npy", threshold=0.9) as search:
        list(search.pairs())
        planned = search.summary().plan["construction"]
    tuning = tune("vectors.npy", threshold=0.9)
    assert tuning.construction == planned != tune(metric="cosine", threshold=0.9).construction
    assert 1000 <= tuning.survey.sampled < 20_000
    assert tuning.survey.levels[0].pairs == pytest.approx(1000, rel=0.25)


def test_an_index_is_surveyed_and_left_as_it_was(here):
    write_records(here / "prints.jsonl", {"a": "00ff00ff", "b": "00ff00fc", "c": "12345678"})
    with Search("prints.jsonl", index="work.idx", hex=True, max_distance=2):
        pass
    before = {path: path.read_bytes() for path in (here / "work.idx").rglob("*") if path.is_file()}
    shown = table("--index", "work.idx")
    assert "--max-distance 1: no pairs" in shown and "--max-distance 2: 1 pair" in shown
    assert "b  00ff00fc" in shown
    assert before == {path: path.read_bytes() for path in before}


def test_a_source_is_shown_before_the_curve(here):
    shown = table(write_records(here / "posts.jsonl", {"first": "Nike shoes", "second": "NIKE shoes!"}))
    assert shown.startswith("Pairs at each threshold")
    assert shown.index("second  NIKE shoes!") < shown.index("Chance of becoming a candidate")
    assert table().startswith("Chance of becoming a candidate")


def test_examples_cannot_disturb_the_terminal(here):
    text = "\x1b[2J" + "图书馆周末开放" * 30
    shown = table(write_records(here / "posts.jsonl", {"\x1b[31m": text, "长" * 50: text}))
    assert "\x1b" not in shown and "\\x1b[2J图书馆" in shown


def test_a_source_without_documents_is_an_error(here):
    with pytest.raises(LshdedupError, match="no document"):
        tune(here)


def test_plots(here):
    tune(plot="one.svg"), tune(plot="two.svg"), tune(metric="euclidean", max_distance=2, plot="curve.PNG")
    assert "threshold 0.8" in set(ElementTree.parse("one.svg").getroot().itertext())
    assert (here / "one.svg").read_bytes() == (here / "two.svg").read_bytes()
    assert (here / "curve.PNG").read_bytes().startswith(b"\x89PNG")


def test_a_plot_is_not_written_over_an_input(here):
    (here / "drawing.svg").write_text("a few words")
    with pytest.raises(UsageError, match="one of the inputs"):
        tune(here, plot="drawing.svg")
    assert (here / "drawing.svg").read_text() == "a few words"


def test_a_plot_without_matplotlib_names_the_extra(here, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(LshdedupError, match=r"\.\[plot\]"):
        tune(plot="curve.svg")


def test_help_does_not_wait_for_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "lshdedup", "tune", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--plot" in done.stdout and "numpy" not in done.stderr
