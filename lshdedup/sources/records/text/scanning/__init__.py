"""Kernels that scan the plain records of large JSON and CSV files in UTF-8. They are only shortcuts.

Python's `json` and `csv` are the rule. A kernel gives a `Stretch` of the records that it is sure of, and
leaves all others to them, so it never reports a fault. `Rewindable` lets the two take turns on one stream.
That reads a JSON array in a fifteenth of the processor time that Python alone takes.
"""
