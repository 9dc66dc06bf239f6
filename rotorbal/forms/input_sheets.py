"""A blank job's sheets, made fit to hold links."""

import io
from collections.abc import Sequence

from openpyxl import Workbook, load_workbook

from rotorbal.balance.job import Job
from rotorbal.inputs.entry_sheets import HEADER_ROW, freeze, hint, name_width, put, start_sheet
from rotorbal.sheets.grid import Area
from rotorbal.workbook.job.fields import LEFT_ON, USE_RUN
from rotorbal.workbook.job.template import job_workbook

_ADVICE = (
    "Link each yellow cell to your form: type =, click the form's cell, and press Enter. Rename what you like.\n"
    "A link to an empty cell shows 0, but is read as empty. If one cell holds both numbers, link only the first here."
)


def linkable_workbook(job: Job) -> Workbook:
    workbook = load_workbook(io.BytesIO(job_workbook(job)))
    runs = [str(cell.value) for cell in workbook["Runs"][HEADER_ROW][1:]]
    workbook.remove(workbook["Runs"])
    _runs_sheet(workbook, job, runs)
    workbook.move_sheet("Runs", 2 - len(workbook.sheetnames))
    for sheet in workbook:
        # Excel keeps a link as mere text in a cell formatted as Text, and a strict drop-down refuses one.
        for row in sheet.iter_rows():
            for cell in row:
                if cell.number_format == "@":
                    cell.number_format = "General"
        for rule in sheet.data_validations.dataValidation:
            rule.showErrorMessage = False
    return workbook


def _runs_sheet(workbook: Workbook, job: Job, runs: list[str]) -> None:
    """Two columns a run, since most forms keep amplitude and phase apart."""
    planes, points = [plane.name for plane in job.planes], [point.name for point in job.points]
    sheet = start_sheet(workbook, "Runs", "Runs", _ADVICE, [name_width(planes + points), *[10.5] * 2 * len(runs)])
    blank = [None] * 2 * len(runs)
    rows: list[tuple[str, str, str, Sequence[str | None]]] = [
        ("Run", "header", "header", [text for run in runs for text in (run, None)]),
        (USE_RUN.label, "label", "input", blank),
        (LEFT_ON.label, "label", "input", blank),
        ("Weights", "section", "section", [*("Mass", "Angle") * len(runs)]),
        *((plane, "input", "input", blank) for plane in planes),
        ("Readings", "section", "section", [*("Amplitude", "Phase") * len(runs)]),
        *((point, "input", "input", blank) for point in points),
    ]
    for row, (label, label_look, look, values) in enumerate(rows, HEADER_ROW):
        put(sheet, (row, 1), label, label_look)
        for column, value in enumerate(values, 2):
            put(sheet, (row, column), value, look)
    for row, field in enumerate((None, USE_RUN, LEFT_ON), HEADER_ROW):
        for column in range(2, len(blank) + 2, 2):
            sheet.merge_cells(Area(row, column, row, column + 1).address())
        if field:
            hint(sheet, Area(row, 2, row, len(blank) + 1), field)
    freeze(sheet)
