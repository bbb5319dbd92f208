"""What all workbooks have in common, and those that calamine reads: it opens a `book` of any kind.

`cells` spells values. `document` gives the text of a binary workbook, with the `details` that calamine passes
over, which `xls` and `zipped.office.xlsb` find in the files' own records.
"""
