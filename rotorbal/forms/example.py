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

_PLANES, _POINTS = ("Inboard side", "Outboard side"), ("Inboard", "Outboard")
_RUNS = {
    "ORIGINAL RUN": (None, (7.0, 160), (5.0, 240)),
    "TRIAL RUN 1": ((50, 180), (4.2, 100), (5.5, 220)),
    "TRIAL RUN 2": ((40, 75), (6.1, 175), (2.8, 300)),
    "FINAL RUN": (None, (None, None), (None, None)),
}
_FIRST_RUN, _RUN_ROWS = 6, 5
_WORK_ORDER = {"A": "Plane", "B": "Action", "C": "Hole", "D": "Angle", "E": "Mass"}
_INSTRUCTION_ROWS, _WORK_ORDER_ROWS = 3, 8
_DETAILS = {"Site": "B3", "Machine": "E3", "Date": "B4", "Job number": "E4"}
_EDGE = Side("thin")
_BOX = Border(_EDGE, _EDGE, _EDGE, _EDGE)


def example_form() -> bytes:
    job = empty_job(_PLANES, _POINTS)
    planes = [replace(plane, holes=12, weight_sizes=(5, 10, 20, 40)) for plane in job.planes]
    workbook = linkable_workbook(replace(job, planes=planes, vibration_unit="mil pp"))
    _report(workbook.create_sheet("Report", 0))
    for label, cell, *_ in workbook["Job"].iter_rows():
        if label.value in _DETAILS:
            cell.value = f"=Report!{_DETAILS[str(label.value)]}"
            cell.number_format = "yyyy-mm-dd" if label.value == "Date" else "General"
    runs = workbook["Runs"]
    row_of = {cell.value: cell.row for cell in runs["A"]}
    for n, title in enumerate(_RUNS):
        for name, row in _rows(n, title).items():
            for column, letter in enumerate("BD", 2 * n + 2):
                runs.cell(row_of[name], column, f"=Report!{letter}{row}")
    runs.cell(row_of["Left on"], 2 * len(_RUNS), "yes")  # the final run's weights
    return to_bytes(workbook)


def _rows(n: int, title: str) -> dict[str, int]:
    """The form's row for each weight and reading of its nth run."""
    planes = [_PLANES[n - 1]] if "TRIAL" in title else [*_PLANES] if n else []
    return {name: row for row, name in enumerate([*planes, *_POINTS], _FIRST_RUN + _RUN_ROWS * n + 1)}


def _report(sheet: Worksheet) -> None:
    for letter, width in zip("ABCDE", (28, 15, 12, 13, 15), strict=True):
        sheet.column_dimensions[letter].width = width
    sheet.sheet_view.showGridLines = False
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet["A1"], sheet["A1"].font = "FIELD BALANCE REPORT", Font("Calibri", 16, bold=True)
    sheet["A3"], sheet["D3"], sheet["A4"], sheet["D4"] = "Plant:", "Equipment:", "Date:", "Work order:"
    for cell, detail in zip(
        _DETAILS.values(), ("North plant", "ID fan 2A", dt.date(2025, 3, 1), "W-4417"), strict=True
    ):
        _box(sheet, cell, detail)
    for n, (title, (weight, *readings)) in enumerate(_RUNS.items()):
        _band(sheet, _FIRST_RUN + _RUN_ROWS * n, title)
        for name, row in _rows(n, title).items():
            is_weight = name in _PLANES
            size, angle = (weight or (None, None)) if is_weight else readings[_POINTS.index(name)]
            sheet[f"A{row}"] = f"Weight, {name.lower()}" if is_weight else f"{name} bearing"
            sheet[f"C{row}"], sheet[f"E{row}"] = " g at" if is_weight else " mils at", " degrees"
            _box(sheet, f"B{row}", size)
            _box(sheet, f"D{row}", angle)
    _answer(sheet, _FIRST_RUN + _RUN_ROWS * len(_RUNS) + 1)


def _answer(sheet: Worksheet, top: int) -> None:
    _band(sheet, top, "CORRECTION")
    for n, row in enumerate(range(top + 1, top + 1 + _INSTRUCTION_ROWS), 1):
        sheet.merge_cells(f"A{row}:E{row}")
        sheet[f"A{row}"] = _line_of("rb_Instruction", n, "Not solved yet" if n == 1 else "")
        sheet[f"A{row}"].alignment = Alignment(vertical="top", wrap_text=True)
        sheet.row_dimensions[row].height = 32
    head = top + 1 + _INSTRUCTION_ROWS
    for letter, name in _WORK_ORDER.items():
        _box(sheet, f"{letter}{head}", name)
        for n in range(1, _WORK_ORDER_ROWS + 1):
            _box(sheet, f"{letter}{head + n}", _line_of(f"rb_Fit_{name}", n))
    is_longer = f"OR(ROWS(rb_Instruction)>{_INSTRUCTION_ROWS},ROWS(rb_Fit_Mass)>{_WORK_ORDER_ROWS})"
    sheet[f"A{head + _WORK_ORDER_ROWS + 1}"] = (
        f'=IFERROR(IF({is_longer},"There is more: see Results and Fitting.",""),"")'
    )
    for row, point in enumerate(_POINTS, head + _WORK_ORDER_ROWS + 2):
        sheet[f"A{row}"] = f"Expected, {point.lower()} bearing"
        _box(sheet, f"B{row}", f'=IFERROR(INDEX(rb_Residual_Amplitude,MATCH("{point}",rb_Point_Name,0)),"")')
        sheet[f"B{row}"].number_format = "0.0"


def _line_of(name: str, n: int, otherwise: str = "") -> str:
    """The names do not exist before the first solve, a short answer leaves lines over, and a blank would show as 0."""
    return f'=IFERROR(IF(INDEX({name},{n})="","",INDEX({name},{n})),"{otherwise}")'


def _band(sheet: Worksheet, row: int, title: str) -> None:
    sheet[f"A{row}"], sheet[f"A{row}"].font = title, Font("Calibri", 11, bold=True)
    for letter in "ABCDE":
        sheet[f"{letter}{row}"].fill = PatternFill("solid", fgColor="D9D9D9")


def _box(sheet: Worksheet, cell: str, value: Any) -> None:
    sheet[cell], sheet[cell].border, sheet[cell].alignment = value, _BOX, Alignment("center")
