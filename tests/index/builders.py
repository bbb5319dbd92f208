"""What the tests of the index share."""

import ctypes
import json
import os
import random
import time
from pathlib import Path

from lshdedup import Index, Observer, Search
from tests.support import by_ids, edited, prose, write_files

TEXT, OTHER = prose("text"), prose("other")
TEXTS = {"docs/a.txt": TEXT, "docs/b.txt": edited(TEXT, 1), "docs/sub/c.txt": TEXT, "docs/d.txt": OTHER}
SMALL_PARTS = {"memory": "64MB", "jobs": 2}


class Listener(Observer):
    def __init__(self):
        self.warnings, self.news = [], []

    def warn(self, message, repeated=False):
        self.warnings.append(message)
        self.news += [] if repeated else [message]


def settle():
    """A file that has only just changed is read again next time, in case the clock had not moved on."""
    time.sleep(0.03)


def write(texts):
    write_files(Path(), texts)
    settle()


def search(sources=(), index="idx", **options):
    """The summary of a finished `find`, with the pairs in `found` and what was heard in `heard`."""
    with Search(sources, index=index, observer=(heard := Listener()), **options) as run:
        found = by_ids(run.pairs())
        run.mark_reported()
        summary = run.summary()
    summary.found, summary.heard = found, heard
    return summary


def update(sources=(), **options):
    with Index("idx", **options) as index:
        return index.update(sources)


def forget(sources):
    with Index("idx") as index:
        return index.forget(sources)


def info(check=True):
    with Index("idx") as index:
        return index.info(check=check)


def manifest():
    return json.loads(Path("idx/manifest.json").read_text())


def contents(folder="idx"):
    return {path.as_posix(): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def leftovers():
    """The files in the index that its manifest does not name."""
    named = Path("idx/manifest.json").read_text() + "manifest.json lshdedup-index.txt writer.lock"
    return [path for path in Path("idx").rglob("*") if path.is_file() and path.name not in named]


def pairs_of(*pairs):
    return {frozenset(pair.split()) for pair in pairs}


def write_large_shard(name, records, seed=0):
    """Records of 4.5 KB with no ids. Returns the pairs: each 100th row repeats one from the far end."""
    rng = random.Random(seed)
    texts = [rng.randbytes(2000).hex(" ", 4) for _ in range(records)]
    copies = range(0, records // 2, 100)
    for row in copies:
        texts[-1 - row] = texts[row]
    write({name: "".join(f'{{"text": "{text}"}}\n' for text in texts)})
    return {frozenset((f"{name}:{row + 1}", f"{name}:{records - row}")): 1.0 for row in copies}


def obey_permissions():
    """For `preexec_fn`: a child of root gives up the capabilities that let it read anything."""
    if os.geteuid() == 0:
        drop_from_bounding_set, dac_override, dac_read_search = 24, 1, 2
        for capability in (dac_override, dac_read_search):
            assert ctypes.CDLL(None).prctl(drop_from_bounding_set, capability, 0, 0, 0) == 0
