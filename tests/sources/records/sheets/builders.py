"""Workbooks that other programs wrote, and what other programs find in ours."""

import io
import subprocess
from pathlib import Path

import openpyxl


def workbook_bytes(**sheets):
    """From the rows of each sheet. No text is a formula."""
    book, sink = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row, cells in enumerate(rows, 1):
            for column, value in enumerate(cells, 1):
                cell = sheet.cell(row, column, value)
                if isinstance(value, str):
                    cell.data_type = "s"
    book.save(sink)
    return sink.getvalue()


def write_workbook(path, rows=None, **sheets):
    Path(path).write_bytes(workbook_bytes(**(sheets or {"Sheet": rows})))
    return path


def cells_in(source, name=None):
    """The rows of the named sheet, or of the only one, each up to its last value."""
    book = openpyxl.load_workbook(io.BytesIO(source) if isinstance(source, bytes) else source)
    [sheet] = [book[name]] if name else book.worksheets
    rows = [list(row) for row in sheet.iter_rows()]
    assert not any(cell.data_type == "f" for row in rows for cell in row)
    return [trimmed([cell.value for cell in row]) for row in rows]


def trimmed(cells):
    return trimmed(cells[:-1]) if cells and cells[-1] is None else cells


def convert(folder, kind, *names):
    """With LibreOffice, into the same folder."""
    profile = f"-env:UserInstallation=file://{Path(folder).resolve()}/.profile"
    command = ["soffice", profile, "--headless", "--convert-to", kind, *names]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=240)
