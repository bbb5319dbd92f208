"""The public API, which `lshdedup` exports: options in, results out.

`Search` and `Index` each open a `Run`, send its inputs through a `Pipeline`, and hand the pairs to `results`.
`compare` and `tune` do the same in one call. The command line uses nothing else.
"""
