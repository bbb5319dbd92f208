"""`filter --passages`, against brute force."""

import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lshdedup import LshdedupError, UsageError, decontaminate
from tests.support import prose, run, words_of, write_files, write_records

texts = st.lists(st.sampled_from(["a a a a", "a", "B,", "b", "é a b"]), max_size=9).map(" ".join)


def runs_of(text, length):
    words = words_of(text)
    return {tuple(words[start : start + length]) for start in range(len(words) - length + 1)}


def leaks(text, reference, length):
    length = min(length, max(len(words_of(reference)), 8))
    return bool(runs_of(text, length) & runs_of(reference, length))


@settings(max_examples=40)
@given(st.lists(texts, min_size=1, max_size=12), st.lists(texts, max_size=4), st.integers(3, 13))
def test_just_the_documents_that_hold_a_run_are_dropped(tmp_path_factory, train, test, length):
    train, test = ({f"d{n}": text for n, text in enumerate(each)} for each in (train, [*test, prose(1)]))
    against, out = write_records(tmp_path_factory.mktemp("test") / "test.jsonl", test), io.BytesIO()
    log = decontaminate(train, out, against=against, passages=length, jobs=1)
    dropped = [id for id, text in train.items() if any(leaks(text, each, length) for each in test.values())]
    assert [row["id"] for row in log] == dropped
    assert [json.loads(line)["id"] for line in out.getvalue().splitlines()] == [
        *(id for id in train if id not in dropped)
    ]
    for row in log:
        matched = tuple(words_of(row["matched"]))
        assert row["matched"] in test[row["keep"]] and matched in runs_of(train[row["id"]], len(matched))
        assert len(matched) >= min(length, 8)


def test_the_command_drops_leaks_however_many_and_logs_why(here):
    question, short, tiny = prose("question", 40), prose("short", 8), prose("tiny", 7)
    part = " ".join(question.split()[5:18])
    train = {f"leak{n}": f"{prose(n)} {part.upper()} {prose(-n - 1)}" for n in range(150)}
    train |= {"short": f"{prose(1)} {short}", "tiny": tiny, "nearly": part.rpartition(" ")[0], "empty": ""}
    write_records(here / "train.jsonl", train)
    write_records(here / "test.jsonl", {"q": question, "s": short, "t": tiny})
    command = ["filter", "train.jsonl", "--against", "test.jsonl", "--passages", "13", "--removed", "log.csv"]
    (here / "log.csv").write_text("id,keep,matched\nearlier,run,words\n")
    done = run(*command)
    assert [line["id"] for line in done.lines] == ["tiny", "nearly", "empty"]
    log = ["id,keep,matched", *(f"leak{n},q,{part}" for n in range(150)), f"short,s,{short}"]
    assert (here / "log.csv").read_text().splitlines() == log
    assert "(1 of them, such as t)" in done.stderr and "Dropped 151 documents" in done.stderr


def test_a_folder_inside_the_other_belongs_to_itself(here):
    question = prose("question", 20)
    write_files(here / "data", {"train/leak": question, "train/clean": prose(1), "test/q": question})
    for number, (source, against) in enumerate([("data", "data/test"), ("data/train", "data")]):
        log = decontaminate(source, f"out{number}", against=against, passages=13)
        assert log == [{"id": "data/train/leak", "keep": "data/test/q", "matched": question}]
        assert [path.name for path in (here / f"out{number}").rglob("*") if path.is_file()] == ["clean"]


def test_an_ignored_prompt_drops_nothing_but_the_question_after_it_does(here):
    prompt, question = prose("prompt", 30), prose("question", 9)
    write_files(here, {"prompt": prompt, "test": f"{prompt} {question}"})
    train = {"prompt": f"{prompt} {prose(1)}", "question": f"{prose(2)} {question}"}
    for ignore, dropped in (((), "prompt"), ("prompt", "question")):
        log = decontaminate(train, io.BytesIO(), against="test", passages=13, ignore=ignore)
        assert [row["id"] for row in log] == [dropped]


def test_min_words_skips_short_sources_but_no_reference(here):
    question = prose("question", 15)
    write_files(here, {"test": question})
    train = {"long": f"{prose(1, 60)} {question}", "short": question}
    log = decontaminate(train, io.BytesIO(), against="test", passages=13, min_words=50)
    assert [row["id"] for row in log] == ["long"]


def test_references_that_could_drop_nothing_are_an_error(here):
    write_files(here, {"train": prose(1), "test": "too few words"})
    with pytest.raises(LshdedupError, match="no text of 8 words"):
        decontaminate("train", "out", against="test", passages=13)
    with pytest.raises(UsageError, match="needs --against"):
        decontaminate("train", "out", against=(), passages=13)
    with pytest.raises(UsageError):
        decontaminate("test", "train", against="train", passages=13)
    assert not (here / "out").exists() and (here / "train").read_text() == prose(1)


@pytest.mark.parametrize(
    ("command", "refused"),
    [
        ("filter --passages 13 --against b --keep newest", "--keep"),
        ("report --passages 13 --index idx", "--index"),
        ("report --common 5", "--common"),
    ],
)
def test_flags_of_the_other_kind_of_search_are_refused(here, command, refused):
    write_files(here, {"a": prose(1), "b": prose(1)})
    assert refused in run(*command.split(), "a", "-o", "out", expect=2).stderr
