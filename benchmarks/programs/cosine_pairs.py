"""`cosine_pairs numpy|faiss VECTORS.npy THRESHOLD`: the pairs of close unit vectors, as JSON Lines."""

import sys
from collections.abc import Iterator

import numpy as np

BLOCK = 2048
PROBES = 4

Pairs = Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]


def by_products(rows: np.ndarray, threshold: float) -> Pairs:
    """Exact: every block on or above the diagonal of the matrix of cosines."""
    for top in range(0, len(rows), BLOCK):
        for left in range(top, len(rows), BLOCK):
            cosines = rows[top : top + BLOCK] @ rows[left : left + BLOCK].T
            if cosines.max() >= threshold:
                a, b = np.divmod(np.flatnonzero(cosines >= threshold), cosines.shape[1])
                once = a + top < b + left
                yield a[once] + top, b[once] + left, cosines[a[once], b[once]]


def by_faiss(rows: np.ndarray, threshold: float) -> Pairs:
    """Approximate: a range search in an inverted file. A pair found from either end counts."""
    import faiss

    index = faiss.index_factory(
        rows.shape[1], f"IVF{2 * int(len(rows) ** 0.5)},Flat", faiss.METRIC_INNER_PRODUCT
    )
    index.train(rows[np.random.default_rng(1).permutation(len(rows))[: 40 * index.nlist]])
    index.add(rows)
    index.nprobe = PROBES
    offsets, cosines, others = index.range_search(rows, threshold)
    own = np.repeat(np.arange(len(rows)), np.diff(offsets).astype(np.int64))
    a, b = np.minimum(own, others), np.maximum(own, others)
    _, once = np.unique(a * len(rows) + b, return_index=True)
    once = once[a[once] != b[once]]
    yield a[once], b[once], cosines[once]


def main(method: str, path: str, threshold: str) -> None:
    for found in {"numpy": by_products, "faiss": by_faiss}[method](np.load(path), float(threshold)):
        sys.stdout.writelines(
            f'{{"a": "{path}:{a + 1}", "b": "{path}:{b + 1}", "similarity": {cosine:.6f}}}\n'
            for a, b, cosine in zip(*(column.tolist() for column in found), strict=True)
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
