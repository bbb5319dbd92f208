"""Finding files and fetching their bytes, from folders, lists and object stores.

`walk.list_files` turns each `Source` (`named`) into rows of a `Listing` (`listing`), less what is
`quarantined`. `contents` reads one file, and `bulk` many small ones at a time.
"""
