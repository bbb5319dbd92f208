"""The real corpora in other sizes and formats."""

import string
from pathlib import Path

import numpy as np
import pyarrow.json
import pyarrow.parquet as pq
import pypdfium2

from benchmarks.cache import cached
from benchmarks.corpora.debian import manuals, paragraphs
from benchmarks.environment import program
from benchmarks.measure import run
from benchmarks.texts import documents, write_records

EMBEDDED = 3_000
PDFS = 400
PAGES_PER_PDF = 30


def rotation(steps: int) -> dict[int, int]:
    """Other letters and digits, one for one, which leaves the similarities within a copy as they were."""
    alphabets = (string.ascii_lowercase, string.ascii_uppercase, string.digits)
    return str.maketrans("".join(alphabets), "".join(each[steps:] + each[:steps] for each in alphabets))


def paragraphs_tenfold() -> Path:
    """Ten million records: ten copies of `paragraphs`, each spelled in its own rotation of the alphabet."""

    def make(out: Path) -> None:
        texts = [text for _, text in documents(paragraphs())]
        write_records(out, (text.translate(table) for table in map(rotation, range(10)) for text in texts))

    return cached("paragraphs-tenfold.jsonl", make)


def paragraphs_parquet() -> Path:
    def make(out: Path) -> None:
        pq.write_table(pyarrow.json.read_json(paragraphs()), out, row_group_size=50_000)

    return cached("paragraphs.parquet", make)


def embeddings() -> Path:
    """Sentence embeddings of the first of `paragraphs`, from a model that is fetched from Hugging Face.

    They take about a minute of processor time a thousand, so each thousand is kept as it is finished.
    """

    def thousand(start: int) -> np.ndarray:
        embed = program("embed", paragraphs(), start, start + 1000)
        return np.load(cached(f"embeddings-from-{start}.npy", lambda out: run([*embed, out])))

    def make(out: Path) -> None:
        np.save(out, np.concatenate([thousand(start) for start in range(0, EMBEDDED, 1000)]))

    return cached(f"embeddings-{EMBEDDED}.npy", make)


def pdfs() -> Path:
    """Excerpts of the manuals, each from another page on, so that no two files are the same."""

    def make(out: Path) -> None:
        out.mkdir()
        books = [pypdfium2.PdfDocument(path) for path in sorted(manuals().glob("*.pdf"))]
        starts = [(book, page) for book in books for page in range(len(book) - PAGES_PER_PDF)]
        for number in range(PDFS):
            book, page = starts[number * len(starts) // PDFS]
            excerpt = pypdfium2.PdfDocument.new()
            excerpt.import_pages(book, list(range(page, page + PAGES_PER_PDF)))
            excerpt.save(out / f"{number:03}.pdf")
            excerpt.close()

    return cached("pdfs", make)
