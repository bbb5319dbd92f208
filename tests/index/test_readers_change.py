"""A file is read again when its reader has changed, and that alone does not make it new."""

import json
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from lshdedup import Index, find_groups
from lshdedup.index import catalog, manifest
from lshdedup.index.access import Writer
from lshdedup.index.files import Folder
from lshdedup.sources.content import Content
from lshdedup.sources.documents import read_file
from lshdedup.sources.versions import READER_VERSIONS, READERS
from lshdedup.stages.context import Checkpoints
from lshdedup.stages.shingle import batches, update
from tests.index.builders import SMALL_PARTS, TEXT, info, pairs_of, search, settle, write
from tests.index.sample import sample_path
from tests.support import ROOT, prose

FORMAT_1_COLUMNS = {
    name for path in sample_path(1).glob("*/*.parquet") for name in pq.read_schema(path).names
}


@pytest.mark.parametrize("same", ["text", "numbers"])
def test_a_reader_that_now_sees_a_sign_makes_nothing_new_under_same(here, monkeypatch, same):
    write({f"docs/{name}.html": f"<html><body><p>{TEXT} -5</p></body></html>" for name in "ab"})
    with monkeypatch.context() as earlier:
        earlier.setattr(batches, "read_file", lambda *_: Content(f"{TEXT} 5".encode(), format="html"))
        for module in (catalog, update):
            earlier.setattr(module, "READER_VERSIONS", [0] * len(READERS))
        assert len(search("docs", new=True, same=same).found) == 1
    summary = search("docs", new=True, same=same)
    assert (summary.files_read, summary.found) == (2, {}) and not search("docs", new=True, same=same).found


def test_only_the_files_of_a_changed_reader_are_read_again(here, monkeypatch):
    write({"docs/a.txt": TEXT, "docs/b.html": f"<html><body><p>{TEXT}</p></body></html>"})
    assert len(search("docs", new=True).found) == 1
    raised = tuple(version + (name == "html") for name, version in zip(READERS, READER_VERSIONS, strict=True))
    for module in (catalog, update):
        monkeypatch.setattr(module, "READER_VERSIONS", raised)
    summary = search("docs", new=True)
    assert (summary.files_read, summary.found) == (1, {})
    assert search("docs", new=True).files_read == 0


def test_of_what_was_read_as_text_only_what_now_has_a_reader_is_read_again(here, monkeypatch):
    notebook, mailbox = json.dumps({"cells": [{"source": TEXT}]}), f"From -\nSubject: s\n\n{prose(7)}\n"
    write({"docs/a.txt": TEXT, "docs/b.ipynb": notebook, "docs/c.mbox": 2 * mailbox, "docs/d.ipynb": "{"})
    settle()
    with monkeypatch.context() as earlier:
        earlier.setattr(batches, "record_format", lambda *given: None)
        earlier.setattr(batches, "read_file", lambda data, *rest: Content(data))
        earlier.setattr(update, "READER_VERSIONS", [1] * len(READERS))
        search("docs", new=True)
    summary = search("docs", new=True)
    assert (summary.files_read, summary.found) == (3, {})
    summary = search("docs")
    assert summary.files_read == 0
    assert summary.found == dict.fromkeys(
        pairs_of("docs/a.txt docs/b.ipynb", "docs/c.mbox:1 docs/c.mbox:2"), 1
    )


@pytest.fixture
def format_1(here, monkeypatch):
    """An index with the columns of format 1, of files whose reader now sees more than it did."""
    write({f"docs/{name}.txt": TEXT + " lease" for name in "ab"} | {"docs/long.txt": prose(1, 200_000)})
    for name in ("a-draft.docx", "b-reviewed.docx"):
        shutil.copy(ROOT / "tests/results/relations/cases/differ/comments" / name, "docs")
    settle()
    with monkeypatch.context() as earlier:
        earlier.setattr(batches, "read_file", lambda *given: Content(read_file(*given).text[20:]))
        earlier.setattr(update, "READER_VERSIONS", [0] * len(READERS))
        earlier.setattr(manifest, "FORMAT_VERSION", 1)
        write_tables = Folder.write_tables

        def without_new_columns(folder, kind, part, schema, tables, *rest):
            names = [name for name in schema.names if name in FORMAT_1_COLUMNS]
            old_schema = schema.empty_table().select(names).schema
            return write_tables(
                folder, kind, part, old_schema, (each.select(names) for each in tables), *rest
            )

        earlier.setattr(Folder, "write_tables", without_new_columns)
        assert len(search("docs", new=True).found) == 2
    assert info()["format_version"] == 1


def test_without_its_sources_an_old_index_answers_as_it_did_and_warns(format_1):
    assert "pictures, attachments" in search().heard.warnings[0]
    assert sum(len(group.duplicates) for group in find_groups(index="idx")) == 2


def test_an_update_between_two_nightly_runs_keeps_what_is_new_apart_from_what_is_not(format_1):
    write({"docs/c.txt": TEXT + " lease"})
    with Index("idx") as index:
        assert index.update("docs").files_read == 6
    assert search("docs", new=True).found.keys() == pairs_of("docs/a.txt docs/c.txt", "docs/b.txt docs/c.txt")
    assert not search("docs", new=True).found
    assert [Path(each.id).name for group in find_groups(index="idx") for each in group.spared] == [
        "b-reviewed.docx"
    ]
    assert (info()["format_version"], search().heard.warnings) == (manifest.FORMAT_VERSION, [])


@pytest.mark.parametrize("commits", range(4))
def test_a_migration_that_stops_after_any_commit_loses_nothing(format_1, monkeypatch, commits):
    commit, left = Writer.commit, iter(range(commits))

    def dying(writer):
        if next(left, None) is None:
            raise KeyboardInterrupt
        commit(writer)

    with monkeypatch.context() as doomed, pytest.raises(KeyboardInterrupt):
        doomed.setattr(Writer, "commit", dying)
        doomed.setattr(Checkpoints, "is_due", lambda self: True)
        search("docs", new=True, **SMALL_PARTS)
    assert info()["documents"] == 5
    assert not search("docs", new=True).found
    assert len(search().found) == 2
