"""From the names that a user gives to texts. Nothing here knows of shingles.

`files` finds the files, and `bulk` reads small ones. `decoding` undoes compression and character sets. A file
is then either one document, which `documents.read_file` hands to its reader in `formats` or to one of the
user's `commands`, or many, which `records` gives in batches.
"""
