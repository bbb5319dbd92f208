"""A small `.xlsb` file, made record by record, since LibreOffice reads that format but does not write it."""

import struct

from tests.sources.builders import zipped

_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def _number(value):
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + _number(value >> 7)


def record(kind, data=b""):
    return _number(kind) + _number(len(data)) + data


def _between(start, inner, data=b""):
    return record(start, data) + b"".join(inner) + record(start + 1)


def _listed(start, items):
    return _between(start, items, struct.pack("<I", len(items)))


def _text(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _links(**targets):
    links = (
        f'<Relationship Id="{kind}" Type="{_LINKS}/{kind}" Target="{target}"/>'
        for kind, target in targets.items()
    )
    schema = "http://schemas.openxmlformats.org/package/2006/relationships"
    return f'<Relationships xmlns="{schema}">{"".join(links)}</Relationships>'


def _styles(currency):
    """Plain, a price, a date, and yellow."""
    fills = [
        record(45, struct.pack("<I", solid) + b"\5\0\0\0\xff\xff\0\xff" + bytes(56)) for solid in (0, 17, 1)
    ]
    styles = [
        record(47, struct.pack("<HHHH6xH", 0, number, 0, fill, 0x3F))
        for number, fill in ((0, 0), (164, 0), (14, 0), (0, 2))
    ]
    formats = [record(44, struct.pack("<H", 164) + _text(f'0.00"{currency}"'))]
    lists = [_listed(615, formats), _listed(603, fills), _listed(626, styles[:1]), _listed(617, styles)]
    return _between(278, lists)


def sheet(factor=2, style=0, has_error=True, days=45360):
    def cell(kind, column, value, style=0):
        return record(kind, struct.pack("<II", column, style) + value)

    def row(number):
        return record(0, struct.pack("<IIH7x", number, 0, 300))

    formula = struct.pack("<dHI", 84, 0, 7) + struct.pack("<BHBHB", 0x1E, 42, 0x1E, factor, 5) + bytes(4)
    cells = [row(0), cell(6, 0, _text("name")), cell(6, 1, _text("price"))]
    cells += [row(1), cell(6, 0, _text("Größe"), style), cell(5, 1, struct.pack("<d", 9.5), 1)]
    cells += [cell(5, 2, struct.pack("<d", days), 2), cell(3, 4, b"\x2a") * has_error, cell(9, 5, formula)]
    margins = _between(479, [], bytes(2) + _text("&CTop secret") + b"\xff" * 20)
    return _between(129, [record(148, struct.pack("<4I", 0, 1, 0, 5)), _between(145, cells), margins])


def xlsb(currency="€", comment="check", from_1904=False, **changes):
    name = record(156, struct.pack("<II", 0, 1) + _text("worksheet") + _text("Prices"))
    epoch = record(153, struct.pack("<II", 0x10020 | from_1904, 0) + _text(""))
    note = _between(635, [record(637, b"\0" + _text(comment))], bytes(36))
    return zipped(
        {
            "[Content_Types].xml": '<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">'
            '<Default Extension="bin" ContentType="application/vnd.ms-excel.sheet.binary.macroEnabled.main"/>'
            "</Types>",
            "_rels/.rels": _links(officeDocument="xl/workbook.bin"),
            "xl/workbook.bin": _between(131, [epoch, _between(143, [name]), record(157, bytes(26))]),
            "xl/_rels/workbook.bin.rels": _links(worksheet="worksheets/sheet1.bin", styles="styles.bin"),
            "xl/styles.bin": _styles(currency),
            "xl/worksheets/sheet1.bin": sheet(**changes),
            "xl/worksheets/_rels/sheet1.bin.rels": _links(comments="../comments1.bin"),
            "xl/comments1.bin": _between(
                628, [_between(630, [record(632, _text("me"))]), _between(633, [note])]
            ),
        }
    )
