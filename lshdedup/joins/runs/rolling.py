"""The hash of a run of words, which can be moved along a text a word at a time."""

from numpy import uint64

from lshdedup.native.kernel import In, routine

_BASE = uint64(0xD1342543DE82EF95)


@routine
def with_word(run: uint64, word: uint64) -> uint64:
    return run * _BASE + word


@routine
def run_hash(words: In[uint64], first: int, length: int) -> uint64:
    run = uint64(0)
    for position in range(first, first + length):
        run = with_word(run, words[uint64(position)])
    return run


@routine
def first_weight(length: int) -> uint64:
    """What a run's first word is multiplied by. Take that product away, and the run is a word shorter."""
    weight = uint64(1)
    for _ in range(length - 1):
        weight *= _BASE
    return weight
