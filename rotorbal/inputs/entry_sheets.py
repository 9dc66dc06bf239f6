"""The look of the sheets that users fill in: marked input cells, drop-downs, hints and print set-up."""

import datetime as dt
import io
import math
import re
import zipfile
from collections.abc import Mapping, Sequence

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.page import PageMargins
from openpyxl.worksheet.properties import Outline, PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet
from openpyxl.writer.excel import ExcelWriter

from rotorbal.inputs.declarations import Field
from rotorbal.sheets.grid import Area, Spot, column_letters
from rotorbal.sheets.writing.page import FONT, GREY, NAVY, PALE_GREY
from rotorbal.sheets.xlsx.markup import cell_text

Typed = str | float | None

HEADER_ROW = 4

_EDGE = Side("thin", color=PALE_GREY)
_BOX = Border(_EDGE, _EDGE, _EDGE, _EDGE)
_LOOKS = {
    "title": (Font(FONT, 16, bold=True, color=NAVY), None, None),
    "note": (Font(FONT, 9, color=GREY), None, None),
    "header": (Font(FONT, 11, bold=True, color="FFFFFF"), NAVY, _BOX),
    "section": (Font(FONT, 11, bold=True, color=NAVY), "DDE5F2", _BOX),
    "label": (Font(FONT, 11), "F2F2F2", _BOX),
    "input": (Font(FONT, 11, color="0000CC"), "FFFBE6", _BOX),
}
_FONT_ORDER = b"b i strike condense extend outline shadow u vertAlign sz color name family charset scheme".split()
_FIXED_TIME = dt.datetime(2020, 1, 1)


def new_workbook() -> Workbook:
    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    return workbook


def put(sheet: Worksheet, spot: Spot, value: Typed, look: str, as_text: bool = False) -> None:
    """Write one cell in one of the looks: title, note, header, section, label or input."""
    cell = sheet.cell(*spot, cell_text(value) if isinstance(value, str) else value)
    if isinstance(value, str):
        cell.data_type = "s"  # even if it starts with = or #
    font, fill, border = _LOOKS[look]
    cell.font = font
    cell.alignment = Alignment("left", "center", wrap_text=look != "title")
    if fill and border:
        cell.fill, cell.border = PatternFill("solid", fgColor=fill), border
    if as_text:
        cell.number_format = "@"


def start_sheet(workbook: Workbook, name: str, title: str, advice: str, widths: Sequence[float]) -> Worksheet:
    """A sheet with its title and advice, set to print one page wide. Its content starts at HEADER_ROW."""
    sheet: Worksheet = workbook.create_sheet(name)
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[column_letters(column)].width = width
    put(sheet, (1, 1), title, "title")
    sheet.row_dimensions[1].height = 26
    # One line each, running on over the empty cells, since folded columns would squeeze a merged cell.
    for row, line in zip((2, 3), advice.split("\n"), strict=False):
        put(sheet, (row, 1), line, "note")
        sheet.cell(row, 1).alignment = Alignment("left", "top")
    sheet.sheet_view.showGridLines = False
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.sheet_properties.outlinePr = Outline(summaryBelow=False, summaryRight=False)
    sheet.page_setup.orientation, sheet.page_setup.paperSize, sheet.page_setup.fitToHeight = "landscape", 9, 0
    sheet.page_margins = PageMargins(0.5, 0.5, 0.5, 0.7, 0.3, 0.3)
    return sheet


def hint(sheet: Worksheet, area: Area, field: Field, source: str = "") -> None:
    """The field's drop-down, and its help as the tip that Excel shows on a selected cell."""
    choices = source or (f'"{",".join(field.kind.choices)}"' if field.kind.choices else "")
    rule = DataValidation(type="list", formula1=choices) if choices else DataValidation()
    rule.allow_blank = rule.showInputMessage = True
    rule.showErrorMessage = bool(field.kind.choices) and field.kind.only_choices
    rule.promptTitle, rule.prompt = field.label[:32], _help(field)[:255]
    rule.add(area.address())
    sheet.add_data_validation(rule)


def _help(field: Field) -> str:
    return f"{field.help} Blank: {field.default}." if field.default else field.help


def _header(field: Field) -> str:
    return f"{field.label} ({field.unit})" if field.unit else field.label


def _as_text(field: Field) -> bool:
    return field.kind.typed_as != "number"


def settings_sheet(
    workbook: Workbook,
    name: str,
    title: str,
    advice: str,
    fields: Sequence[Field],
    values: Mapping[str, Typed],
    preset: Mapping[str, Typed] | None = None,
) -> Worksheet:
    """Label, input cell and help for each field. `values` is by attribute; one that is as `preset` may stay folded."""
    sheet = start_sheet(workbook, name, title, advice, (26, 34, 84))
    advanced = [field for field in fields if field.advanced]
    row = HEADER_ROW
    for field in [*(field for field in fields if not field.advanced), *advanced]:
        if advanced and field is advanced[0]:
            put(sheet, (row + 1, 1), "More settings: click + at left", "section")
            row += 2
        value = values.get(field.attribute)
        put(sheet, (row, 1), _header(field), "label")
        put(sheet, (row, 2), value, "input", _as_text(field))
        put(sheet, (row, 3), f" {_help(field)}", "note")
        hint(sheet, Area(row, 2, row, 2), field)
        lines = max(math.ceil(len(str(value or "")) / 35), math.ceil(len(_help(field)) / 105) * 0.85)
        sheet.row_dimensions[row].height = min(400.0, max(18.0, 15 * lines + 3))
        row += 1
    if advanced:
        chosen = dict(values.items() - (preset or {}).items())
        in_use = any(str(chosen.get(field.attribute) or field.default) != field.default for field in advanced)
        sheet.row_dimensions.group(row - len(advanced), row - 1, hidden=not in_use)
        sheet.row_dimensions[row - len(advanced) - 1].collapsed = not in_use
    return sheet


def table_sheet(
    workbook: Workbook,
    name: str,
    title: str,
    advice: str,
    corner: str,
    fields: Sequence[Field],
    rows: Sequence[tuple[Typed, Mapping[str, Typed]]],
    spare: int = 0,
) -> Worksheet:
    """A table with a column for each field. Each row is its name, and its values by attribute."""
    in_use = {attribute for _, values in rows for attribute, value in values.items() if value is not None}
    shown = [field for field in fields if not field.advanced or field.attribute in in_use]
    fields = [*shown, *(field for field in fields if field not in shown)]
    widths = [name_width([corner, *(row[0] for row in rows)])]
    for field in fields:
        longest = max([0, *(len(str(values.get(field.attribute) or "")) for _, values in rows)])
        widths.append(min(45, max(13, longest + 3, *(len(choice) + 2 for choice in field.kind.choices))))
    sheet = start_sheet(workbook, name, title, advice, widths)
    body = [*rows, *[(None, {})] * spare]
    put(sheet, (HEADER_ROW, 1), corner, "header")
    sheet.row_dimensions[HEADER_ROW].height = 33
    for row, (row_name, _) in enumerate(body, HEADER_ROW + 1):
        put(sheet, (row, 1), row_name, "input", isinstance(row_name, str))
    for column, field in enumerate(fields, 2):
        put(sheet, (HEADER_ROW, column), _header(field), "header")
        for row, (_, values) in enumerate(body, HEADER_ROW + 1):
            put(sheet, (row, column), values.get(field.attribute), "input", _as_text(field))
        hint(sheet, Area(HEADER_ROW + 1, column, HEADER_ROW + max(1, len(body)), column), field)
        if field not in shown:
            dimension = sheet.column_dimensions[column_letters(column)]
            dimension.outlineLevel, dimension.hidden = 1, True
    if len(shown) < len(fields):
        sheet.column_dimensions[column_letters(len(shown) + 1)].collapsed = True
        sheet.sheet_format.outlineLevelCol = 1
    freeze(sheet)
    return sheet


def name_width(names: Sequence[Typed]) -> int:
    return min(45, max(14, *(len(str(name or "")) + 3 for name in names)))


def freeze(sheet: Worksheet) -> None:
    """Keep the header and the names in view, on screen and on every printed page."""
    sheet.freeze_panes = f"B{HEADER_ROW + 1}"
    sheet.print_title_rows = f"{HEADER_ROW}:{HEADER_ROW}"


def to_bytes(workbook: Workbook) -> bytes:
    """The same workbook always gives the same parts, so that a test can tell when a stored template is out of date."""
    workbook.properties.creator = "rotorbal"
    workbook.properties.created = workbook.properties.modified = _FIXED_TIME
    draft, packed = io.BytesIO(), io.BytesIO()
    ExcelWriter(workbook, zipfile.ZipFile(draft, "w")).save()
    with zipfile.ZipFile(draft) as source, zipfile.ZipFile(packed, "w") as target:
        for name in source.namelist():
            part = _with_fonts_in_order(source.read(name)) if name == "xl/styles.xml" else source.read(name)
            target.writestr(zipfile.ZipInfo(name, _FIXED_TIME.timetuple()[:6]), part, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _with_fonts_in_order(styles: bytes) -> bytes:
    """openpyxl writes a font's properties in an order that Microsoft's validator refuses."""

    def ordered(font: re.Match[bytes]) -> bytes:
        properties = sorted(re.finditer(rb"<(\w+)[^>]*/>", font[1]), key=lambda each: _FONT_ORDER.index(each[1]))
        return b"<font>%s</font>" % b"".join(each[0] for each in properties)

    return re.sub(rb"<font>(.*?)</font>", ordered, styles)
