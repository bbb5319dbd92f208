"""Finding files, from folders, lists and object stores.

`walk.list_files` turns each `Source` (`named`) into rows of a `Listing` (`listing`), less what is
`quarantined`.
"""
