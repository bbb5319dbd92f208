"""Two tables of the generated people. One who is `a7` in the first is `b7` in the second, or not in it."""

import csv
import random
from itertools import islice
from pathlib import Path

from benchmarks.cache import cached
from benchmarks.corpora import planted

ROWS = 100_000


def people(in_both: int) -> tuple[Path, Path]:
    """So many of the first table's people are in the second too, with one to four typing errors."""

    def make(out: Path) -> None:
        rng, start = random.Random(9), 2 * planted.PLANTED
        with planted.people().open(newline="") as stream:
            table = csv.reader(stream)
            header, rows = next(table), list(islice(table, start, start + 2 * ROWS - in_both))
        left, right = rows[:ROWS], [row.copy() for row in rows[-ROWS:]]
        for row in right[:in_both]:
            for field in rng.choices(range(1, len(row)), k=rng.randint(1, 4)):
                row[field] = planted.mistype(row[field].ljust(2), rng)
        rng.shuffle(right)
        out.mkdir()
        for name, side in ("a", left), ("b", right):
            with (out / f"{name}.csv").open("w", newline="") as stream:
                csv.writer(stream).writerows([header, *([name + id[1:], *rest] for id, *rest in side)])

    folder = cached(f"people-{in_both}-in-both", make)
    return folder / "a.csv", folder / "b.csv"
