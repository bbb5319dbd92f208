"""Tables that a caller holds in memory: pandas, Polars, Arrow, `datasets`, or a plain list.

`kinds` gives each the same face, a `Frame`, without importing a library that the caller has not. `spooling`
writes the wanted columns to a scratch file, which is then read like any other file of records.
"""
