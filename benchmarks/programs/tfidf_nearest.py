"""`tfidf_nearest A.csv [B.csv]`: each row's nearest by TF-IDF's cosine over all columns, as JSON Lines."""

import csv
import os
import sys

import numpy as np
from sklearn.feature_extraction.text import TfidfVectorizer
from sparse_dot_topn import sp_matmul_topn

NEAREST, LEAST = 10, 0.3


def main(*paths: str) -> None:
    sides = []
    for path in paths:
        with open(path, newline="") as stream:
            sides.append({id: " ".join(rest) for id, *rest in list(csv.reader(stream))[1:]})
    vectorizer = TfidfVectorizer(analyzer="char", ngram_range=(3, 3), dtype=np.float32)
    vectors = vectorizer.fit_transform([text for side in sides for text in side.values()])
    left, right, threads = list(sides[0]), list(sides[-1]), len(os.sched_getaffinity(0))
    a, b = vectors[: len(left)], vectors[-len(right) :].T.tocsr()
    top = sp_matmul_topn(a, b, top_n=NEAREST, threshold=LEAST, n_threads=threads).tocoo()
    for i, j, cosine in zip(top.row.tolist(), top.col.tolist(), top.data.tolist(), strict=True):
        print(f'{{"a": "{left[i]}", "b": "{right[j]}", "similarity": {cosine:.6f}}}')


if __name__ == "__main__":
    main(*sys.argv[1:])
