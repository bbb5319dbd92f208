"""Each document to keep, with its duplicates.

A `KeepPolicy` (`keepers`) puts the documents in order, best first. `grouping` lets each in turn claim its
matches, and gives a `Group` (`model`) for each keeper. `file` reads groups back after a person's review.
"""
