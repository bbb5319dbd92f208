"""`sign SIGNER long|short`: nanoseconds a shingle to make 128 hashes a document, at the best of five."""

import sys
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np

HASHES = 128
SEED = 1


def hashed_documents(shape: str) -> tuple[np.ndarray, np.ndarray]:
    """Flat values and offsets. Long documents average 1,500 shingles with a heavy tail, as code does."""
    rng = np.random.default_rng(SEED)
    sizes = rng.lognormal(6.2, 1.5, 10_000).astype(np.int64) if shape == "long" else rng.poisson(49, 100_000)
    offsets = np.concatenate([[0], np.cumsum(sizes + 1)])
    return rng.integers(0, 2**64, offsets[-1], np.uint64), offsets


def signing(signer: str, values: np.ndarray, offsets: np.ndarray) -> Callable[[], object]:
    if signer == "rensa":
        from rensa import RMinHash

        return partial(
            RMinHash.digest_matrix_from_flat_token_hashes, values, offsets.view(np.uint64), HASHES, SEED
        )
    if signer == "FastSketchLSH":
        from FastSketchLSH import FastSimilaritySketch

        sketcher = FastSimilaritySketch(HASHES, SEED)
        return partial(sketcher.batch_csr, values, offsets.view(np.uint64), prehashed=True, num_threads=1)
    from lshdedup.families.minhash import minhash_signatures

    return partial(minhash_signatures, values, offsets, hashes=HASHES, seed=SEED, sketch=signer)


def main(signer: str, shape: str) -> None:
    values, offsets = hashed_documents(shape)
    print(min(timeit.repeat(signing(signer, values, offsets), number=1, repeat=5)) / len(values) * 1e9)


if __name__ == "__main__":
    main(*sys.argv[1:])
