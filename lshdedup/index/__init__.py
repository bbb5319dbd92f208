"""The index folder: immutable files, and a manifest that names the ones that count.

A `Manifest` lists the `Part`s, each holding some documents with their shingles, signatures and buckets, and
the `Catalog`, which says which rows belong to which source file. A `Corpus` joins the two and numbers the
documents in source order; its `ShingleSets` are what kernels see. A `Writer` (`access`) changes an index by
adding files and then replacing the manifest. A run with no `--index` uses the same, in its scratch folder.
"""
