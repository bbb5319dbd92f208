"""`pdf_text FOLDER`: extract the text of every PDF with bare pypdfium2, on all cores, and drop it."""

import os
import sys
from multiprocessing import get_context
from pathlib import Path

import pypdfium2


def count_characters(path: Path) -> int:
    document = pypdfium2.PdfDocument(path)
    count = 0
    for page in document:
        count += len(page.get_textpage().get_text_range())
        page.close()
    document.close()
    return count


if __name__ == "__main__":
    with get_context("fork").Pool(len(os.sched_getaffinity(0))) as pool:
        print(sum(pool.imap_unordered(count_characters, Path(sys.argv[1]).iterdir())))
