"""How two documents differ, beyond what their shingles show.

A document's `Traits` are digests of its bytes, its wording and its extras. `relate` sets two against each
other, which gives `Relations`. `StoredTraits` takes them from an index, and turns to `rereading` for what
that lacks. `sameness` makes of them the keys that `--same` asks documents to share, and `any_file` lets files
without a text take part.
"""
