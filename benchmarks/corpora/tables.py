"""Tables with known duplicates, and with relatives that are none. Row `7-2` is the third on entity 7."""

import csv
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate, islice
from pathlib import Path

from benchmarks.cache import cached
from benchmarks.corpora.planted import mistype

Row = dict[str, str]
Words = Callable[..., str]
_SYLLABLES = [
    start + vowel + end for start in "bdfghklmnprstvw" for vowel in "aeiou" for end in ("", *"lnrs")
]


def _vocabulary(rng: random.Random, size: int) -> Words:
    """Draws made-up words, a few of them often and most seldom."""
    words = ["".join(rng.choices(_SYLLABLES, k=rng.randint(2, 3))) for _ in range(size)]
    weights = list(accumulate(1 / (rank + 10) for rank in range(size)))
    return lambda count=1: " ".join(rng.choices(words, cum_weights=weights, k=count))


def people(rng: random.Random) -> Iterator[Row]:
    """In households, which share a surname, an address and a phone."""
    first, last, street, town = (_vocabulary(rng, size) for size in (3000, 50_000, 20_000, 2000))
    while True:
        home = {"surname": last(), "street": f"{rng.randint(1, 200)} {street()} road", "town": town()}
        home["phone"] = f"0{rng.randint(100, 999)} {rng.randint(100_000, 999_999)}"
        for _ in range(rng.choice((1, 1, 1, 2, 2, 4))):
            born, name = f"{rng.randint(1930, 2010)}-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}", first()
            yield {"name": name, **home, "born": born, "mail": f"{name}{rng.randint(1, 999)}@{town()}.org"}


def untidy_people(rng: random.Random) -> Iterator[Row]:
    """With a constant column, and ten that are mostly empty."""
    word = _vocabulary(rng, 30)
    for row in people(rng):
        yield row | {"land": "here"} | {f"extra{n}": word() * (rng.random() < 0.1) for n in range(10)}


def papers(rng: random.Random) -> Iterator[Row]:
    """In issues of journals. Some have a second part."""
    word, author, journal = (_vocabulary(rng, size) for size in (5000, 5000, 60))
    while True:
        year, page, name = rng.randint(1990, 2020), 1, journal()
        issue = {"journal": f"journal of {name}", "year": str(year), "volume": str(year - 1980 + len(name))}
        for _ in range(rng.randint(1, 8)):
            title, authors = word(rng.randint(5, 12)), author(rng.randint(1, 5))
            for part in (" part I", " part II") if rng.random() < 0.03 else ("",):
                pages, doi = f"{page}-{(page := page + rng.randint(5, 30))}", f"10.55/{name}.{year}.{page}"
                yield {"title": title + part, "authors": authors, **issue, "pages": pages, "doi": doi}


def products(rng: random.Random) -> Iterator[Row]:
    """In ranges, whose members differ in little but their model numbers."""
    word, brand = _vocabulary(rng, 1500), _vocabulary(rng, 100)
    while True:
        maker, title, series = brand(), word(rng.randint(3, 7)), word()[:3].upper()
        for number in rng.sample(range(100, 9999), rng.randint(1, 4)):
            model, price = f"{series}-{number}", f"{rng.lognormvariate(4, 1):.2f}"
            yield {
                "title": f"{maker} {title} {word()} {model}",
                "brand": maker,
                "model": model,
                "price": price,
            }


def _entered_again(row: Row, rng: random.Random) -> Row:
    """Each value may be lost, mistyped, or short of a word."""
    copy = dict(row)
    for name, value in row.items():
        if (luck := rng.random()) < 0.12:
            copy[name] = ""
        elif luck < 0.27 and len(value) > 4:
            copy[name] = mistype(value, rng)
        elif luck < 0.4 and len(words := value.split()) > 2:
            del words[rng.randrange(len(words))]
            copy[name] = " ".join(words).upper()
    return copy


@dataclass(frozen=True)
class Shape:
    entities: Callable[[random.Random], Iterator[Row]]
    rows: int
    share: float  # of the entities that have duplicates
    most: int = 1  # duplicates of one
    has_sides: bool = False  # then the duplicates are in a second table, among as many others
    has_notes: bool = False  # of free text, each row's own

    def _rows(self, rng: random.Random) -> Iterator[tuple[bool, Row]]:
        word = _vocabulary(rng, 2000)
        for number, row in enumerate(self.entities(rng)):
            copies = rng.randint(1, self.most) * (rng.random() < self.share)
            for copy in range(1 + copies):
                own = {"id": f"{number}-{copy}"} | (_entered_again(row, rng) if copy else row)
                is_second = self.has_sides and (copy > 0 if copies else rng.random() < 0.5)
                yield is_second, own | ({"notes": word(rng.randint(3, 30))} if self.has_notes else {})

    def _make(self, out: Path) -> None:
        rng = random.Random(5)
        rows = list(islice(self._rows(rng), self.rows))
        rng.shuffle(rows)
        out.mkdir()
        for side in range(1 + self.has_sides):
            with (out / f"{side}.csv").open("w", newline="") as stream:
                writer = csv.DictWriter(stream, list(rows[0][1]))
                writer.writeheader()
                writer.writerows(row for is_second, row in rows if is_second == side)

    def files(self) -> list[Path]:
        name = "-".join(map(str, ["table", self.entities.__name__, *list(vars(self).values())[1:]]))
        return sorted(cached(name, self._make).iterdir())
