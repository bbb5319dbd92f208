import numpy as np
import pytest

from lshdedup.families.minhash import minhash_signatures
from lshdedup.families.randomness import random_bits
from lshdedup.request.settings import SKETCHES

sketches = pytest.mark.parametrize("sketch", SKETCHES)


def plain_signature(items, hashes, seed, sketch):
    blocks = -(-hashes // 128)
    salts, factors, terms = (
        random_bits(seed, stream, count * blocks).tolist() for stream, count in enumerate((2, 128, 128))
    )
    signature = []
    for position in range(hashes):
        block, own = divmod(position, 128)
        keys = [item * (salts[2 * block] | 1) % 2**64 >> 32 for item in items]
        least = min(((factors[position] | 1) * key + terms[position]) % 2**32 for key in keys)
        if sketch == "one-permutation":
            hashed = [item * (salts[2 * block + 1] | 1) % 2**64 for item in items]
            chosen = [value >> 26 & 2**31 - 1 for value in hashed if value >> 57 == own]
            least = min(chosen, default=least >> 1 | 2**31)
        signature.append(least)
    return signature


@sketches
@pytest.mark.parametrize("size", [1, 3, 4, 5, 95, 96, 97, 300, 1500])
def test_the_kernel_equals_its_plain_twin(size, sketch):
    items = np.random.default_rng(size).integers(0, 2**64, size, np.uint64)
    [signature] = minhash_signatures(items, np.array([0, size]), 150, 7, sketch)
    assert signature.tolist() == plain_signature(items.tolist(), 150, 7, sketch)


def agreements(union, shared, seeds, sketch):
    """Two fixed sets, signed under many seeds."""
    items = np.random.default_rng(union).integers(0, 2**64, union, np.uint64)
    cut = (union - shared) // 2
    values = np.concatenate([items[: cut + shared], items[cut:]])
    offsets = np.array([0, cut + shared, len(values)])
    return np.array(
        [np.equal(*minhash_signatures(values, offsets, 128, seed, sketch)) for seed in range(seeds)]
    )


@sketches
@pytest.mark.parametrize("union", [5, 5000])
def test_the_estimate_is_unbiased_with_the_textbook_variance(union, sketch):
    estimates = agreements(union, union * 3 // 5, 3000, sketch).mean(axis=1)
    variance = 0.6 * 0.4 / 128
    assert estimates.mean() == pytest.approx(0.6, abs=4 * (variance / 3000) ** 0.5)
    assert estimates.var() == pytest.approx(variance, rel=0.12)


@sketches
@pytest.mark.parametrize("union", [10, 40, 130, 400])
def test_a_pair_at_the_threshold_is_found_as_often_as_planned(union, sketch):
    agreeing = agreements(union, union * 4 // 5, 4000, sketch)
    missed = ~agreeing[:, :126].reshape(-1, 21, 6).all(axis=2).any(axis=1)
    expected = 4000 * (1 - 0.8**6) ** 21
    assert missed.sum() <= expected + 3 * expected**0.5
    assert agreeing.mean() == pytest.approx(0.8, abs=0.003)
