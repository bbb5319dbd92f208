"""Each document to keep, with its duplicates.

`keepers` puts the documents in order, best first, for `joins.grouping`. `listing` makes a `Group` (`model`)
of each keeper, and `file` reads groups back after a person's review. `following` finds their members again by
their `digests`, and `review` says which duplicates are still what the person saw.
"""
