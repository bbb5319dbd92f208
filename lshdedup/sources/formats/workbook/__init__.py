"""Workbooks through calamine: `rows` gives the cells of one sheet, from the `book` of any kind."""
