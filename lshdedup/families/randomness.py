"""Random numbers that depend on the seed alone: not on NumPy's version, nor on how many are drawn."""

import numpy as np


def mixed(values: np.ndarray) -> np.ndarray:
    """Each 64-bit value with its bits stirred, by the finaliser of SplitMix64."""
    values = (values ^ values >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ values >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return values ^ values >> np.uint64(31)


def random_bits(seed: int, stream: int, count: int) -> np.ndarray:
    start = mixed(mixed(np.array([seed % 2**64], np.uint64)) + np.uint64(stream))
    return mixed(start + np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15))


def uniform(seed: int, stream: int, count: int) -> np.ndarray:
    """Between 0 and 1, and never either."""
    return ((random_bits(seed, stream, count) >> np.uint64(12)) + 0.5) / 2**52


def gaussian(seed: int, stream: int, count: int) -> np.ndarray:
    radius, angle = uniform(seed, stream, 2 * count).reshape(count, 2).T
    return np.sqrt(-2 * np.log(radius)) * np.cos(2 * np.pi * angle)
