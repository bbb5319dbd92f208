"""The four stages, each a folder that is entered through the function of its name.

    shingle(Inputs) -> Shingled
    minhash(Shingled) -> Signed
    band(Signed) -> Join
    verify(Join) -> Pairs

None imports a later one. Each maps one function over tasks on the engine of its `Context`.
`lshdedup/pipeline.py` calls them in order. `screening` stands in for the first where that is quicker.
"""
