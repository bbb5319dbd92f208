"""Clean a folder of JSON Lines shards with text-dedup's MinHash: SHARDS OUT WORK BANDS ROWS."""

import os
import re
import sys
from types import SimpleNamespace

from text_dedup import minhash

# The words of the exact answer. Its own rule makes an empty word of each further sign, and so more shingles.
minhash.NON_ALPHA = SimpleNamespace(split=re.compile(r"[^\W_]+").findall)


def main(shards: str, out: str, work: str, bands: str, rows: str) -> None:
    options = {
        "path": "json",
        "data_dir": shards,
        "split": "train",
        "cache_dir": work,
        "output": out,
        "column": "text",
        "num_proc": len(os.sched_getaffinity(0)),
        "ngram": 5,
        "min_length": 0,  # or it drops short records, whatever they say
        "b": bands,
        "r": rows,
        "num_perm": int(bands) * int(rows),
        "hash_func": "xxh3",
        "hash_bits": 32,
    }
    minhash.main([*(f"--{name}={value}" for name, value in options.items()), "--no-clean_cache"])


if __name__ == "__main__":
    main(*sys.argv[1:])
