"""The stored sample index. `python -m tests.index.sample` builds it, until its format is released."""

from pathlib import Path

from lshdedup import Search
from lshdedup.index.manifest import FORMAT_VERSION

COUNTING = " ".join(f"word{number}" for number in range(200))  # long enough for one-permutation hashing
TEXTS = {
    "counting": COUNTING,
    "counting-on": COUNTING + " and on",
    "ferry": "The ferry leaves the north pier at nine, and calls at both islands before noon.",
    "ferry-loud": "THE FERRY LEAVES THE NORTH PIER AT NINE AND CALLS AT BOTH ISLANDS BEFORE NOON",
    "scripts": "Die Straßenbahnhaltestellenüberdachung, 東京の朝, Ελληνικά και русский текст",
    "blank": "...",
}


def sample_path(version):
    return Path(__file__).parent / f"format-{version}.idx"


if __name__ == "__main__":
    with Search(TEXTS, index=sample_path(FORMAT_VERSION), new=True, rebuild=True) as search:
        search.mark_reported()
    (sample_path(FORMAT_VERSION) / "writer.lock").unlink(missing_ok=True)
