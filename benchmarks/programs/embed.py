"""`embed CORPUS START STOP OUT.npy`: sentence embeddings of a range of the records of a corpus."""

import sys
from itertools import islice
from pathlib import Path

import numpy as np
import onnxruntime
from huggingface_hub import hf_hub_download
from tokenizers import Padding, Tokenizer, Truncation

from benchmarks.texts import documents

MODEL = "Xenova/all-MiniLM-L6-v2"
TOKENS = 64
BATCH = 16


def main(corpus: str, start: str, stop: str, out: str) -> None:
    settings = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json"))
    settings.truncation, settings.padding = Truncation(TOKENS), Padding(length=TOKENS)
    tokenizer = settings.compile()
    options = onnxruntime.SessionOptions()
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    model = onnxruntime.InferenceSession(
        hf_hub_download(MODEL, "onnx/model.onnx"), options, providers=["CPUExecutionProvider"]
    )
    texts = (text for _, text in islice(documents(Path(corpus)), int(start), int(stop)))
    sums = []
    while encoded := [tokenizer.encode(text) for text in islice(texts, BATCH)]:
        ids = np.array([each.ids for each in encoded], np.int64)
        mask = np.array([each.attention_mask for each in encoded], np.int64)
        inputs = {"input_ids": ids, "attention_mask": mask, "token_type_ids": np.zeros_like(ids)}
        sums.append((model.run(None, inputs)[0] * mask[:, :, None]).sum(axis=1, dtype=np.float32))
    rows = np.concatenate(sums)
    np.save(out, rows / np.linalg.norm(rows, axis=1, keepdims=True))


if __name__ == "__main__":
    main(*sys.argv[1:])
