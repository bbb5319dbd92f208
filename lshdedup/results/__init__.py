"""What a user gets from the pairs, with a folder for each thing.

`relations` says how a pair differs, and `groups` picks a keeper for each duplicate. `filter` and `quarantine`
act on groups, and `report` lets a person review them first. `passages` aligns two texts, and `tuning` helps
to choose a threshold. `Originals` leads back from a document's number to its file, for all of them.
"""
