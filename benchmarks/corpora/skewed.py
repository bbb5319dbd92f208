"""Generated records that make LSH buckets huge."""

import random
from collections.abc import Iterator
from pathlib import Path

from benchmarks.cache import cached
from benchmarks.texts import write_records

EXCERPT_EVERY = 100


def random_words(rng: random.Random, count: int) -> str:
    return " ".join(f"w{rng.randrange(10**6)}" for _ in range(count))


def copies() -> Path:
    """100,000 identical records."""
    text = random_words(random.Random(1), 200)
    return cached("copies.jsonl", lambda out: write_records(out, [text] * 100_000))


def template() -> Path:
    """50,000 records, every pair at Jaccard 0.9 or so."""
    rng = random.Random(2)
    body = random_words(rng, 200)
    texts = (f"{body} {random_words(rng, 10)}" for _ in range(50_000))
    return cached("template.jsonl", lambda out: write_records(out, texts))


def boilerplate() -> Path:
    """50,000 records, every pair near 0.6, with 100 planted near-duplicates."""

    def texts() -> Iterator[str]:
        rng = random.Random(3)
        body = random_words(rng, 154)
        for number in range(49_900):
            text = f"{body} {random_words(rng, 50)}"
            yield text
            if number % 499 == 0:
                yield f"{text} {random_words(rng, 8)}"

    return cached("boilerplate.jsonl", lambda out: write_records(out, texts()))


def excerpted(count: int) -> Path:
    """Records of which a licence is three quarters. One in `EXCERPT_EVERY` is the rest of the one before."""

    def texts() -> Iterator[str]:
        rng = random.Random(5)
        licence, body = random_words(rng, 64), ""
        for number in range(1, count + 1):
            if number % EXCERPT_EVERY:
                body = f"file{number} {random_words(rng, 19)}"
            yield f"{licence} {body}" if number % EXCERPT_EVERY else body

    return cached(f"excerpted-{count}.jsonl", lambda out: write_records(out, texts()))
