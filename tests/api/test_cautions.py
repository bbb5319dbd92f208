"""A run that did less than its user may think says so."""

import pytest

from lshdedup import Search, UsageError, find_pairs
from tests.index.builders import Listener
from tests.support import prose, run, write_files, write_records

TEXT = prose("text")


def heard(sources, **options):
    with Search(sources, observer=(listener := Listener()), **options) as search:
        return listener.warnings + search.summary().hints


def test_when_every_record_is_skipped_even_a_quiet_run_says_why(here):
    write_records(here / "data.jsonl", {"a": "", "b": "..."})
    assert (
        "nothing was compared" in (said := run("find", "data.jsonl", "--quiet").stderr)
        and "2 no words" in said
    )
    assert "no duplicates" not in run("groups", "data.jsonl").stderr


def test_a_reference_set_of_which_nothing_could_be_read_is_named(here):
    write_files(here, {"a.txt": TEXT, "tests/b.bin": b"\0\1"})
    assert heard("a.txt", against="tests") == [
        "nothing was compared: every document in --against was skipped (1 binary)."
    ]


def test_strict_gives_its_reason_when_the_warning_is_an_old_one(here):
    write_files(here / "docs", {"a.txt": TEXT, "b.pdf": b"%PDF-1.4\n\0"})
    for _ in range(2):
        done = run("find", "docs", "--index", "idx", "--quiet", "--strict", expect=3)
    assert "1 damaged" in done.stderr


@pytest.mark.parametrize(
    ("source", "options", "flag"),
    [
        ("a.txt", {"text_fields": ["body"]}, "--text-field"),
        ("a.txt", {"id_field": "key"}, "--id-field"),
        ("a.txt", {"exclude": ["*.md"]}, "--exclude"),
        ("a.txt", {"wait": True}, "--wait"),
        ("a.txt", {"metric": "cosine", "sketch": "classic"}, "--sketch"),
        ("sets.jsonl", {"set_field": "items", "shingle": "char:3"}, "--shingle"),
    ],
)
def test_an_option_that_has_no_effect_is_named(here, source, options, flag):
    write_files(here, {"a.txt": TEXT, "sets.jsonl": '{"items": [1, 2]}\n'})
    assert [each.partition(":")[0] for each in heard(source, **options)] == [f"{flag} has no effect"]


def test_a_folder_of_tables_gets_a_hint_until_a_field_is_named(here):
    write_files(here / "shards", {f"{number}.csv": f"id,body\n{number},{TEXT}\n" for number in range(2)})
    assert "--text-field" in heard("shards")[0]
    assert heard("shards", text_fields=["body"], exclude=["*.md"]) == []


def test_a_dict_of_columns_is_not_taken_for_two_documents():
    with pytest.raises(UsageError, match="columns"):
        find_pairs({"id": ["a", "b"], "text": [TEXT, TEXT]})
