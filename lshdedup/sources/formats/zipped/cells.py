"""Spells the value of a spreadsheet's cell alike for Excel and OpenDocument: in full, with its symbol."""


def plain_number(value: str, scale: int = 1) -> str:
    """With the digits that a spreadsheet keeps. What is no number stays as it is."""
    if value.isdigit() and scale == 1:
        return value
    try:
        return f"{float(value) * scale:.15g}"
    except ValueError:
        return value


def amount(value: str, before: str, after: str) -> str:
    """A number between the symbols or units that its format shows."""
    number = plain_number(value, 100 if "%" in before + after else 1)
    sign = "-" if number.startswith("-") else ""
    # A unit that is a word stays one.
    before += " " * before[-1:].isalpha()
    after = " " * after[:1].isalpha() + after
    return f"{sign}{before}{number.removeprefix('-')}{after}"


def symbol(literal: str) -> str:
    """What a format shows beside a number, less the ways to pad it and to write its sign."""
    return literal.strip(" \xa0\u202f()-−+")
