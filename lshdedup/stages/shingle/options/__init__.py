"""Setting a run's options against those that an index remembers.

`settling` holds for the whole index. `by_source` has the options with which each source is read.
"""
