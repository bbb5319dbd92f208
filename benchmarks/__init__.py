"""Measurements of lshdedup against its targets and its peers: `python -m benchmarks --help`."""
