"""Looking up mistyped phrases in an index of a million."""

import json
import random
import subprocess
import time
from array import array
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.cache import cached, scratch
from benchmarks.corpora.debian import phrases
from benchmarks.corpora.planted import mistype
from benchmarks.figures import Figure, at_least, in_time, shown
from benchmarks.measure import FailedError, started
from benchmarks.product import LSHDEDUP, lshdedup
from benchmarks.scoring import TOLERANCE
from benchmarks.texts import documents, trigrams

QUERIES = 1000
THRESHOLD = 0.5


def scan_exactly(out: Path) -> None:
    """Write mistyped phrases, each with its highest similarity to any phrase of the corpus."""
    texts = [text for _, text in documents(phrases())]
    holders: dict[str, array] = defaultdict(lambda: array("i"))
    sizes = np.zeros(len(texts), np.int64)
    for number, shingles in enumerate(map(trigrams, texts)):
        sizes[number] = len(shingles)
        for shingle in shingles:
            holders[shingle].append(number)
    rng, best = random.Random(3), {}
    for text in rng.sample(texts, QUERIES):
        for _ in range(rng.randint(1, 3)):
            text = mistype(text, rng)
        shingles = trigrams(text)
        shared = np.bincount(np.concatenate([holders[each] for each in shingles]), minlength=len(texts))
        best[text] = (shared / (sizes + len(shingles) - shared)).max()
    out.write_text(json.dumps(best))


def ask(process: subprocess.Popen, text: str) -> tuple[float, float]:
    """The seconds until the answer, and its best similarity or 0."""
    assert process.stdin and process.stdout
    start = time.perf_counter()
    process.stdin.write(f"{text}\n".encode())
    process.stdin.flush()
    answer = process.stdout.readline()
    seconds = time.perf_counter() - start
    if not answer:
        raise FailedError(f"`query --stdin` ended without answering {text!r}")
    return seconds, max((match["similarity"] for match in json.loads(answer)["matches"]), default=0)


def query() -> Iterator[Figure]:
    """`query --stdin` on `phrases` at char:3 and 0.5: 1,000 phrases with one to three typing errors."""
    best = json.loads(cached("phrases.queries.json", scan_exactly).read_text())
    with scratch() as folder:
        index = ("--index", folder / "index")
        built = lshdedup("update", phrases().name, *index, "--shingle", "char:3", "-t", THRESHOLD)
        yield shown("building the index", built.seconds, "s")
        command = [*LSHDEDUP, "query", *index, "--stdin", "--top", 1, "--quiet"]
        with started(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            yield shown("start-up and a first answer", ask(process, next(documents(phrases()))[1])[0], "s")
            seconds, found = np.array([ask(process, text) for text in best]).T
    yield shown("median answer", 1000 * np.median(seconds), "ms")
    yield in_time("99th percentile", 1000 * np.percentile(seconds, 99), 20, "ms")
    exact = np.array(list(best.values()))
    as_good = np.abs(found - exact)[exact >= THRESHOLD] <= TOLERANCE
    yield at_least(
        f"best match equals an exact scan's, of the {len(as_good)} that have one", as_good.mean(), 0.99
    )
