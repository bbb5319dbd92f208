"""The kernels against the rule in plain Python."""

import ctypes
import mmap
import sys
import unicodedata

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lshdedup import arrays, compare
from lshdedup.families import family_for
from lshdedup.request.settings import Scheme, Target
from lshdedup.workspace import Workspace, temporary_workspace
from tests.support import jaccard, prose, shingle_list, words_of

TRICKY = (
    "aAbZ09 _-\n\t.éÉe\u0301ßẞİıΣς\u00ad\u200b\u200dﬁ½…™㍿ﷺ한\u1112\u1161\u11ab中文，ｶ\uff9eกำक़\u093c😀\ufe0f"
)
texts = st.one_of(st.text(TRICKY, max_size=80), st.text(max_size=40), st.text("abAB1 ", max_size=400))
shingles = st.sampled_from(["word:1", "word:2", "word:5", "char:1", "char:3", "char:9"])


@pytest.fixture(scope="module")
def encode():
    with temporary_workspace(None, 1 << 28) as workspace:

        def encoded(batch, shingle="word:1", metric="jaccard"):
            data = [text if isinstance(text, bytes) else text.encode() for text in batch]
            items = family_for(Scheme(metric, shingle), Target()).encode(data, workspace)
            return [
                items.values[start:stop].tolist()
                for start, stop in zip(items.offsets, items.offsets[1:], strict=False)
            ], items.words

        yield encoded


@settings(max_examples=400)
@given(st.lists(texts, min_size=1, max_size=6), shingles)
def test_hashes_stand_for_shingles_one_to_one(encode, batch, shingle):
    hashed, word_counts = encode(batch, shingle)
    pairs = set()
    for text, hashes in zip(batch, hashed, strict=True):
        pairs |= set(zip(dict.fromkeys(shingle_list(text, shingle)), hashes, strict=True))
    assert len(pairs) == len({shingle for shingle, _ in pairs}) == len({hashed for _, hashed in pairs})
    assert word_counts.tolist() == [len(words_of(text)) for text in batch]


def test_every_character_folds_as_the_rule_says(encode):
    def is_telling(char):
        return (
            char < "\u3400"
            or unicodedata.category(char) not in ("Cn", "Co", "Cs", "Lo")
            or unicodedata.decomposition(char)
        )

    batch = [f"a{char}b {char}" for char in map(chr, range(sys.maxunicode + 1)) if is_telling(char)]
    hashes_of = {}
    for text, hashes in zip(batch, encode(batch)[0], strict=True):
        for word, hashed in zip(dict.fromkeys(words_of(text)), hashes, strict=True):
            assert hashes_of.setdefault(word, hashed) == hashed, ascii(text)
    assert len(set(hashes_of.values())) == len(hashes_of)


def test_words_of_any_length_differ_in_any_letter(encode):
    words = ["a" * at + "b" + "a" * (length - at - 1) for length in range(1, 140) for at in range(length)]
    [hashes], _ = encode([" ".join(words)])
    assert len(hashes) == len(words)


def test_a_stray_byte_separates(encode):
    (stray, clean), _ = encode([b"one\xfftwo \xe4\xb8 thr\xc3\xa9e\xc3", "one two thrée"])
    assert stray == clean


def test_a_long_text_and_one_that_normalising_makes_far_longer(encode):
    long, growing = prose(1, 60_000) * 2, "ﷺ" * 3000
    hashed, _ = encode([growing, long, "é"], "word:3")
    assert list(map(len, hashed)) == [len(set(shingle_list(text, "word:3"))) for text in (growing, long, "é")]


def test_a_text_of_as_many_words_as_its_size_allows(encode):
    assert encode(["a b " * 300_000 + "c"], metric="cosine")[1].tolist() == [600_001]


@pytest.mark.parametrize("size", [1, 7, 8, 63, 64, 65, 128])
def test_a_text_is_neither_changed_nor_read_past_its_end(encode, size):
    memory = np.frombuffer(mmap.mmap(-1, 2 * mmap.PAGESIZE), np.uint8)
    memory[: mmap.PAGESIZE] = ord("A")
    protect = ctypes.CDLL(None).mprotect
    for page, access in enumerate([mmap.PROT_READ, 0]):
        assert not protect(ctypes.c_void_p(memory.ctypes.data + page * mmap.PAGESIZE), mmap.PAGESIZE, access)
    texts = arrays.binaries(memory, np.array([mmap.PAGESIZE - size, mmap.PAGESIZE]))
    items = family_for(Scheme("jaccard", "word:1"), Target()).encode(texts, Workspace("unused", 1 << 20))
    assert [items.values.tolist()] == encode(["a" * size])[0]


def test_counts_keep_repeats(encode):
    [hashes], _ = encode(["b a b c b a"], metric="cosine")
    assert sorted(np.unique(np.array(hashes, np.uint64), return_counts=True)[1]) == [1, 2, 3]


def test_textbook_shingles(encode):
    assert len(encode(["abcab"], "char:2")[0][0]) == 3
    for other, similarity in (("anazon", 1 / 3), ("amazom", 3 / 5), ("random", 0)):
        assert compare("amazon", other, shingle="char:3").similarity == similarity


@settings(max_examples=60)
@given(texts, texts, shingles)
def test_compare_is_exact(one, other, shingle):
    assert compare(one, other, shingle=shingle).similarity == float(jaccard(one, other, shingle))
