"""Whatever happened to the sources, the index answers as a fresh run does, and `--new` misses nothing."""

import json
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from lshdedup.index import compaction
from tests.index.builders import forget, info, leftovers, search
from tests.support import edited, prose, true_pairs, write_files

PLAN = {"threshold": 0.6, "bands": 64, "rows": 2}  # misses one pair in 10**12
SOURCES = ["one", "two"]
ANCHOR = prose("anchor", 40)  # so that no source is ever empty

texts = st.builds(
    lambda family, edit: edited(prose(family, 40), edit, edit % 2).ljust(400),
    st.integers(0, 2),
    st.integers(0, 5),
)
sources = st.sampled_from(SOURCES)
picks = st.integers(0, 99)


class History(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        os.chdir(tempfile.mkdtemp(dir=self.home))
        self.disk = {}  # by file: its texts by id
        self.indexed = {}  # the same, as of each source's latest run
        self.reported = set()  # (file, id, text) at the latest --new run
        self.serial = 0

    def teardown(self):
        try:
            self.find_new(SOURCES)
            assert info()["health"] == "verified" and not leftovers()
        finally:
            folder = os.getcwd()
            os.chdir(self.home)
            shutil.rmtree(folder)

    def unused(self, pattern):
        self.serial += 1
        return pattern.format(self.serial)

    def put(self, file, documents):
        lines = (json.dumps({"id": id, "text": text}) + "\n" for id, text in documents.items())
        write_files(Path(), {file: "".join(lines) if file.endswith(".jsonl") else documents[file]})
        self.disk[file] = documents

    def pick(self, number, suffix=""):
        files = sorted(file for file in self.disk if file.endswith(suffix) and "anchor" not in file)
        return files[number % len(files)] if files else None

    @initialize(first=st.lists(texts, min_size=4, max_size=4))
    def start(self, first):
        for source in SOURCES:
            self.put(f"{source}/anchor.txt", {f"{source}/anchor.txt": ANCHOR})
        self.add_file("one", first[0])
        self.add_shard("two", first[1:])
        self.find_new(SOURCES)

    @rule(source=sources, text=texts)
    def add_file(self, source, text):
        file = self.unused(source + "/{}.txt")
        self.put(file, {file: text})

    @rule(source=sources, records=st.lists(texts, min_size=1, max_size=3))
    def add_shard(self, source, records):
        self.put(self.unused(source + "/deep/{}.jsonl"), {self.unused("r{}"): text for text in records})

    @rule(number=picks, text=texts)
    def append(self, number, text):
        if file := self.pick(number, ".jsonl"):
            self.put(file, self.disk[file] | {self.unused("r{}"): text})

    @rule(number=picks, text=texts, is_hidden=st.booleans())
    def edit(self, number, text, is_hidden):
        if file := self.pick(number):
            before = os.stat(file)
            self.put(file, self.disk[file] | {min(self.disk[file]): text})
            if is_hidden:
                os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
                assert os.stat(file).st_size == before.st_size

    @rule(number=picks)
    def touch(self, number):
        if file := self.pick(number):
            os.utime(file)

    @rule(number=picks)
    def rename(self, number):
        if file := self.pick(number):
            name = str(Path(file).with_stem(self.unused("moved{}")))
            os.rename(file, name)
            self.disk[name] = {name if id == file else id: text for id, text in self.disk.pop(file).items()}

    @rule(number=picks)
    def delete(self, number):
        if file := self.pick(number):
            os.unlink(file)
            del self.disk[file]

    def drop(self, named):
        self.indexed = {file: own for file, own in self.indexed.items() if file.split("/")[0] not in named}

    def expected_after_reading(self, named):
        self.drop(named)
        self.indexed |= {file: own for file, own in self.disk.items() if file.split("/")[0] in named}
        return true_pairs({id: text for own in self.indexed.values() for id, text in own.items()}, 0.6)

    @rule(source=sources)
    def forget(self, source):
        if f"{source}/anchor.txt" in self.indexed:
            forget(source)
            self.drop([source])
            self.find([])

    @rule(named=st.lists(sources, unique=True))
    def find(self, named):
        assert search(named, **PLAN).found == pytest.approx(self.expected_after_reading(named))

    @rule()
    def compact(self):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(compaction, "_MOST_SMALL_PARTS", 0)
            self.find(SOURCES)
        assert len(os.listdir("idx/shingles")) == 1
        assert search(**PLAN).found == search(SOURCES, index=None, **PLAN).found

    @rule(named=st.lists(sources, unique=True, min_size=1))
    def find_new(self, named):
        pairs = self.expected_after_reading(named)
        now = {(file, id, text) for file, own in self.indexed.items() for id, text in own.items()}
        new, self.reported = {id for _, id, _ in now - self.reported}, now
        wanted = {ids: similarity for ids, similarity in pairs.items() if ids & new}
        assert search(named, new=True, **PLAN).found == pytest.approx(wanted)


def test_any_history_gives_the_pairs_of_a_fresh_run(here):
    History.home = here
    run_state_machine_as_test(
        History, settings=settings(max_examples=7, stateful_step_count=25, phases=[Phase.generate])
    )
