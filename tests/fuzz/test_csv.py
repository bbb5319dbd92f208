import csv
import io

from hypothesis import given
from hypothesis import strategies as st

from tests.fuzz.records import assert_copies_are_exact
from tests.fuzz.support import fuzzed, mutated
from tests.sources.records.builders import read, record_file

CELLS = st.text("ab ,;\t|\"'\\\r\né\u2028", max_size=8).map("w".__add__)
TOKENS = [
    *(bytes([mark]) for mark in b',;\t|"\\\r\n \0\x1a\xff'),
    b'""',
    b"sep=;\n",
    b"\xef\xbb\xbf",
    b"text",
]


@st.composite
def tables(draw):
    """A table as the standard library writes it, and the id and text of each row."""
    header = draw(st.permutations(["id", "text", "note"]))
    rows = draw(st.lists(st.fixed_dictionaries(dict.fromkeys(header, CELLS)), max_size=6))
    dialect = {
        "delimiter": draw(st.sampled_from(",;\t|")),
        "quoting": draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    }
    out = io.StringIO()
    writer = csv.DictWriter(out, header, **dialect)
    writer.writeheader()
    writer.writerows(rows)
    expected = csv.DictReader(io.StringIO(out.getvalue(), newline=""), **dialect)
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
    return out.getvalue().encode(encoding), [(row["id"].strip(), row["text"]) for row in expected]


@fuzzed(25)
@given(st.data(), tables())
def test_rows_are_those_of_the_standard_library(tmp_path, data, table):
    stored, expected = table
    file = record_file(tmp_path, "a.csv", stored)
    assert [(id, text) for _, id, text in read(file)] == expected
    assert_copies_are_exact(file, data)


@fuzzed(50)
@given(st.data(), tables(), st.sampled_from(["a.csv", "a.tsv", "export.dat"]))
def test_any_edit_gives_rows_or_an_error(tmp_path, data, table, name):
    file = record_file(tmp_path, name, data.draw(mutated(table[0], TOKENS)), text_fields=("text",))
    if file.format:
        assert_copies_are_exact(file, data, is_sound=False)
