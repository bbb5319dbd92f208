"""`--auto` on generated tables."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from math import comb
from pathlib import Path

from benchmarks.cache import scratch
from benchmarks.corpora.tables import Shape, papers, people, products, untidy_people
from benchmarks.environment import LINKERS, peer_version, program
from benchmarks.figures import Figure, at_least, at_most, exactly, in_time, shown
from benchmarks.measure import Run, run
from benchmarks.product import count_lines, timed

SHAPES = {
    "households": Shape(people, 5000, 0.2, 3),
    "households, few duplicates": Shape(people, 5000, 0.01),
    "households, huge groups": Shape(people, 5000, 0.05, 200),
    "sparse columns and free text": Shape(untidy_people, 5000, 0.2, 3, has_notes=True),
    "papers": Shape(papers, 5000, 0.2, 2),
    "two catalogues": Shape(products, 5000, 0.5, has_sides=True),
    "two catalogues, few matches": Shape(products, 5000, 0.05, has_sides=True),
}
CUTS = {
    "splink_groups": (0.5, 0.9, 0.99, 0.9999, 0.999999),
    "tfidf_nearest": (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9),
}


def _pairs_within(labels: Iterable[object]) -> int:
    return sum(comb(size, 2) for size in Counter(labels).values())


def f1_scores(found: Path, files: list[Path], cuts: Iterable[float] = (0,)) -> list[float]:
    """Over the pairs within what the lines connect. Of two tables, a row has its best match alone."""
    ids = [line.partition(",")[0] for file in files for line in file.read_text().splitlines()[1:]]
    true, scores = _pairs_within(id.partition("-")[0] for id in ids), []
    pairs = sorted(map(json.loads, found.read_text().splitlines()), key=lambda pair: -pair["similarity"])
    for cut in cuts:
        groups: dict[str, list[str]] = {}
        for pair in pairs:
            if pair["similarity"] >= cut and not (files[1:] and (pair["a"] in groups or pair["b"] in groups)):
                small, large = sorted((groups.setdefault(pair[x], [pair[x]]) for x in "ab"), key=len)
                if small is not large:
                    large += small
                    groups |= dict.fromkeys(small, large)
        right = _pairs_within((group[0], id.partition("-")[0]) for id, group in groups.items())
        scores.append(2 * right / (true + _pairs_within(group[0] for group in groups.values())))
    return scores


def _find(files: list[Path], found: Path) -> Run:
    return timed(
        "find", files[0], *(["--against", files[1], "--best"] if files[1:] else []), "--auto", output=found
    )


def tables() -> Iterator[Figure]:
    """F1 with no tuning, beside Splink and TF-IDF, each of those at its best cut for the table."""
    splink = f"Splink {peer_version('splink', LINKERS)}"
    with scratch() as folder:
        found = folder / "pairs"
        for name, shape in SHAPES.items():
            _find(files := shape.files(), found)
            yield at_least(f"{name}: F1", f1_scores(found, files)[0], 0.89)
            for peer, script in (splink, "splink_groups"), ("TF-IDF", "tfidf_nearest"):
                run(program(script, *files, python=LINKERS.python), found)
                yield shown(f"{name}: {peer}, at its best cut", max(f1_scores(found, files, CUTS[script])))
        for entities in people, papers:
            _find(Shape(entities, 5000, 0).files(), found)
            yield exactly(f"{entities.__name__} without duplicates: pairs", count_lines(found), 0)


def rows() -> Iterator[Figure]:
    """The time of `--auto` on people: 50,000 in large groups beside Splink, then 100,000 and a million."""
    with scratch() as folder:
        found, files = folder / "pairs", Shape(people, 50_000, 0.9, 18).files()
        ours, peer = _find(files, found), run(program("splink_groups", *files, python=LINKERS.python), found)
        yield shown("50,000 rows: time", ours.seconds, "s")
        yield at_least("50,000 rows: speed against Splink", peer.seconds / ours.seconds, 1, "times")
        tenth = _find(Shape(people, 100_000, 0.1, 3).files(), found)
        whole = _find(files := Shape(people, 1_000_000, 0.1, 3).files(), found)
        yield in_time("a million rows: time", whole.seconds, 120)
        yield at_most("a million rows: peak memory", whole.megabytes, 1024, "MB")
        yield at_least("a million rows: F1", f1_scores(found, files)[0], 0.89)
        yield at_most("against a tenth of the rows", whole.seconds / tenth.seconds, 12, "times")
