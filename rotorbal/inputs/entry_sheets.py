"""The look of the sheets that users fill in: marked input cells, drop-downs, hints and print set-up."""

import datetime as dt
import io
import math
import re
import zipfile
from collections.abc import Mapping, Sequence
from typing import NamedTuple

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
"""A value as a user would type it."""

HEADER_ROW = 4


class _Look(NamedTuple):
    font: Font
    fill: str = ""
    """A cell with a fill also has a border."""


_EDGE = Side("thin", color=PALE_GREY)
_BOX = Border(_EDGE, _EDGE, _EDGE, _EDGE)
_LOOKS = {
    "title": _Look(Font(FONT, 16, bold=True, color=NAVY)),
    "note": _Look(Font(FONT, 9, color=GREY)),
    "header": _Look(Font(FONT, 11, bold=True, color="FFFFFF"), NAVY),
    "section": _Look(Font(FONT, 11, bold=True, color=NAVY), "DDE5F2"),
    "label": _Look(Font(FONT, 11), "F2F2F2"),
    "input": _Look(Font(FONT, 11, color="0000CC"), "FFFBE6"),
}
_A4 = 9
_MAX_COLUMN_WIDTH = 45
_FONT_ORDER = b"b i strike condense extend outline shadow u vertAlign sz color name family charset scheme".split()
_FIXED_TIME = dt.datetime(2020, 1, 1)


def new_workbook() -> Workbook:
    """A workbook with no sheets."""
    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    return workbook


def put(sheet: Worksheet, spot: Spot, value: Typed, look: str, as_text: bool = False) -> None:
    """Write one cell in one of the looks: title, note, header, section, label or input."""
    if isinstance(value, str):
        cell = sheet.cell(*spot, cell_text(value))
        cell.data_type = "s"  # even if it starts with = or #
    else:
        cell = sheet.cell(*spot, value)
    font, fill = _LOOKS[look]
    cell.font = font
    cell.alignment = Alignment("left", "center", wrap_text=look != "title")
    if fill:
        cell.fill = PatternFill("solid", fgColor=fill)
        cell.border = _BOX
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
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.paperSize = _A4
    sheet.page_setup.fitToHeight = 0  # as many pages long as it needs
    sheet.page_margins = PageMargins(0.5, 0.5, 0.5, 0.7, 0.3, 0.3)
    return sheet


def hint(sheet: Worksheet, area: Area, field: Field, source: str = "") -> None:
    """Give the area the field's drop-down, and its help as the tip that Excel shows on a selected cell.

    `source` is a formula for the list, in place of the field's choices.
    """
    if not source and field.kind.choices:
        source = f'"{",".join(field.kind.choices)}"'
    rule = DataValidation(type="list", formula1=source) if source else DataValidation()
    rule.allow_blank = True
    rule.showInputMessage = True
    rule.showErrorMessage = bool(field.kind.choices) and field.kind.only_choices
    # These lengths are Excel's limits.
    rule.promptTitle = field.label[:32]
    rule.prompt = _help(field)[:255]
    rule.add(area.address())
    sheet.add_data_validation(rule)


def _help(field: Field) -> str:
    if not field.default:
        return field.help
    return f"{field.help} Blank: {field.default}."


def _header(field: Field) -> str:
    if not field.unit:
        return field.label
    return f"{field.label} ({field.unit})"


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
    """A sheet with a label, an input cell and help for each field. `values` is by attribute.

    The advanced fields are folded away, unless one has a value that is neither its default nor its `preset`.
    """
    sheet = start_sheet(workbook, name, title, advice, (26, 34, 84))
    basic = [field for field in fields if not field.advanced]
    advanced = [field for field in fields if field.advanced]
    for row, field in enumerate(basic, HEADER_ROW):
        _put_setting(sheet, row, field, values.get(field.attribute))
    if not advanced:
        return sheet

    section_row = HEADER_ROW + len(basic) + 1
    put(sheet, (section_row, 1), "More settings: click + at left", "section")
    for row, field in enumerate(advanced, section_row + 1):
        _put_setting(sheet, row, field, values.get(field.attribute))
    chosen = dict(values.items() - (preset or {}).items())
    in_use = any(str(chosen.get(field.attribute) or field.default) != field.default for field in advanced)
    sheet.row_dimensions.group(section_row + 1, section_row + len(advanced), hidden=not in_use)
    sheet.row_dimensions[section_row].collapsed = not in_use
    return sheet


def _put_setting(sheet: Worksheet, row: int, field: Field, value: Typed) -> None:
    put(sheet, (row, 1), _header(field), "label")
    put(sheet, (row, 2), value, "input", _as_text(field))
    put(sheet, (row, 3), f" {_help(field)}", "note")
    hint(sheet, Area(row, 2, row, 2), field)
    value_lines = math.ceil(len(str(value or "")) / 35)
    help_lines = math.ceil(len(_help(field)) / 105) * 0.85  # in a smaller font
    height = 15 * max(value_lines, help_lines) + 3
    sheet.row_dimensions[row].height = min(400.0, max(18.0, height))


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
    """A sheet with a column for each field. Each row is its name and its values by attribute; `spare` blanks follow.

    The advanced fields that no row uses come last, and are folded away.
    """
    in_use = {attribute for _, values in rows for attribute, value in values.items() if value is not None}
    shown = [field for field in fields if not field.advanced or field.attribute in in_use]
    fields = [*shown, *(field for field in fields if field not in shown)]
    widths = [name_width([corner, *(row[0] for row in rows)])]
    for field in fields:
        longest = max([0, *(len(str(values.get(field.attribute) or "")) for _, values in rows)])
        widths.append(min(_MAX_COLUMN_WIDTH, max(13, longest + 3, *(len(choice) + 2 for choice in field.kind.choices))))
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
            dimension.outlineLevel = 1
            dimension.hidden = True
    if len(shown) < len(fields):
        sheet.column_dimensions[column_letters(len(shown) + 1)].collapsed = True
        sheet.sheet_format.outlineLevelCol = 1
    freeze(sheet)
    return sheet


def name_width(names: Sequence[Typed]) -> int:
    """The width of a column that shows each of these names."""
    longest = max(len(str(name or "")) for name in names)
    return min(_MAX_COLUMN_WIDTH, max(14, longest + 3))


def freeze(sheet: Worksheet) -> None:
    """Keep the header and the names in view, on screen and on every printed page."""
    sheet.freeze_panes = f"B{HEADER_ROW + 1}"
    sheet.print_title_rows = f"{HEADER_ROW}:{HEADER_ROW}"


def to_bytes(workbook: Workbook) -> bytes:
    """The workbook as a file. It is reproducible, so that a test can tell when a stored template is out of date."""
    workbook.properties.creator = "rotorbal"
    workbook.properties.created = _FIXED_TIME
    workbook.properties.modified = _FIXED_TIME
    draft = io.BytesIO()
    packed = io.BytesIO()
    ExcelWriter(workbook, zipfile.ZipFile(draft, "w")).save()
    with zipfile.ZipFile(draft) as source, zipfile.ZipFile(packed, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            if name == "xl/styles.xml":
                part = _with_fonts_in_order(part)
            target.writestr(zipfile.ZipInfo(name, _FIXED_TIME.timetuple()[:6]), part, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _with_fonts_in_order(styles: bytes) -> bytes:
    """The styles with each font's properties in the schema's order. Microsoft's validator refuses openpyxl's."""

    def ordered(font: re.Match[bytes]) -> bytes:
        properties = sorted(re.finditer(rb"<(\w+)[^>]*/>", font[1]), key=lambda each: _FONT_ORDER.index(each[1]))
        return b"<font>%s</font>" % b"".join(each[0] for each in properties)

    return re.sub(rb"<font>(.*?)</font>", ordered, styles)
