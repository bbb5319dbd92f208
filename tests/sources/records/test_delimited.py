import csv
import gzip
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lshdedup.errors import Reason, UnreadableError
from tests.sources.records.builders import copied, each_record, field, read, record_file, seeded, values


@seeded(100)
@given(
    texts=st.lists(st.none() | st.text('ab ,;\t|"\\\r\né', max_size=12).map("w".__add__), max_size=8),
    delimiter=st.sampled_from(",;\t|"),
    ending=st.sampled_from(["\r\n", "\n", "\r"]),
    above=st.sampled_from(["", "sep={d}{e}", "Text{e}", "Export{d}{d}{e}{d}{d}{e}", "Made{d}today{e}{e}"]),
    encoding=st.sampled_from(["utf-8", "utf-16-le", "utf-32-be"]),
    dropped=st.sets(st.integers(1, 8)),
)
def test_reading_and_copying_agree_on_every_row(tmp_path, texts, delimiter, ending, above, encoding, dropped):
    def line(*cells):
        out = io.StringIO()
        csv.writer(out, delimiter=delimiter).writerow(cells)
        return out.getvalue().removesuffix("\r\n") + ending

    whole = kept = "\ufeff" + above.format(d=delimiter, e=ending) + line(" ID", "Text ", "n")
    expected = []
    for text in texts:
        row = len(expected) + 1
        stored = line("", "", "") if text is None else line(f"r{row}", text, row)
        expected += [] if text is None else [(row, f"r{row}", text)]
        whole += stored
        kept += stored if text is None or row not in dropped else ""
    file = record_file(tmp_path, "a.csv", whole.encode(encoding))
    assert read(file, batch_bytes=150) == expected
    assert field(file, "n") == {row: str(row) for row, _, _ in expected}
    assert copied(file, dropped) == kept.encode(encoding)


@pytest.mark.parametrize(
    ("name", "data", "expected"),
    [
        ("a.csv", "text\nyes, we can\nno\n", ["yes, we can", "no"]),
        ("a.csv", 'id, text\n1, "a, b"\n', ["a, b"]),
        ("a.csv", 'id,text\n1,"say \\"hi\\", then go"\n', ['say "hi", then go']),
        ("a.csv", 'id,text\n1,"C:\\"\n2,5" disk\n', ["C:\\", '5" disk']),
        ("a.tsv", 'id\ttext\n1\t"open\n2\t"Hi" there\n', ['"open', '"Hi" there']),
        ("a.csv", "id,text\n1,a,b\n2\n3,c,,\n", [Reason.MALFORMED, Reason.MISSING_FIELD, "c"]),
        ("a.csv", 'id,text\n1,"open\n2,b\n3,"c"\n4,d\n', [Reason.MALFORMED, "d"]),
        ("a.csv", "", []),
        ("a.csv", "Details,,Values\nid,text,n\n1,a,2\n", ["a"]),
        ("a.csv", 'id,text\n1,"' + "word\n" * 3 + "x" * 3_000_000 + '"', ["word\n" * 3 + "x" * 3_000_000]),
    ],
    ids=range(10),
)
def test_tables_as_people_write_them(tmp_path, name, data, expected):
    assert values(record_file(tmp_path, name, data)) == expected


def test_a_legacy_encoding(tmp_path):
    text = "Grüße aus Köln: schöne Bücher für die Straße"
    data = f"id;text\r\n1;{text}\r\n2;zwei\r\n".encode("cp1252")
    file = record_file(tmp_path, "a.csv", data)
    assert values(file) == [text, "zwei"]
    assert copied(file, [2]) == data.removesuffix(b"2;zwei\r\n")


def test_a_cell_that_spells_the_field_is_not_a_header(tmp_path):
    with pytest.raises(UnreadableError, match=r"the fields are 'kind', 'body'\."):
        read(record_file(tmp_path, "a.csv", "Report\nkind,body\nimage,a\ntext,b\nimage,c\n"))


def test_a_quote_that_is_never_closed_is_damage(tmp_path):
    file = record_file(tmp_path, "a.csv", 'id,text\n1,a\n2,"b\n3,c\n')
    for attempt in (read, copied):
        with pytest.raises(UnreadableError, match="line 3, a quote is never closed"):
            attempt(file)


def test_a_truncated_table_gives_its_good_rows_and_cannot_be_copied(tmp_path):
    packed = gzip.compress(("text,n\n" + "".join(f'"a\n{n}",0\n' for n in range(2000))).encode())
    file, found = record_file(tmp_path, "a.csv.gz", packed[: len(packed) // 2]), []
    with pytest.raises(UnreadableError, match="cut short"):
        found.extend(each_record(file))
    assert len(found) > 500
    assert found == [(n + 1, None, f"a\n{n}") for n in range(len(found))]
    with pytest.raises(UnreadableError, match="cut short"):
        copied(file)


def test_rows_after_stray_quotes_are_copied_in_step(tmp_path):
    rows = ["id,text\n", '1,"a" b\n', '2,"open\n3,"c,"more\nstill"\n', "4,d\n", "5,e\n"]
    file = record_file(tmp_path, "a.csv", "".join(rows))
    assert values(file) == ["a b", Reason.MALFORMED, "d", "e"]
    assert copied(file, [1, 3]).decode() == rows[0] + rows[2] + rows[4]


def test_an_open_quote_cannot_swallow_without_limit(tmp_path):
    data = gzip.compress(b'id,text\n1,"' + (b"x" * 9999 + b"\n") * 3600, 1)
    with pytest.raises(UnreadableError, match="too large"):
        read(record_file(tmp_path, "a.csv.gz", data, max_size=1000))


def test_a_large_row_costs_only_itself(tmp_path):
    file = record_file(tmp_path, "a.csv", 'text,n\n"' + "x\n" * 99 + '",1\nb,2\n', max_size=50)
    assert values(file) == [Reason.TOO_LARGE, "b"]


def test_lists_in_cells(tmp_path):
    cells = ["[1, 2.5]", "1,2.5", "1; 2,5", "1 2.5", "[1.  2.5]", "1 x"]
    data = "n\tv\n" + "".join(f"0\t{cell}\n" for cell in cells)
    assert values(record_file(tmp_path, "a.tsv", data, vector_field="v")) == [[1, 2.5]] * 5 + [
        Reason.BAD_VALUE
    ]
    data = "n\ts\n0\t[\"oat milk\", 1]\n0\toat milk, 1\n0\t['oat milk', '1']\n"
    assert values(record_file(tmp_path, "a.tsv", data, set_field="s")) == [["oat milk", "1"]] * 3


def test_utf16_that_is_cut_inside_a_line_end_is_damaged(tmp_path):
    data = "id,text\r\n1,a\r\n".encode("utf-16")[:-1]
    with pytest.raises(UnreadableError, match=r"damaged.*line 2"):
        read(record_file(tmp_path, "a.csv", data))
