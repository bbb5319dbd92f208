"""Clean a folder of JSON Lines shards with datatrove's four MinHash steps: SHARDS OUT WORK BANDS ROWS."""

import os
import re
import sys

from datatrove.executor import LocalPipelineExecutor
from datatrove.pipeline.dedup import minhash
from datatrove.pipeline.readers import JsonlReader
from datatrove.pipeline.writers import JsonlWriter
from datatrove.utils.hashing import HashConfig
from datatrove.utils.text import TextNormConfig
from datatrove.utils.word_tokenizers import WordTokenizer

CORES = len(os.sched_getaffinity(0))
BUFFERED_LINES = 4096  # of a step's files; the default of 5 suits thousands of files on S3


class Words(WordTokenizer):
    """The words of the exact answer. It spares the default, which is spaCy after a pass in Python."""

    word_tokenize = staticmethod(re.compile(r"[^\W_]+").findall)

    def sent_tokenize(self, text: str) -> list[str]:
        return [text]

    def span_tokenize(self, text: str) -> list[tuple[int, int]]:
        return [(0, len(text))]


def main(shards: str, out: str, work: str, bands: str, rows: str) -> None:
    lower_case_alone = TextNormConfig(
        norm_whitespace=False, remove_punctuation=False, norm_unicode_diacritics=False, norm_numbers=False
    )
    config = minhash.MinhashConfig(
        n_grams=5,
        num_buckets=int(bands),
        hashes_per_bucket=int(rows),
        norm_config=lower_case_alone,
        hash_config=HashConfig(precision=64, hash_fc="xxhash"),
    )
    signatures, buckets, removals = (f"{work}/{name}" for name in ("signatures", "buckets", "removals"))
    reader = JsonlReader(shards, add_file_path=False)
    options = {"config": config, "lines_to_buffer": BUFFERED_LINES}
    steps = [
        (CORES, [reader, minhash.MinhashDedupSignature(signatures, config, Words())]),
        (config.num_buckets, [minhash.MinhashDedupBuckets(signatures, buckets, **options)]),
        (1, [minhash.MinhashDedupCluster(buckets, removals, **options)]),
        (CORES, [reader, minhash.MinhashDedupFilter(removals), JsonlWriter(out, compression=None)]),
    ]
    for number, (tasks, pipeline) in enumerate(steps):
        logs = f"{work}/logs-{number}"
        LocalPipelineExecutor(pipeline, tasks, min(tasks, CORES), logs, start_method="fork").run()


if __name__ == "__main__":
    main(*sys.argv[1:])
