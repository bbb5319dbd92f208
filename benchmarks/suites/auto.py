"""`--auto` on generated tables, and on real texts with generated noise."""

import json
import random
import string
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from math import comb
from pathlib import Path

from benchmarks.cache import scratch
from benchmarks.corpora.debian import kernel, paragraphs
from benchmarks.corpora.tables import Shape, papers, people, products, untidy_people
from benchmarks.environment import LINKERS, peer_version, program
from benchmarks.figures import Figure, at_least, at_most, exactly, in_time, shown
from benchmarks.measure import Run, in_turns, run
from benchmarks.product import count_lines, lshdedup, prepare, source, timed
from benchmarks.scoring import read_pairs
from benchmarks.texts import word_shingles, write_records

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


def _unrelated_texts(count: int) -> list[str]:
    """Stretches of the kernel's manual, without those that repeat much of an earlier one."""
    files = sorted((kernel() / "Documentation/admin-guide").rglob("*.rst"))
    manual, seen, found = " ".join(" ".join(path.read_text() for path in files).split()), set(), []
    for start in range(0, len(manual), 1000):
        own = set(word_shingles(text := manual[start : start + 1000]))
        found += [text] if len(own & seen) < len(own) / 20 else []
        seen |= own
    return found[:count]


def _misread(text: str, rng: random.Random) -> str:
    share = rng.uniform(0, 0.15)
    return "".join(rng.choice(string.ascii_lowercase) if rng.random() < share else each for each in text)


def texts() -> Iterator[Figure]:
    """1,500 texts with copies that have up to 15% of their characters wrong; and what choosing costs."""
    originals, rng = _unrelated_texts(1500), random.Random(1)
    for case, copied in (
        ("a scan of each", [*range(len(originals))]),
        ("a scan of one in fifty", [*range(0, len(originals), 50)]),
        ("three groups of 300", [0, 500, 1000] * 300),
    ):
        origins = [*range(len(originals)), *copied]
        true = sum(comb(size, 2) for size in Counter(origins).values())
        with scratch() as folder:
            corpus, output = folder / "texts.jsonl", folder / "pairs"
            write_records(corpus, [*originals, *(_misread(originals[each], rng) for each in copied)])
            for name, flags in (("the defaults", []), ("`--auto`", ["--auto"])):
                lshdedup("find", corpus, *flags, output=output)
                pairs = read_pairs(output).to_pylist()
                right = sum(origins[int(each["a"][1:])] == origins[int(each["b"][1:])] for each in pairs)
                label, f1 = f"{case}: F1 with {name}", 2 * right / (true + len(pairs))
                yield at_least(label, f1, 0.9) if flags else shown(label, f1)

    prepare("find", paragraphs(), "--auto")
    with scratch() as folder:
        find = partial(lshdedup, "find", *source(paragraphs()), output=folder / "pairs")
        find("--auto", "--stats", stats := folder / "stats.json")
        flags = json.loads(stats.read_text())["chosen"]["flags"]
        chosen, given = in_turns(partial(find, "--auto"), partial(find, *flags), repeats=3)
    yield at_most(f"`paragraphs`: `--auto` against `{' '.join(flags)}`", chosen / given, 1.5, "times")
