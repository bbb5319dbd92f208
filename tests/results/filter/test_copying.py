"""Shards are written in tasks, which may run twice, or be unable to reach the output."""

import pytest

from lshdedup import LshdedupError, Observer, Search
from lshdedup.engines import ThreadEngine
from lshdedup.results.filter import writing
from tests.support import prose, write_files

TEXTS = {"a.txt": prose("one", 40), "b.txt": prose("one", 40), "inner/c.txt": prose("two", 40)}
KEPT = {name: text for name, text in TEXTS.items() if name != "b.txt"}


class Warnings(Observer):
    def __init__(self):
        self.messages = []

    def warn(self, message, repeated=False):
        self.messages.append(message)


def filtered(here, observer=None):
    write_files(here / "in", TEXTS)
    with Search("in", observer=observer) as search:
        search.filter("out")
    return {path.relative_to(here / "out").as_posix(): path.read_text() for path in here.glob("out/**/*.txt")}


def test_a_task_that_runs_again_replaces_its_own_files(here, monkeypatch):
    once = writing.write_copies
    monkeypatch.setattr(writing, "write_copies", lambda *arguments: once(*arguments) + once(*arguments))
    assert filtered(here) == KEPT


def test_it_replaces_no_other_file(here, monkeypatch):
    """As where the file system takes A.txt and a.txt for one name."""
    once = writing.write_copies

    def after_another(copier, task):
        write_files(here, {task[0][-1].target.text: "of another name"})
        with pytest.raises(FileExistsError):
            once(copier, task)
        return once(copier, task)

    monkeypatch.setattr(writing, "write_copies", after_another)
    with pytest.raises(LshdedupError, match="cannot write out: File exists"):
        filtered(here)
    assert [path.name for path in here.iterdir()] == ["in"]


def test_the_client_writes_where_workers_cannot(here, monkeypatch):
    monkeypatch.setattr(ThreadEngine, "reaches", lambda *_: False)
    assert filtered(here, heard := Warnings()) == KEPT
    assert "this machine writes it" in heard.messages[-1]
