"""The copy of an `.xlsx` file, as openpyxl and LibreOffice see it."""

import io
import re
import shutil
import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment
from openpyxl.formatting.rule import FormulaRule
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.table import Table

from lshdedup import LshdedupError
from lshdedup.sources.records.sheets.cell_references import Shift, filled
from tests.results.filter.builders import Listener, annotated, filtered
from tests.sources.builders import zipped
from tests.sources.records.sheets.builders import cells_in, convert, workbook_bytes

NAME = {"text_fields": ["name"]}
# Rows 3 and 5 repeat row 2.
ROWS = [["name", "price"], ["ann", 1], ["ann", 20], ["bob", 300], ["ann", 4000], ["cy", 50000]]


def parts_of(data):
    archive = zipfile.ZipFile(io.BytesIO(data))
    return {name: archive.read(name) for name in archive.namelist()}


def write_with_cells(cells, change=lambda sheet: sheet, **parts):
    """ROWS, and more cells at the ends of some rows, as XML."""
    own = parts_of(workbook_bytes(Orders=ROWS, Rates=[["rate", 4.75]]))
    sheet = own[name := "xl/worksheets/sheet1.xml"].decode()
    for row, more in cells.items():
        sheet = re.sub(rf'(<row r="{row}".*?)(?=</row>)', rf"\1{more}", sheet)
    Path("a.xlsx").write_bytes(zipped(own | {name: change(sheet)} | parts))


def warnings_of_filter():
    filtered("a.xlsx", "out.xlsx", observer=(listener := Listener()), **NAME)
    return "\n".join(listener.warnings)


def column(letter, **options):
    return [cell.value for cell in openpyxl.load_workbook("out.xlsx", **options).worksheets[0][letter][1:]]


@pytest.mark.parametrize("write", [filtered, annotated])
def test_every_value_and_every_other_part_stays(here, write):
    odd = '<c r="C6"><v>12345678901234567</v></c><c r="D6" t="e"><v>#N/A</v></c>'
    odd += '<c r="E6"><f>6*7</f><v>42</v></c>'
    write_with_cells({6: odd + '<c r="F6"><f>Rates!B1</f><v></v></c>'})
    write("a.xlsx", "out.xlsx", **NAME)
    assert [column(letter)[-1] for letter in "CDEF"] == [12345678901234567, "#N/A", "=6*7", "=Rates!B1"]
    assert column("E", data_only=True)[-1] == 42
    old, new = (parts_of(Path(name).read_bytes()) for name in ("a.xlsx", "out.xlsx"))
    assert {name for name in old if old[name] != new[name]} <= {"xl/worksheets/sheet1.xml", "xl/workbook.xml"}


@pytest.mark.parametrize(
    ("formula", "shifted"),
    [
        ("B6*$B$4+SUM(B2:B6,3:4,B:B,B4:B1048576)", "B4*$B$3+SUM(B2:B4,3:3,B:B,B3:B1048576)"),
        ("B3+SUM(A5:C5)", "#REF!+SUM(#REF!)"),
        (
            "'Ann''s'!B6+Rates!B6+[1]Rates!B6+'[1]Ann''s'!B6",
            "'Ann''s'!B4+Rates!B6+[1]Rates!B6+'[1]Ann''s'!B6",
        ),
        ('LOG10(B6)&"B6"&T[[#This Row],[B6]]&1E6&my.B6', 'LOG10(B4)&"B6"&T[[#This Row],[B6]]&1E6&my.B6'),
    ],
)
def test_references_follow_their_rows(formula, shifted):
    assert Shift("Ann's", [3, 5]).formula(formula, is_on_sheet=True) == shifted


def test_a_filled_formula_moves_only_what_is_relative():
    assert filled('Z9+$A$1+A$1+$A1+Q1!B:B&"A1"', 2, 1) == 'AA11+$A$1+B$1+$A3+Q1!C:C&"A1"'


def test_formulas_are_moved_or_named(here):
    shared = '<c r="C{}"><f t="shared" si="0"/><v>7</v></c>'.format
    write_with_cells(
        {
            2: '<c r="D2"><f t="array" ref="D2:D4">B2:B4</f><v>1</v></c>',
            3: '<c r="C3"><f t="shared" si="0" ref="C3:C6">SUM($B$2:B3)</f><v>7</v></c>',
            4: shared(4) + '<c r="E4"><f>B3+B4</f><v>320</v></c>',
            6: shared(6) + '<c r="E6"><f>B5</f></c><c r="F6"><f>OFFSET(B6,-2,0)</f></c>',
        }
    )
    warnings = warnings_of_filter()
    assert column("C") == [None, "=SUM($B$2:B3)", "=SUM($B$2:B4)"]
    assert column("D")[0] == 1 and column("E") == [None, 320, "=#REF!"]
    assert "replaced by their results (in the source: Orders!D2, Orders!E4)" in warnings
    assert "#REF! (in the source: Orders!E6)" in warnings and "rows (in the source: Orders!F6)" in warnings


def write_decorated():
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes(Orders=ROWS, Sums=[])))
    sheet, sums = book.worksheets
    sheet.add_table(Table(displayName="All", ref="A1:B6"))
    sheet["A3"].comment, sheet["A6"].comment = Comment("goes", "me"), Comment("stays", "me")
    sheet["A5"].hyperlink, sheet["A4"].hyperlink = "https://example.org/5", "https://example.org/4"
    sheet.merge_cells("A8:B8")
    sheet.conditional_formatting.add("B3:B6", FormulaRule(["$B3>$B$4"]))
    sheet.add_data_validation(DataValidation("whole", "1", "9", sqref="B5"))
    book.defined_names["last"] = DefinedName("last", attr_text="Orders!$B$6")
    sums.append(["=SUM(Orders!B2:B6)", "=last", "=Orders!B4+A6", "=SUM(All[price])"])
    (chart := BarChart()).add_data(Reference(sheet, 2, 2, 2, 6))
    sums.add_chart(chart)
    book.save("a.xlsx")


def test_what_is_tied_to_rows_moves_with_them(here):
    write_decorated()
    assert "went with their rows (in the source: row 3)" in warnings_of_filter()
    sheet = openpyxl.load_workbook("out.xlsx")["Orders"]
    assert sheet.tables["All"].ref == sheet.tables["All"].autoFilter.ref == "A1:B4"
    assert [cell.comment and cell.comment.text for cell in sheet["A"][:4]] == [None, None, None, "stays"]
    assert [(cell.row, cell.hyperlink.target[-1]) for cell in sheet["A"] if cell.hyperlink] == [(3, "4")]
    [rules] = sheet.conditional_formatting
    assert (rules.sqref, rules.rules[0].formula, sheet.merged_cells) == ("B3:B4", ["$B3>$B$3"], "A6:B6")
    parts = b"".join(parts_of(Path("out.xlsx").read_bytes()).values())
    assert b"'Orders'!$B$2:$B$4" in parts and b"dataValidation" not in parts
    assert re.findall(rb":Row>(\d+)", parts) == [b"3"]


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_computes_the_copy_from_the_rows_that_stay(here):
    write_decorated()
    warnings_of_filter()
    convert(here, "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,false,false,false,2", "out.xlsx")
    assert Path("out-Sums.csv").read_text() == "50301,50000,300,50301\n"


def test_labels_join_the_table_so_that_sorting_takes_them_along(here):
    write_decorated()
    assert not annotated("a.xlsx", "out.xlsx", **NAME)
    table = openpyxl.load_workbook("out.xlsx")["Orders"].tables["All"]
    assert table.ref == table.autoFilter.ref == "A1:E6" and table.column_names[-1] == "duplicate_similarity"
    assert column("D")[:5] == [None, "a.xlsx:1", None, "a.xlsx:1", None]


def test_a_table_that_would_lose_its_header_is_refused(here):
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes(S=[["name"], ["x"], ["x"], ["y"]])))
    book.active.add_table(Table(displayName="Second", ref="A3:A4"))
    book.save("a.xlsx")
    with pytest.raises(LshdedupError, match="table at A3:A4 would lose its header"):
        warnings_of_filter()
    assert not Path("out.xlsx").exists()


@pytest.mark.parametrize(
    "change",
    [
        lambda sheet: re.sub(r"(</?)(?=\w)", r"\1x:", sheet).replace("xmlns=", "xmlns:x="),
        lambda sheet: re.sub(r' r="\w+"', "", sheet),
        lambda sheet: sheet.replace('"', "'").replace("<row", "\n <!-- <row> --><row"),
    ],
    ids=["prefixes", "no places", "by hand"],
)
def test_xml_as_other_programs_write_it(here, change):
    write_with_cells({}, change)
    warnings_of_filter()
    annotated("out.xlsx", "marked.xlsx", **NAME)
    rows = cells_in("marked.xlsx", "Orders")
    assert rows[1:] == [[*ROWS[row], f"out.xlsx:{at}"] for at, row in enumerate((1, 3, 5), 1)]


def test_macros_are_left_out_and_named(here):
    write_with_cells({}, **{"xl/vbaProject.bin": "macro", "xl/calcChain.xml": "<calcChain/>"})
    parts = parts_of(Path("a.xlsx").read_bytes())
    plain = b"openxmlformats-officedocument.spreadsheetml.sheet.main"
    types = parts[name := "[Content_Types].xml"]
    Path("a.xlsx").write_bytes(
        zipped(parts | {name: types.replace(plain, b"ms-excel.sheet.macroEnabled.main")})
    )
    assert "macros are left out" in warnings_of_filter()
    copied = parts_of(Path("out.xlsx").read_bytes())
    assert copied[name] == types and parts.keys() - copied.keys() == {"xl/vbaProject.bin", "xl/calcChain.xml"}
