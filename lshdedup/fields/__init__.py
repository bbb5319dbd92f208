"""Comparing the rows of a table field by field, with weights that are learnt from the table itself.

`columns` chooses the fields, and `spelling` takes out of their values what makes no difference. A `Table`
holds those as shingles, and `agreement` describes any pair of its rows as terms of evidence. `learning` finds
what each term is worth: a `Model`. `linking` scores each row's nearest, and makes matches or groups of them.
"""
