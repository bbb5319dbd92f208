"""`ensemble CORPUS`: the pairs in which one document holds 0.8 of the other, by datasketch's LSH Ensemble.

It has no estimate of containment to check candidates by, so all of them are printed.
"""

import gc
import sys
from typing import Any

import numpy as np
import orjson
from datasketch import MinHashLSHEnsemble

from benchmarks.programs.feeding import hashed_shingles, signed_batches
from benchmarks.programs.text_pairs import HASHES, THRESHOLD, datasketch_sketch

PARTITIONS = 32  # twice its default, for sizes as unequal as those of source files


def sign(texts: list[bytes]) -> list[tuple[Any, int]]:
    return [(datasketch_sketch(each), len(each)) for each in map(np.unique, hashed_shingles(texts))]


def rounded_up(size: int) -> int:
    """To five bits. Choosing the partitions takes minutes if there are thousands of different sizes."""
    step = 1 << max(size.bit_length() - 5, 0)
    return -(-size // step) * step


def main(corpus: str) -> None:
    gc.disable()  # millions of objects and no cycles
    names: list[str] = []
    signed = [each for batch in signed_batches(corpus, sign, names) for each in batch]
    index = MinHashLSHEnsemble(THRESHOLD, HASHES, PARTITIONS)
    index.index([(number, sketch, rounded_up(size)) for number, (sketch, size) in enumerate(signed)])
    with open(sys.stdout.fileno(), "wb", buffering=1 << 20) as out:
        for part, (sketch, size) in enumerate(signed):
            wholes = (
                each for each in set(index.query(sketch, size)) if (signed[each][1], each) > (size, part)
            )
            out.writelines(orjson.dumps({"a": names[part], "b": names[each]}) + b"\n" for each in wholes)


if __name__ == "__main__":
    main(*sys.argv[1:])
