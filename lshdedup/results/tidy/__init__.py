"""A drive as its owner sees it: the `Plan` of `model`.

A `Drive` (`drive`) holds every file with its content, for which `reading` asks the disk. `marks` say whether
a name or a place is that of a copy, and `bundles` which files work only together. From those, `copies`
decides what may move, and `folders` which folders repeat others. `versions` tells drafts from forms, and
orders them by their `dates`. `planning` puts all that together, less what `--new` has `told` before,
and what a person has `decided`.
"""
