"""Generated vectors, fingerprints and person records, with near-duplicates at known places.

In each, record 2k + 1 is a changed copy of record 2k, for every k below PLANTED.
"""

import csv
import random
import string
from pathlib import Path

import numpy as np

from benchmarks.cache import cached
from benchmarks.corpora.scripts import zipf

PLANTED = 20_000
ORIGINALS, COPIES = slice(0, 2 * PLANTED, 2), slice(1, 2 * PLANTED, 2)
PERSON_FIELDS = ("name", "street", "city")

SYLLABLE = (
    "b|br|c|ch|cl|d|dr|f|fl|g|gr|h|j|k|kr|l|m|n|p|pr|r|s|sh|sk|st|t|th|tr|v|w|y|z",
    "a|a|a|e|e|e|i|i|o|o|u|y|ai|au|ea|ee|ie|oo|ou",
    "||||||||||||ck|d|ff|g|l|ll|m|n|n|nd|ng|nt|r|r|rd|rt|s|ss|t|tt|w|x",
)
STREET_KINDS = (
    "St", "Rd", "Ave", "Street", "Road", "Lane", "Drive", "Way",
    "Court", "Place", "Avenue", "Close", "Terrace", "Hill", "Park",
)  # fmt: skip


def unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def vectors() -> Path:
    """200,000 random directions in 384 dimensions. Planted cosines are spread evenly from 0.9 to 1."""

    def make(out: Path) -> None:
        rng = np.random.default_rng(6)
        rows = unit(rng.standard_normal((200_000, 384), np.float32))
        originals, others = rows[ORIGINALS], rows[COPIES]
        across = unit(others - originals * (originals * others).sum(axis=1, keepdims=True))
        cosine = rng.uniform(0.9, 1, (PLANTED, 1))
        rows[COPIES] = cosine * originals + np.sqrt(1 - cosine**2) * across
        np.save(out, rows)

    return cached("vectors.npy", make)


def fingerprints() -> Path:
    """A million 64-bit values in hex. Planted copies have one, two or three bits flipped."""

    def make(out: Path) -> None:
        rng = random.Random(7)
        values = [rng.getrandbits(64) for _ in range(10**6)]
        values[COPIES] = [
            value ^ sum(1 << bit for bit in rng.sample(range(64), rng.randint(1, 3)))
            for value in values[ORIGINALS]
        ]
        out.write_text(
            "".join(f'{{"id": "r{row}", "text": "{value:016x}"}}\n' for row, value in enumerate(values))
        )

    return cached("fingerprints.jsonl", make)


def mistype(text: str, rng: random.Random) -> str:
    """One letter dropped, added, replaced, or swapped with the next."""
    at, letter = rng.randrange(len(text) - 1), rng.choice(string.ascii_lowercase)
    first, second = text[at], text[at + 1]
    typed = rng.choice([second, letter + first + second, letter + second, second + first])
    return text[:at] + typed + text[at + 2 :]


def people() -> Path:
    """A million made-up people in CSV. Planted copies have one to four typing errors.

    Names are drawn with Zipf's law from 5,000 given names, 100,000 surnames, 30,000 streets and 5,000 towns.
    """

    def make(out: Path) -> None:
        rng, draws, count = random.Random(8), np.random.default_rng(8), 10**6

        def invented() -> str:
            syllables = range(rng.choice((1, 2, 2, 2, 2, 3)))
            return "".join(rng.choice(part.split("|")) for _ in syllables for part in SYLLABLE).title()

        def drawn(kinds: int, flatness: float) -> list[str]:
            names = [invented() for _ in range(kinds)]
            return [names[rank] for rank in zipf(draws, kinds, count, flatness)]

        columns = drawn(5000, 10), drawn(100_000, 20), drawn(30_000, 50), drawn(5000, 10)
        rows = [
            [f"{given} {surname}", f"{rng.randint(1, 999)} {street} {rng.choice(STREET_KINDS)}", town]
            for given, surname, street, town in zip(*columns, strict=True)
        ]
        rows[COPIES] = [row.copy() for row in rows[ORIGINALS]]
        for row in rows[COPIES]:
            for field in rng.choices(range(len(row)), k=rng.randint(1, 4)):
                row[field] = mistype(row[field].ljust(2), rng)
        with out.open("w", newline="") as stream:
            table = csv.writer(stream)
            table.writerow(["id", *PERSON_FIELDS])
            table.writerows([f"r{number}", *row] for number, row in enumerate(rows))

    return cached("people.csv", make)
