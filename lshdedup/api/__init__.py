"""The public API, which `lshdedup` exports: options in, results out.

`search`, `index` and `passages` each have a class that opens a `Run`, sends its inputs through a `Pipeline`,
and hands what is found to `results`. `compare` and `tune` do the same in one call. Each ends in a `Summary`,
with its `hints`. The command line uses nothing else.
"""
