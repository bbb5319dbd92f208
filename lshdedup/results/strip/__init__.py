"""A copy of the sources in which no text has the lines that many records share.

Stage 1 stores a hash for each of a record's `lines`, and `common` counts them. A `Cutter` takes the common
ones out of any text that it is given. `copies` hands it the texts of each format, and `Stripping` makes an
`Edit` of that, which `results.filter` writes.
"""
