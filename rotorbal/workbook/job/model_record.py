"""How a job workbook remembers that its coefficients came from a rotor model.

A job that was started from a model says so at the head of its Notes, with a check of the table. A calibrated one keeps
what was written, and the calibration's warnings, as data on its Calibration sheet.
"""

from dataclasses import replace

from rotorbal.balance.job import Job
from rotorbal.balance.origin import ModelOrigin, Table, value_keys
from rotorbal.messages import calibration as messages
from rotorbal.sheets.book import Book, find_sheet
from rotorbal.sheets.grid import Grid
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.seal import fingerprint

CALIBRATION = "Calibration"
PREDICTED = "The coefficients are predicted from a rotor model, not measured."
"""Part of the workbook's format, since release 1.1 wrote it too."""
_VALUES = "Coefficients written"
_WARNINGS = "Warnings given"
_READINGS = "Readings check"
_VALUES_PER_CELL = 100


def table_check(influence: Table) -> str:
    """A sentence for Notes, by which the table can be recognised even after the model has been edited."""
    return f"Table check {fingerprint(sorted(value_keys(influence)))[:8]}."


def is_from_model(book: Book, notes: str) -> bool:
    """Whether the job with these Notes was started from a model, or has been calibrated."""
    return notes.startswith(PREDICTED) or find_sheet(book, CALIBRATION)[1]


def store_record(page: PageBuilder, job: Job, warnings: list[tuple[str, str]]) -> None:
    """Keep the origin of a calibrated job on its page, with each warning's code and message."""
    values = sorted(job.origin.values) if job.origin else []
    starts = range(0, len(values), _VALUES_PER_CELL)
    page.data(_VALUES, [" ".join(values[start : start + _VALUES_PER_CELL]) for start in starts])
    page.data(_WARNINGS, [f"{code} {message}" for code, message in warnings])
    page.data(_READINGS, [_readings_check(job)])


def with_model_record(book: Book, job: Job) -> Job:
    """The job as it was read, with what its workbook remembers of a rotor model."""
    return _without_awaited_points(_with_origin(book, job))


def _with_origin(book: Book, job: Job) -> Job:
    """The job with the origin of its coefficients, and with the warnings of the calibration that gave them."""
    if not any(job.influence.values()):
        return job
    sheet, is_calibrated = find_sheet(book, CALIBRATION)
    if is_calibrated:
        grid = book.grid(sheet)
        values = value_keys(job.influence) & set(" ".join(_column(grid, _VALUES)).split())
        if values:
            warnings = [messages.recorded(*text.split(" ", 1)) for text in _column(grid, _WARNINGS) if " " in text]
            if _column(grid, _READINGS) != [_readings_check(job)]:
                warnings = [messages.readings_changed()]
            return replace(job, origin=ModelOrigin(values, is_calibrated=True), warnings=(*job.warnings, *warnings))
    if not job.notes.startswith(PREDICTED):
        return job
    if table_check(job.influence) in job.notes:
        return replace(job, origin=ModelOrigin(value_keys(job.influence)))
    return replace(job, origin=ModelOrigin())


def _without_awaited_points(job: Job) -> Job:
    """The job without the points that an import added for a calibration, while nothing gives their coefficients."""
    tried = {weight.plane for run in job.runs if run.use for weight in run.weights}
    trial_count = sum(bool(run.use and run.weights) for run in job.runs)
    free = {plane.name for plane in job.planes if plane.is_free}
    if job.origin is None or job.origin.is_calibrated or (free <= tried and trial_count >= len(free)):
        return job
    awaited = [point.name for point in job.points if point.use and not job.influence.get(point.name)]
    if not awaited or len(awaited) == sum(point.use for point in job.points):
        return job
    points = tuple(replace(point, use=point.use and bool(job.influence.get(point.name))) for point in job.points)
    origin = replace(job.origin, awaited=frozenset(awaited))
    return replace(job, points=points, origin=origin, warnings=(*job.warnings, messages.awaiting_calibration(awaited)))


def _readings_check(job: Job) -> str:
    """A digest of the first run's readings and of what they mean. It does not depend on names or on order."""
    readings = next((run.readings for run in job.runs if run.use and run.readings), {})
    meaning = [job.vibration_unit, job.mass_unit, job.phase_direction]
    return f"check {fingerprint([meaning, sorted(value_keys({'': readings}))])[:8]}"


def _column(grid: Grid, heading: str) -> list[str]:
    """The texts under one of the page's data headings."""
    found = next((spot for spot, value in grid.cells.items() if value == heading), None)
    if found is None:
        return []
    return [str(value) for (row, column), value in grid.cells.items() if column == found[1] and row > found[0]]
