"""What `cat` and `wc -w` take on all cores: the floor for any tool, and the yardstick of this machine."""

import os
from functools import cache
from pathlib import Path

from benchmarks.corpora.debian import kernel
from benchmarks.measure import CORES, Run, median, run
from benchmarks.texts import files_in

REFERENCE_SECONDS = 5.0  # `wc -w` on `kernel`, on the machine that the targets in seconds were set for
LOCALE = "C.UTF-8"


def over_all_cores(program: str, corpus: Path) -> Run:
    """Share a folder's files, or equal parts of one file, among one `program` a core."""
    if corpus.is_dir():
        script = f'find "$0" -type f -print0 | xargs -0 -n 1000 -P {len(CORES)} {program}'
    else:
        part = corpus.stat().st_size // len(CORES) + 1
        read = f'dd if="$0" bs=128K iflag=skip_bytes,count_bytes status=none count={part}'
        script = "".join(f"{read} skip={n * part} | {program} & " for n in range(len(CORES))) + "wait"
    return run(["sh", "-c", script, corpus], env={"LC_ALL": LOCALE})


def preload(corpus: Path) -> None:
    """Bring a corpus into the page cache, so that whoever goes first is not slowed by the disk."""
    over_all_cores("cat", corpus)


def evict(folder: Path) -> None:
    """Drop the files' contents from the page cache. Their names and sizes stay."""
    os.sync()
    for path in files_in(folder):
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


@cache
def floor(program: str, corpus: Path) -> Run:
    preload(corpus)
    return median(lambda: over_all_cores(program, corpus))


def slowness() -> float:
    """The factor by which targets in seconds are scaled on this machine."""
    return floor("wc -w", kernel()).seconds / REFERENCE_SECONDS
