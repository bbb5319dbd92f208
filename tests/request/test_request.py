"""Options from flags, variables, a config file and keywords, and what cannot go together."""

import inspect
import io

import pytest

import lshdedup
from lshdedup import Search, UsageError, find_groups, find_pairs, find_passages
from lshdedup.cli.main import main
from lshdedup.request.conflicts import RULES
from lshdedup.request.options import OPTIONS
from tests.keywords_reference import keywords
from tests.support import ROOT, families_of_texts, prose, run, true_pairs, write_files, write_records

TEXTS = families_of_texts(3)


@pytest.fixture
def docs(here):
    return write_files(here / "docs", {f"{id}.txt": text for id, text in TEXTS.items()})


def test_the_typed_keywords_are_those_declared():
    assert (ROOT / "lshdedup/api/keywords.py").read_text() == keywords(), "run `make docs`"


def test_every_rule_names_declared_options():
    for rule in RULES:
        assert rule.subject in {"", *OPTIONS, *main.commands}
        assert set(rule.others.split()) <= OPTIONS.keys()


@pytest.mark.parametrize("passages", [[], ["--passages", "20"]])
def test_shared_settings_for_the_other_kind_of_report_lapse(docs, here, monkeypatch, passages):
    (here / "shared.toml").write_text("common = 50\nkeep = 'newest'\n")
    monkeypatch.setenv("LSHDEDUP_THRESHOLD", "0.7")
    run("report", "docs", "--config", "shared.toml", *passages, "-o", "page.html")
    assert "d0-1.txt" in (here / "page.html").read_text()


@pytest.mark.parametrize(
    ("flags", "named"),
    [(["--common", "50"], "--passages N"), (["--passages", "20", "-t", "0.7"], "--threshold")],
)
def test_typed_flags_for_the_other_kind_of_report_are_refused(docs, flags, named):
    assert named in run("report", "docs", *flags, "-o", "page.html", expect=2).stderr


def test_a_refusal_says_where_a_value_came_from(docs, here, monkeypatch):
    (here / "shared.toml").write_text("same = ['text']\n")
    monkeypatch.setenv("LSHDEDUP_CONTAINED", "1")
    said = run("groups", "docs", "--config", "shared.toml", expect=2).stderr
    assert "--same comes from --config" in said and "--contained comes from LSHDEDUP_CONTAINED" in said


def test_a_refusal_names_the_index_that_set_the_metric(docs):
    run("update", "docs", "--index", "i", "--metric", "cosine")
    assert "--metric comes from the index" in run("find", "--index", "i", "--contained", expect=2).stderr


@pytest.mark.parametrize("function", [find_pairs, find_groups, find_passages])
def test_none_for_any_keyword_is_the_same_as_leaving_it_out(function):
    names = {*inspect.signature(function).parameters, *lshdedup.Options.__annotations__} - {
        "sources",
        "options",
    }
    assert function(TEXTS, **dict.fromkeys(names)) == function(TEXTS) != []


def test_a_search_takes_none_for_every_keyword():
    names = inspect.signature(Search).parameters.keys() - {"sources", "options"}
    with Search(TEXTS, **dict.fromkeys(names)) as search:
        assert len(list(search.pairs())) == len(true_pairs(TEXTS))


@pytest.mark.parametrize(
    "ask",
    [
        lambda search: list(search.pairs()),
        lambda search: list(search.groups()),
        lambda search: search.filter(io.BytesIO()),
        lambda search: search.annotate(io.BytesIO()),
        lambda search: search.report(),
    ],
)
@pytest.mark.parametrize("options", [{}, {"same": ["text"]}, {"contained": True}, {"index": "i"}])
def test_a_closed_search_says_so(here, ask, options):
    with Search(write_records(here / "a.jsonl", TEXTS), **options) as search:
        pass
    with pytest.raises(UsageError, match="closed"):
        ask(search)


def test_a_closed_search_for_passages_says_so():
    with lshdedup.PassageSearch({"a": prose(1), "b": prose(1)}) as search:
        pass
    with pytest.raises(UsageError, match="closed"):
        list(search.pairs())
