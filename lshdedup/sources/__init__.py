"""From paths to batches of documents: walking, decoding, and one reader for each format."""
