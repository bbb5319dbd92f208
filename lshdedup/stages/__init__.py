"""The pipeline: shingle, minhash, band, verify. Each maps one function over partitions on an engine."""
