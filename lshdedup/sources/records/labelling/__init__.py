"""Copies of a file of records in which every row stays, and gains the three columns of `annotate`.

`Labels` say what each row gains. Each module here has `copy_labelled(file, labels, out)` for the formats
that name it in the table of record formats, and goes through the file as their reader does, so that both
count rows alike.
"""
