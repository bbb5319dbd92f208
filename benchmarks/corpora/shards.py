"""The records of `paragraphs` as a training set comes: in a folder of shards."""

from itertools import islice
from pathlib import Path

from benchmarks.cache import cached
from benchmarks.corpora.debian import paragraphs

SHARDS = 16


def first_paragraphs(records: int) -> Path:
    def make(out: Path) -> None:
        with paragraphs().open("rb") as lines, out.open("wb") as some:
            some.writelines(islice(lines, records))

    return cached(f"paragraphs-{records}.jsonl", make)


def sharded(corpus: Path) -> Path:
    """A JSON Lines file cut into equal shards, with its records in the same order."""

    def make(out: Path) -> None:
        out.mkdir()
        with corpus.open("rb") as lines:
            each = -(-sum(1 for _ in lines) // SHARDS)
            lines.seek(0)
            for number in range(SHARDS):
                (out / f"{number:02}.jsonl").write_bytes(b"".join(islice(lines, each)))

    return cached(f"{corpus.stem}-shards", make)
