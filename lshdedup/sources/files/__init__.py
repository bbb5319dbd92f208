"""Finding files and fetching their bytes, from folders, lists and object stores.

`walk.list_files` turns each `Source` into rows of a `Listing`. `contents` reads one file, and `bulk` many
small ones at a time.
"""
