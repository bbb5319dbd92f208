"""One-to-one matching, for `--best`: the pairs most similar first, each document at most once.

`best_pairs` searches in `rounds` at falling thresholds, so that only what is left meets the costly low ones.
Within a round, `proposals` finds the matching without ever holding all the pairs. `crowds` adds rounds
where nearly all match one another.
"""

from lshdedup.joins.best.rounds import best_pairs

__all__ = ["best_pairs"]
