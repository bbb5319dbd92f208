"""Spreadsheets: workbooks read as rows, and `.xlsx` files written.

`workbook` is the record format. It gets the `rows` of one `Sheet` from a helper process. `tabulating` lays
out any table as a `Grid`, which can lose rows or gain labels, and which the `writer` saves. An `.xlsx`
source is not laid out anew: a `Revision` edits its rows, and shifts `cell_references` and `surroundings`.
"""
