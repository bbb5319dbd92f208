"""Running lshdedup as a user does: a whole process, with its output in a file."""

import sys
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from benchmarks.cache import CACHE, CHECKOUT, scratch
from benchmarks.floor import preload
from benchmarks.measure import Command, Run, compiled, median, run

LSHDEDUP = (sys.executable, "-m", "lshdedup")
SAMPLE_CORPUS = CHECKOUT / "sample_corpus"
PLAIN_FILES = ("--as", "text", "--hidden")
REHEARSAL_RECORDS = 3000


def lshdedup(*arguments: object, output: Path | None = None) -> Run:
    return run([*LSHDEDUP, *arguments], output)


def source(corpus: Path) -> Command:
    """The arguments that name a corpus so that its ids are those of the exact answer."""
    name = corpus.relative_to(CACHE) if corpus.is_relative_to(CACHE) else corpus
    return [name, *PLAIN_FILES] if corpus.is_dir() else [name]


def small_like(corpus: Path, folder: Path) -> Path:
    """A small input of the same kind."""
    if corpus.is_dir():
        return SAMPLE_CORPUS
    small = folder / corpus.name
    if corpus.suffix == ".npy":
        np.save(small, np.load(corpus, mmap_mode="r")[:REHEARSAL_RECORDS])
    elif corpus.suffix == ".parquet":
        pq.write_table(pq.ParquetFile(corpus).read_row_group(0)[:REHEARSAL_RECORDS], small)
    else:
        with corpus.open("rb") as lines:
            small.write_bytes(b"".join(islice(lines, REHEARSAL_RECORDS)))
    return small


def prepare(command: str, corpus: Path, *flags: object) -> None:
    """Have the kernels that a job needs compiled, and its corpus in the page cache."""
    with scratch() as folder:
        lshdedup(command, *source(small_like(corpus, folder)), *flags)
    preload(corpus)


def timed(command: str, corpus: Path, *flags: object, output: Path | None = None, repeats: int = 1) -> Run:
    prepare(command, corpus, *flags)
    return compiled(
        lambda: median(lambda: lshdedup(command, *source(corpus), *flags, output=output), repeats)
    )


def count_lines(path: Path) -> int:
    with path.open("rb") as stream:
        return sum(block.count(b"\n") for block in iter(lambda: stream.read(1 << 20), b""))
