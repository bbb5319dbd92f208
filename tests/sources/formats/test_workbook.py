import shutil
from pathlib import Path

import pytest

from lshdedup import LshdedupError, find_groups, read_documents
from lshdedup.errors import Reason, UnreadableError
from tests.sources.builders import fixture
from tests.sources.formats.binary_workbooks import xlsb
from tests.sources.formats.outlook_files import compound_file
from tests.sources.formats.reading import assert_each_has_its_own, extras_of, kinds_of, text_of
from tests.sources.records.builders import record_file, values
from tests.sources.records.sheets.builders import convert
from tests.support import write_files

XLSB_TEXT = "Top secret\nname\tprice\nGröße\t9.5€\t2024-03-09\t\t#N/A\t84\n"


@pytest.mark.parametrize("name", ["a.xls", "no-ending"])
def test_xls_has_the_text_of_its_xlsx_twin(name):
    assert text_of(fixture("sheet.xls"), name) == text_of(fixture("sheet.xlsx"))


def test_xls_has_units_a_header_and_the_extras_of_its_xlsx_twin():
    old, new = fixture("budget.xls"), fixture("budget.xlsx")
    assert text_of(old).startswith("Top secret\nn\tv\tw\na\t$500000\t-1217.93€\nb\t15.5%\t£3\nc\t\tTRUE\n")
    assert kinds_of(old) == kinds_of(new) == dict.fromkeys(["charts", "comments", "formulas", "pictures"], 1)
    assert {extra.kind for extra in extras_of(old) & extras_of(new)} == {"comments", "pictures"}


def test_an_xls_file_goes_in_favour_of_its_xlsx_twin(here):
    write_files(here, {"a.xlsx": fixture("sheet.xlsx"), "b.xls": fixture("sheet.xls")})
    [group] = find_groups(["a.xlsx", "b.xls"])
    assert [each.id for each in group.duplicates] == ["b.xls"]


def test_xlsb_is_read_as_a_document_or_as_rows(here):
    assert text_of(xlsb()) == XLSB_TEXT
    assert text_of(xlsb(currency="$")) == XLSB_TEXT.replace("€", "$")
    assert values(record_file(here, "a.xlsb", xlsb(), text_fields=("name", "price"))) == ["Größe 9.5"]


def test_xlsb_has_dates_before_1900():
    assert text_of(xlsb(days=-21482)) == XLSB_TEXT.replace("2024-03-09", "1841-03-07")
    assert text_of(xlsb(days=-22944, from_1904=True)) == XLSB_TEXT.replace("2024-03-09", "1841-03-07")


def test_xlsb_files_differ_in_their_formulas_comments_and_fills():
    assert_each_has_its_own("formulas", xlsb(), xlsb(factor=3))
    assert_each_has_its_own("comments", xlsb(), xlsb(comment="wrong"))
    assert len(extras_of(xlsb(style=3)) - extras_of(xlsb())) == 1


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_finds_the_same_in_xlsb(here):
    Path("a.xlsb").write_bytes(data := xlsb(style=3, has_error=False))  # it would read the error as 0
    convert(here, "xlsx", "a.xlsb")
    twin = Path("a.xlsx").read_bytes()
    assert text_of(twin) == text_of(data)
    comments = [{extra for extra in extras_of(each) if extra.kind == "comments"} for each in (twin, data)]
    assert comments[0] == comments[1] and len(comments[0]) == 2


def test_a_word_file_is_no_workbook_though_it_is_named_so():
    with pytest.raises(UnreadableError, match="old Word file") as raised:
        text_of(fixture("features.doc"), "a.xls")
    assert raised.value.reason is Reason.UNSUPPORTED


@pytest.mark.parametrize("options", [{}, {"text_fields": ["name"]}])
def test_an_old_workbook_behind_a_password_is_not_damaged(here, options):
    start, password = b"\x09\x08\x10\0\0\6\5\0" + bytes(12), b"\x2f\0\x36\0\1\0\1\0\1\0" + bytes(48)
    (here / "a.xls").write_bytes(compound_file({"Workbook": start + password + bytes(range(256)) * 20}))
    with pytest.raises(LshdedupError, match="encrypted: it needs a password"):
        list(read_documents("a.xls", **options))
