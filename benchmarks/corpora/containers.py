"""`paragraphs` in the other text formats, and compressed. Each is written by the usual library."""

import csv
import gzip
import shutil
from pathlib import Path

import zstandard

from benchmarks.cache import cached
from benchmarks.corpora.debian import paragraphs
from benchmarks.texts import documents


def as_csv() -> Path:
    def make(out: Path) -> None:
        with out.open("w", encoding="utf-8", newline="") as table:
            writer = csv.writer(table)
            writer.writerow(["id", "text"])
            writer.writerows(documents(paragraphs()))

    return cached("paragraphs.csv", make)


def as_array() -> Path:
    """All on one line, as `json.dump` writes it."""

    def make(out: Path) -> None:
        with paragraphs().open("rb") as lines, out.open("wb") as array:
            array.write(b"[" + next(lines).rstrip())
            array.writelines(b", " + line.rstrip() for line in lines)
            array.write(b"]")

    return cached("paragraphs.json", make)


def as_gzip() -> Path:
    def make(out: Path) -> None:
        with paragraphs().open("rb") as plain, gzip.open(out, "wb", compresslevel=6) as packed:
            shutil.copyfileobj(plain, packed)

    return cached("paragraphs.jsonl.gz", make)


def as_zstd() -> Path:
    def make(out: Path) -> None:
        with paragraphs().open("rb") as plain, out.open("wb") as packed:
            zstandard.ZstdCompressor(write_checksum=True).copy_stream(plain, packed)

    return cached("paragraphs.jsonl.zst", make)
