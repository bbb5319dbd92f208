"""The XML of an `.xlsx` file, but for its rows."""

from collections.abc import Sequence
from enum import IntEnum

SHEET, SHEET_CLOSING = "xl/worksheets/sheet1.xml", "</sheetData></worksheet>"

_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_LINKS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats"


class Style(IntEnum):
    PLAIN = 0
    BOLD = 1
    QUOTED = 2  # stays a text when it is edited, though it starts as a formula does
    WHOLE = 3  # in full, where Excel would show 1.2E+11
    DATE = 4
    MOMENT = 5
    TIME = 6
    DURATION = 7


_NUMBER_FORMATS = {
    Style.WHOLE: "0",
    Style.DATE: r"yyyy\-mm\-dd",
    Style.MOMENT: r"yyyy\-mm\-dd\ hh:mm:ss",
    Style.TIME: "hh:mm:ss",
    Style.DURATION: "[h]:mm:ss",
}
_FIRST_OWN_FORMAT = 164  # lower numbers are Excel's


def around_sheet(sheet_name: str) -> dict[str, str]:
    """The other parts, by their names."""
    kinds = {"xl/workbook.xml": "sheet.main", SHEET: "worksheet", "xl/styles.xml": "styles"}
    types = "".join(
        f'<Override PartName="/{part}" ContentType="{_TYPES}-officedocument.spreadsheetml.{kind}+xml"/>'
        for part, kind in kinds.items()
    )
    texts = {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPES}-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _links(officeDocument="xl/workbook.xml"),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_LINKS}"><bookViews><workbookView/></bookViews>'
        f'<sheets><sheet name="{sheet_name}" sheetId="1" r:id="rId1"/></sheets></workbook>',
        "xl/_rels/workbook.xml.rels": _links(worksheet=SHEET.removeprefix("xl/"), styles="styles.xml"),
        "xl/styles.xml": _styles(),
    }
    return {part: _DECLARATION + text for part, text in texts.items()}


def sheet_opening(widths: Sequence[int], frozen: int) -> str:
    """`frozen` rows stay in view."""
    pane = f'<pane ySplit="{frozen}" topLeftCell="A{frozen + 1}" activePane="bottomLeft" state="frozen"/>'
    columns = "".join(
        f'<col min="{at}" max="{at}" width="{width}" customWidth="1"/>' for at, width in enumerate(widths, 1)
    )
    return (
        f'{_DECLARATION}<worksheet {_MAIN}><sheetViews><sheetView workbookViewId="0">'
        f"{pane if frozen <= 10 else ''}</sheetView></sheetViews>"  # more would fill the window
        f"{columns and f'<cols>{columns}</cols>'}<sheetData>"
    )


def _links(**targets: str) -> str:
    links = "".join(
        f'<Relationship Id="rId{at}" Type="{_LINKS}/{kind}" Target="{target}"/>'
        for at, (kind, target) in enumerate(targets.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


def _styles() -> str:
    numbers = {style: _FIRST_OWN_FORMAT + style for style in _NUMBER_FORMATS}
    formats = "".join(f'<numFmt numFmtId="{numbers[s]}" formatCode="{_NUMBER_FORMATS[s]}"/>' for s in numbers)
    styles = "".join(
        f'<xf numFmtId="{numbers.get(style, 0)}" fontId="{style is Style.BOLD:d}" fillId="0" borderId="0" '
        f'xfId="0" quotePrefix="{style is Style.QUOTED:d}" applyNumberFormat="1" applyFont="1"/>'
        for style in Style
    )
    font = '<sz val="11"/><name val="Calibri"/>'
    return (
        f'<styleSheet {_MAIN}><numFmts count="{len(numbers)}">{formats}</numFmts>'
        f'<fonts count="2"><font>{font}</font><font><b/>{font}</font></fonts>'
        '<fills count="2"><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill></fills>'
        '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
        '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
        f'<cellXfs count="{len(Style)}">{styles}</cellXfs>'
        '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
    )
