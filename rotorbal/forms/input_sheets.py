"""A blank job's sheets, made fit to hold links."""

import io

from openpyxl import Workbook, load_workbook

from rotorbal.balance.job import Job
from rotorbal.workbook.job.template import job_workbook, runs_sheet

_ADVICE = (
    "Link each yellow cell to your form: type =, click the form's cell, and press Enter. Rename what you like.\n"
    "A link to an empty cell shows 0, but is read as empty. If one cell holds both numbers, link only the first here."
)


def linkable_workbook(job: Job) -> Workbook:
    """The job's workbook with two columns for each run, and with no format or drop-down that would refuse a link."""
    workbook = load_workbook(io.BytesIO(job_workbook(job)))
    workbook.remove(workbook["Runs"])
    runs_sheet(workbook, job, _ADVICE, for_links=True)
    workbook.move_sheet("Runs", 2 - len(workbook.sheetnames))  # back to second place
    for sheet in workbook:
        # Excel keeps a link as mere text in a cell formatted as Text, and a strict drop-down refuses one.
        for row in sheet.iter_rows():
            for cell in row:
                if cell.number_format == "@":
                    cell.number_format = "General"
        for rule in sheet.data_validations.dataValidation:
            rule.showErrorMessage = False
    return workbook
