"""Reading and shingling for the peers, on all cores, as fast as Python and NumPy allow.

Hashing each word once and combining the hashes in NumPy beats both joining five words into a string
and hashing them as a tuple. `bytes.translate` with `split` beats a regular expression.
"""

import os
from collections.abc import Callable, Iterator
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
import orjson

from benchmarks.texts import WORD_SIZE, words

FILES_PER_BATCH = 32
BYTES_PER_BATCH = 1 << 19
ASCII_WORDS = bytes(
    ord(chr(code).lower() if code < 128 and chr(code).isalnum() else " ") for code in range(256)
)
PADDING = [b""] * (WORD_SIZE - 1)  # after each document, so that a short one is one shingle
MIXER = np.uint64(0x9E3779B97F4A7C15)

Signer = Callable[[list[bytes]], Any]


def spaced(data: bytes) -> bytes:
    """The words of a text, with only spaces between them."""
    return data.translate(ASCII_WORDS) if data.isascii() else " ".join(words(data.decode())).encode()


def hashed_shingles(texts: list[bytes]) -> list[np.ndarray]:
    """For each spaced text, a 64-bit hash of every run of five words."""
    tokens: list[bytes] = []
    spans = []
    for text in texts:
        found = text.split()
        spans.append(slice(len(tokens), len(tokens) + max(len(found) - len(PADDING), 1)))
        tokens += found
        tokens += PADDING
    hashes = np.fromiter(map(hash, tokens), np.int64, len(tokens)).view(np.uint64)
    combined = hashes[: -len(PADDING)].copy()
    for start in range(1, WORD_SIZE):
        combined *= MIXER
        combined += hashes[start : start + len(combined)]
    return [combined[span] for span in spans]


def read_files(paths: list[str]) -> Iterator[tuple[str, bytes]]:
    for path in paths:
        with open(path, "rb", buffering=0) as stream:
            yield path, stream.read()


def read_lines(path: str, start: int) -> Iterator[tuple[str, bytes]]:
    """The records that begin after byte `start` and within the batch; the first batch has line 1 too."""
    with open(path, "rb") as stream:
        stream.seek(start)
        if start:
            stream.readline()
        if (left := start + BYTES_PER_BATCH - stream.tell()) >= 0:
            for record in map(orjson.loads, (stream.read(left) + stream.readline()).splitlines()):
                yield record["id"], record["text"].encode()


def batches(corpus: str) -> list[Callable[[], Iterator[tuple[str, bytes]]]]:
    if os.path.isfile(corpus):
        return [partial(read_lines, corpus, at) for at in range(0, os.path.getsize(corpus), BYTES_PER_BATCH)]
    paths = [os.path.join(folder, name) for folder, _, names in os.walk(corpus) for name in names]
    return [
        partial(read_files, paths[at : at + FILES_PER_BATCH]) for at in range(0, len(paths), FILES_PER_BATCH)
    ]


def sign_batch(sign: Signer, read: Callable[[], Iterator[tuple[str, bytes]]]) -> tuple[list[str], Any]:
    texts = {name: text for name, data in read() if (text := spaced(data)) and not text.isspace()}
    return list(texts), sign(list(texts.values())) if texts else None


def signed_batches(corpus: str, sign: Signer, names: list[str]) -> Iterator[Any]:
    """What `sign` makes of each batch, in a pool of processes. The documents' ids are added to `names`."""
    with get_context("fork").Pool(len(os.sched_getaffinity(0))) as pool:
        for batch_names, signed in pool.imap_unordered(partial(sign_batch, sign), batches(corpus)):
            if batch_names:
                names += batch_names
                yield signed
