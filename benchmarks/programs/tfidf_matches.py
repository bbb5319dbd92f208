"""`tfidf_matches A.csv B.csv THRESHOLD FIELD...`: one-to-one matches by TF-IDF's cosine, as JSON Lines."""

import csv
import os
import sys

import numpy as np
from sklearn.feature_extraction.text import TfidfVectorizer
from sparse_dot_topn import sp_matmul_topn

RUNNERS_UP = 5  # for each row, in case another takes its best


def read(path: str, fields: tuple[str, ...]) -> tuple[list[str], list[str]]:
    with open(path, newline="") as stream:
        rows = list(csv.DictReader(stream))
    return [row["id"] for row in rows], [" ".join(row[field] for field in fields) for row in rows]


def main(left: str, right: str, threshold: str, *fields: str) -> None:
    (left_ids, left_texts), (right_ids, right_texts) = read(left, fields), read(right, fields)
    vectorizer = TfidfVectorizer(analyzer="char", ngram_range=(3, 3), dtype=np.float32)
    vectors, threads = vectorizer.fit_transform(left_texts + right_texts), len(os.sched_getaffinity(0))
    a, b = vectors[: len(left_ids)], vectors[len(left_ids) :].T.tocsr()
    top = sp_matmul_topn(a, b, top_n=RUNNERS_UP, threshold=float(threshold), n_threads=threads).tocoo()
    order, taken_a, taken_b = np.argsort(-top.data, kind="stable"), set(), set()
    for i, j, cosine in zip(
        *(column[order].tolist() for column in (top.row, top.col, top.data)), strict=True
    ):
        if i not in taken_a and j not in taken_b:
            taken_a.add(i)
            taken_b.add(j)
            print(f'{{"a": "{left_ids[i]}", "b": "{right_ids[j]}", "similarity": {cosine:.6f}}}')


if __name__ == "__main__":
    main(*sys.argv[1:])
