"""Copies that were made to look like their source to a reader, and unlike it to a program."""

import io
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lshdedup import compare, decontaminate, find_passages
from tests.support import write_files

ENGLISH = "Nobody In York has painted the café's Tower since Monday, so every Keeper voted to Bar it"
RUSSIAN = "Вчера вечером старый паром снова не вышел в море, и ёлку на Новый год привезли по льду"
GREEK = "Νωρίς το πρωί ο Υπουργός είδε τον παλιό φάρο και μίλησε με τους ψαράδες του νησιού"
CYRILLIC_TWINS = dict(zip("aeopcyxisBKMTIY", "аеорсухіѕВКМТІҮ", strict=True)) | {"é": "е\u0301"}
GREEK_TWINS = dict(zip("ovaiNYBKMTIc", "οναιΝΥΒΚΜΤΙϲ", strict=True))
INVISIBLE = ["\u200b", "\u200c", "\u200d", "\u2060", "\ufeff", "\u00ad", "\u034f", "\ufe0f", "\U000e0101"]


def swapped(text, twins):
    return text.translate(str.maketrans(twins))


def assert_found_whole(copy, source):
    (pair,) = find_passages({"copy": f"Ü 水. {copy}!", "source": source}, min_length=15, quote=True, jobs=1)
    (passage,) = pair.passages
    assert (passage.text, passage.a_start, passage.b_end, pair.b_covered) == (copy, 5, len(source), 1)


@pytest.mark.parametrize(
    ("copy", "source"),
    [
        (swapped(ENGLISH, CYRILLIC_TWINS), ENGLISH),
        (swapped(ENGLISH, GREEK_TWINS), ENGLISH),
        (swapped(ENGLISH, {"o": "օ", "u": "ս", "T": "Ꭲ", "K": "ꓗ", " ": "\u3164"}), ENGLISH),
        (swapped(RUSSIAN, dict(zip("аеорсВН", "aeopcBH", strict=True))), RUSSIAN),
        (swapped(GREEK, {"ο": "o", "ν": "v"}), GREEK),
        *((change(text), text) for text in (RUSSIAN, GREEK) for change in (str.upper, str.lower)),
        *((unicodedata.normalize("NFD", text), text) for text in (RUSSIAN, GREEK)),
    ],
    ids=range(11),
)
def test_look_alike_letters_hide_nothing_and_real_alphabets_still_match(copy, source):
    assert_found_whole(copy, source)


@settings(max_examples=40)
@given(st.sampled_from([ENGLISH, RUSSIAN, swapped(ENGLISH, CYRILLIC_TWINS)]), st.data())
def test_invisible_characters_hide_nothing(source, data):
    hidden = data.draw(st.dictionaries(st.integers(1, len(source) - 1), st.sampled_from(INVISIBLE)))
    assert_found_whole("".join(hidden.get(at, "") + char for at, char in enumerate(source)), source)


@pytest.mark.parametrize("alphabet", ["абвгдеёжзийклмнопрстуфхцчшщъыьэюя", "αάβδεζηθικλμνξοπρστυφχψωγ"])
def test_the_letters_of_one_alphabet_stay_apart(alphabet):
    assert find_passages({letter: letter for letter in alphabet}, min_length=1) == []


def test_a_disguised_leak_is_dropped_and_a_disguised_template_ignored(here):
    copy = swapped(ENGLISH, CYRILLIC_TWINS | {"t": "\u200bt"})
    write_files(here, {"test": ENGLISH})
    log = decontaminate({"leak": copy, "clean": RUSSIAN}, io.BytesIO(), against="test", passages=13)
    assert log == [{"id": "leak", "keep": "test", "matched": ENGLISH}]
    assert find_passages({"a": copy, "b": copy}, min_length=8, ignore="test") == []


def test_similarities_take_the_letters_as_they_are():
    assert compare("one poem", "оne pо\u200bem", shingle="word:1").similarity == 0
