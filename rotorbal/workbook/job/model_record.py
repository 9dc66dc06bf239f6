"""How a job workbook remembers that its coefficients came from a rotor model.

The record is data on the Calibration sheet: the coefficients that were written, and the terms in which they hold. After
a calibration it also has a digest of the readings, and the warnings.
"""

from collections.abc import Sequence
from dataclasses import replace

from rotorbal._version import __version__
from rotorbal.balance.job import Job
from rotorbal.balance.origin import ModelOrigin, value_key, value_keys
from rotorbal.errors import Notice
from rotorbal.messages import calibration as messages
from rotorbal.sheets.book import Book, find_sheet
from rotorbal.sheets.grid import Grid
from rotorbal.sheets.writing.layout import PageBuilder, with_signature
from rotorbal.sheets.writing.page import SIGNATURE, Page
from rotorbal.sheets.writing.seal import fingerprint

CALIBRATION = "Calibration"
PREDICTED = "The coefficients are predicted from a rotor model, not measured."
"""The opening of Notes. It is the only record in a job of release 1.1, or in one whose sheet was deleted."""
_VALUES = "Coefficients written"
_TERMS = "Terms of the coefficients"
_WARNINGS = "Warnings given"
_READINGS = "Readings check"
_VALUES_PER_CELL = 100


def is_from_model(book: Book, notes: str) -> bool:
    """Whether the job with these Notes was started from a model, or has been calibrated."""
    return notes.startswith(PREDICTED) or find_sheet(book, CALIBRATION)[1]


def record_page(page: PageBuilder, job: Job, warnings: Sequence[Notice] = ()) -> Page:
    """The finished Calibration page, with the origin of the job's coefficients and the calibration's warnings."""
    origin = job.origin or ModelOrigin()
    values = sorted(origin.values)
    starts = range(0, len(values), _VALUES_PER_CELL)
    page.data(_VALUES, [" ".join(values[start : start + _VALUES_PER_CELL]) for start in starts])
    page.data(_TERMS, sorted(_terms(job, origin.values)))
    if origin.is_calibrated:
        page.data(_WARNINGS, [f"{notice.code} {notice.message}" for notice in warnings])
        page.data(_READINGS, [_readings_check(job)])
    text = f"{SIGNATURE} {__version__}. Keep this sheet: it records which coefficients came from the model."
    return with_signature(page.build(), text)


def with_model_record(book: Book, job: Job) -> Job:
    """The job as it was read, with what its workbook remembers of a rotor model."""
    return _without_awaited_points(_with_origin(book, job))


def _with_origin(book: Book, job: Job) -> Job:
    """The job with the origin of its coefficients, and with the warnings of the calibration that gave them."""
    if not any(job.influence.values()):
        return job
    sheet, has_record = find_sheet(book, CALIBRATION)
    if has_record:
        grid = book.grid(sheet)
        values = value_keys(job.influence) & set(" ".join(_column(grid, _VALUES)).split())
        if values:
            return _as_recorded(job, grid, values)
    if job.notes.startswith(PREDICTED):
        return replace(job, origin=ModelOrigin())
    return job


def _as_recorded(job: Job, grid: Grid, values: frozenset[str]) -> Job:
    """The job in which these coefficients are the model's. It is warned of if they were made for another."""
    readings = _column(grid, _READINGS)
    has_other_readings = bool(readings) and readings != [_readings_check(job)]
    has_other_terms = not _terms(job, values) <= set(_column(grid, _TERMS))
    if has_other_readings or has_other_terms:
        warnings = [messages.job_changed()]
    else:
        warnings = [messages.recorded(*text.split(" ", 1)) for text in _column(grid, _WARNINGS) if " " in text]
    return replace(job, origin=ModelOrigin(values, is_calibrated=bool(readings)), warnings=(*job.warnings, *warnings))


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


def _terms(job: Job, values: frozenset[str]) -> set[str]:
    """The units, the direction and the radius of each plane that has some of these coefficients. Not its name."""
    planes = {plane for row in job.influence.values() for plane, value in row.items() if value_key(value) in values}
    meaning = f"{job.vibration_unit} per {job.mass_unit}, {job.phase_direction}"
    terms = {meaning}
    for plane in job.planes:
        radius = plane.radius or plane.correction_radius
        if plane.name in planes and radius and not job.in_moments:
            terms.add(f"{meaning}, at {radius:.6g} {job.length_unit}")
    return terms


def _readings_check(job: Job) -> str:
    """A digest of the first run's readings. It does not depend on names or on order."""
    readings = next((run.readings for run in job.runs if run.use and run.readings), {})
    return f"check {fingerprint(sorted(value_keys({'': readings})))[:8]}"


def _column(grid: Grid, heading: str) -> list[str]:
    """The texts under one of the page's data headings."""
    found = next((spot for spot, value in grid.cells.items() if value == heading), None)
    if found is None:
        return []
    return [str(value) for (row, column), value in grid.cells.items() if column == found[1] and row > found[0]]
