"""Each document to keep, with its duplicates.

A `KeepPolicy` (`keepers`) puts the documents in order, best first. `grouping` lets each in turn claim its
matches, but for those that `sparing` says hold something more. `listing` makes a `Group` (`model`) of each
keeper, and `file` reads groups back after a person's review. `following` finds their members again by their
`digests`, and `review` says which duplicates are still what the person saw.
"""
