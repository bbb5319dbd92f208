"""A copy of the sources without their duplicates, or with those marked.

`destination` refuses an output that cannot be right, and `Removals` says what goes. An `Edit` drops those
rows, or gives every row its `Annotations`. `Filter` (`writing`) copies each file with that edit, in the
format that it came in or as a workbook. `copying` is the workers' part of that. `omissions` sees
to it that nothing more goes without a word, and `descriptions` that no file beside the shards still tells of
the old ones. A split is such a copy for each part, and `splitting` says which rows it has.
"""
