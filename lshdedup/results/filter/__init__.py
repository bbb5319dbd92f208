"""A copy of the sources without their duplicates.

`destination` refuses an output that cannot be right, `Removals` says what goes, and `Filter` (`writing`)
copies all else in the format that it came in. `omissions` sees to it that nothing more goes without a word,
and `descriptions` that no file beside the shards still tells of the old ones.
"""
