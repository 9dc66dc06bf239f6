"""An invented site's report form, adopted and linked, with the answer pulled back into it."""

import datetime as dt
from dataclasses import replace
from typing import Any

from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from rotorbal.forms.input_sheets import linkable_workbook
from rotorbal.inputs.entry_sheets import to_bytes
from rotorbal.workbook.new import empty_job

_PLANES = ("Inboard side", "Outboard side")
_POINTS = ("Inboard", "Outboard")
_BLANK = (None, None)
_RUNS: dict[str, dict[str, tuple[float | None, float | None]]] = {
    "ORIGINAL RUN": {"Inboard": (7.0, 160), "Outboard": (5.0, 240)},
    "TRIAL RUN 1": {"Inboard side": (50, 180), "Inboard": (4.2, 100), "Outboard": (5.5, 220)},
    "TRIAL RUN 2": {"Outboard side": (40, 75), "Inboard": (6.1, 175), "Outboard": (2.8, 300)},
    "FINAL RUN": dict.fromkeys((*_PLANES, *_POINTS), _BLANK),
}
"""The amplitude and angle of each weight and reading, in the order of the form's rows."""
_FIRST_RUN_ROW = 6
_ROWS_PER_RUN = 5
_WORK_ORDER = {"A": "Plane", "B": "Action", "C": "Hole", "D": "Angle", "E": "Mass"}
_INSTRUCTION_ROWS = 3
_WORK_ORDER_ROWS = 8
_DETAILS = {"Site": "B3", "Machine": "E3", "Date": "B4", "Job number": "E4"}
"""The form's cell for each of these settings of the job."""
_EDGE = Side("thin")
_BOX = Border(_EDGE, _EDGE, _EDGE, _EDGE)


def example_form() -> bytes:
    """The workbook of the example site-form."""
    job = empty_job(_PLANES, _POINTS)
    planes = [replace(plane, holes=12, weight_sizes=(5, 10, 20, 40)) for plane in job.planes]
    workbook = linkable_workbook(replace(job, planes=planes, vibration_unit="mil pp"))
    _report(workbook.create_sheet("Report", 0))
    _link_details(workbook["Job"])
    _link_runs(workbook["Runs"])
    return to_bytes(workbook)


def _link_details(sheet: Worksheet) -> None:
    for label, cell, *_ in sheet.iter_rows():
        if label.value in _DETAILS:
            cell.value = f"=Report!{_DETAILS[str(label.value)]}"
        if label.value == "Date":
            cell.number_format = "yyyy-mm-dd"


def _link_runs(sheet: Worksheet) -> None:
    row_of = {cell.value: cell.row for cell in sheet["A"]}
    for index, vectors in enumerate(_RUNS.values()):
        column = 2 * index + 2
        for form_row, name in enumerate(vectors, _title_row(index) + 1):
            sheet.cell(row_of[name], column, f"=Report!B{form_row}")
            sheet.cell(row_of[name], column + 1, f"=Report!D{form_row}")
    sheet.cell(row_of["Left on"], 2 * len(_RUNS), "yes")  # the final run's weights


def _title_row(run_index: int) -> int:
    return _FIRST_RUN_ROW + _ROWS_PER_RUN * run_index


def _report(sheet: Worksheet) -> None:
    """Draw the site's own form."""
    for letter, width in zip("ABCDE", (28, 15, 12, 13, 15), strict=True):
        sheet.column_dimensions[letter].width = width
    sheet.sheet_view.showGridLines = False
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet["A1"] = "FIELD BALANCE REPORT"
    sheet["A1"].font = Font("Calibri", 16, bold=True)
    for cell, label in {"A3": "Plant:", "D3": "Equipment:", "A4": "Date:", "D4": "Work order:"}.items():
        sheet[cell] = label
    details = ("North plant", "ID fan 2A", dt.date(2025, 3, 1), "W-4417")
    for cell, detail in zip(_DETAILS.values(), details, strict=True):
        _box(sheet, cell, detail)

    for index, (title, vectors) in enumerate(_RUNS.items()):
        _band(sheet, _title_row(index), title)
        for row, (name, (amplitude, angle)) in enumerate(vectors.items(), _title_row(index) + 1):
            if name in _PLANES:
                sheet[f"A{row}"] = f"Weight, {name.lower()}"
                sheet[f"C{row}"] = " g at"
            else:
                sheet[f"A{row}"] = f"{name} bearing"
                sheet[f"C{row}"] = " mils at"
            sheet[f"E{row}"] = " degrees"
            _box(sheet, f"B{row}", amplitude)
            _box(sheet, f"D{row}", angle)
    _answer(sheet, _title_row(len(_RUNS)) + 1)


def _answer(sheet: Worksheet, top: int) -> None:
    """The formulas that pull the instruction, the work order and the expected readings back into the form."""
    _band(sheet, top, "CORRECTION")
    for line in range(1, _INSTRUCTION_ROWS + 1):
        row = top + line
        sheet.merge_cells(f"A{row}:E{row}")
        sheet[f"A{row}"] = _line_of("rb_Instruction", line, "Not solved yet" if line == 1 else "")
        sheet[f"A{row}"].alignment = Alignment(vertical="top", wrap_text=True)
        sheet.row_dimensions[row].height = 32

    header_row = top + 1 + _INSTRUCTION_ROWS
    for letter, name in _WORK_ORDER.items():
        _box(sheet, f"{letter}{header_row}", name)
        for line in range(1, _WORK_ORDER_ROWS + 1):
            _box(sheet, f"{letter}{header_row + line}", _line_of(f"rb_Fit_{name}", line))
    overflow_row = header_row + _WORK_ORDER_ROWS + 1
    is_longer = f"OR(ROWS(rb_Instruction)>{_INSTRUCTION_ROWS},ROWS(rb_Fit_Mass)>{_WORK_ORDER_ROWS})"
    sheet[f"A{overflow_row}"] = f'=IFERROR(IF({is_longer},"There is more: see Results and Fitting.",""),"")'

    for row, point in enumerate(_POINTS, overflow_row + 1):
        sheet[f"A{row}"] = f"Expected, {point.lower()} bearing"
        _box(sheet, f"B{row}", f'=IFERROR(INDEX(rb_Residual_Amplitude,MATCH("{point}",rb_Point_Name,0)),"")')
        sheet[f"B{row}"].number_format = "0.0"


def _line_of(name: str, n: int, otherwise: str = "") -> str:
    """A formula for line `n` of a defined name, or `otherwise` before the first solve and past the last line."""
    # Without the IF, a blank line would show as 0.
    return f'=IFERROR(IF(INDEX({name},{n})="","",INDEX({name},{n})),"{otherwise}")'


def _band(sheet: Worksheet, row: int, title: str) -> None:
    sheet[f"A{row}"] = title
    sheet[f"A{row}"].font = Font("Calibri", 11, bold=True)
    for letter in "ABCDE":
        sheet[f"{letter}{row}"].fill = PatternFill("solid", fgColor="D9D9D9")


def _box(sheet: Worksheet, cell: str, value: Any) -> None:
    sheet[cell] = value
    sheet[cell].border = _BOX
    sheet[cell].alignment = Alignment("center")
