"""Text that many documents hold: it is pointed out, and counts for nothing once it is ignored."""

import io
import json
import re

import pytest

from lshdedup import PassageSearch, decontaminate, deduplicate
from tests.support import prose, run, write_files, write_records

QUESTION = prose("question", 20)


def hints(texts, **options):
    with PassageSearch(texts, **options) as search:
        assert list(search.pairs())
        return search.summary().hints


def test_an_ignored_question_between_two_answers_is_no_part_of_the_share(here):
    question, first, second = prose("question", 11), prose(1, 28), prose(2, 27)
    write_files(here, {"sheet": question})
    both = f"{first} {question} {second}"
    with PassageSearch({"a": f"{both} {prose(3, 34)}", "b": both}, ignore="sheet") as search:
        (pair,) = search.pairs()
        assert (pair.a_covered, pair.b_covered) == (55 / 100, 55 / 66)
        assert re.findall(r'"covered": ?(\d+)', search.report()) == ["55", "55"]


def test_the_question_that_all_answers_repeat_is_quoted(here):
    question, lifted = QUESTION.replace(" ", " \x1b ", 1), prose("lifted", 40)
    answers = {f"d{n}": f"{prose(n)} {question} {prose(-n - 1)} {lifted * (n < 3)}" for n in range(5)}
    done = run("passages", write_records(here / "answers.jsonl", answers), "--stats", "stats.json")
    (hint,) = json.loads((here / "stats.json").read_text())["hints"]
    assert f'5 documents hold "{question}"' in hint and "--ignore" in hint
    assert QUESTION[-40:] in done.stderr and "\x1b" not in done.stderr
    write_files(here, {"question": question})
    assert QUESTION[-40:] not in "".join(hints("answers.jsonl", ignore="question"))


def test_earlier_answers_show_the_question_too_but_one_source_is_no_template(here):
    essays = {f"d{n}": f"{QUESTION} {prose(n)}" for n in range(4)}
    write_files(here / "earlier", {f"e{n}": f"{QUESTION} {prose(-n - 1)}" for n in range(3)})
    assert QUESTION in hints(essays, against="earlier")[0]
    assert hints(essays, against="earlier/e0") == []


@pytest.mark.parametrize(("holders", "others", "repeats"), [(2, 0, 1), (2, 0, 5), (3, 30, 1)])
def test_what_few_documents_hold_gets_no_hint(holders, others, repeats):
    texts = {f"d{n}": f"{QUESTION} {prose(n)} " * repeats for n in range(holders)}
    assert hints(texts | {f"o{n}": prose(-n - 1) for n in range(others)}) == []


def test_each_instruction_that_drops_rows_is_quoted(here, caplog):
    before, after, unmet = (prose(name, 15) for name in ("before", "after", "unmet"))
    forms = [f"{before} {{}}", f"{{}} {after}", f"{unmet} {{}}"]
    test = {f"q{n}": forms[n % 3].format(prose(n, 14)) for n in range(12)}
    train = [
        f"{before} {prose(20)}",
        f"{prose(21)} {before}",
        f"{prose(22)} {after}",
        prose(7, 14),
        prose(23),
    ]
    assert deduplicate(train, against=list(test.values()), passages=13) == [prose(23)]
    first, second = caplog.messages
    assert f'4 reference texts share "{before}", which is enough to drop 2 ' in first and "--ignore" in first
    assert f'"{after}", which is enough to drop 1 ' in second

    caplog.clear()
    write_records(here / "test.jsonl", test)
    write_files(here / "forms", {"before": before, "after": after})
    rows = {f"t{n}": text for n, text in enumerate(train)}
    log = decontaminate(rows, io.BytesIO(), against="test.jsonl", passages=13, ignore="forms")
    assert [row["id"] for row in log] == ["t3"] and not caplog.messages
