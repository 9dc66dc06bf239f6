"""The unit and direction in which readings were imported, and whether Job still states them.

The Imports sheet keeps each imported reading with its frame, as data to the right of what is printed. A reading is
recognised in the job by its value. So a renamed run is still checked, and a reading that was retyped is not.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from rotorbal.balance.job import Job
from rotorbal.errors import InputError
from rotorbal.inputs.reader import Reader
from rotorbal.messages.imports import changed_since_import
from rotorbal.notation.labels import as_text, name_key
from rotorbal.notation.phasor import Vector, format_vector
from rotorbal.notation.units import find_unit
from rotorbal.sheets.book import Book, find_sheet
from rotorbal.sheets.grid import Grid, Spot
from rotorbal.sheets.writing.page import Cell, Role

PAGE = "Imports"
FIRST_ROW = 4
DATA_COLUMN = 27
"""Far enough to the right to leave room for the engineer's own remarks."""
_HEADINGS = ("Run", "Point", "Reading", "Vibration unit", "Phase direction")
_FRAME_COLUMN = 5
"""Of the printed table. Release 1.1 kept the frame only there, as "µm pp, phase against rotation"."""


class ImportedReading(NamedTuple):
    """A reading as it was entered. An import by release 1.1 has one for its whole run, with no point or reading."""

    run: str
    point: str
    reading: str
    vibration_unit: str
    phase_direction: str


def data_cells(readings: Sequence[ImportedReading]) -> dict[Spot, Cell]:
    """The cells of Imports that keep these readings."""
    return {
        (row, column): Cell(text, Role.DATA)
        for row, texts in enumerate([_HEADINGS, *readings], 1)
        for column, text in enumerate(texts, DATA_COLUMN)
        if text
    }


def imported_readings(book: Book) -> list[ImportedReading]:
    """The readings that Imports keeps, oldest first."""
    sheet, exists = find_sheet(book, PAGE)
    if not exists:
        return []
    grid = book.grid(sheet)
    # Rows or columns may have been inserted or deleted since.
    corners = [
        (row, column)
        for (row, column), value in grid.cells.items()
        if value == _HEADINGS[0] and grid.cells.get((row, column + 1)) == _HEADINGS[1]
    ]
    if not corners:
        return list(dict.fromkeys(_printed_frames(grid)))
    top, left = corners[0]
    rows = sorted(row for row, column in grid.cells if column == left and row > top)
    columns = range(left, left + len(_HEADINGS))
    return [ImportedReading(*(as_text(grid.cells.get((row, column))) for column in columns)) for row in rows]


def _printed_frames(grid: Grid) -> Iterator[ImportedReading]:
    for (row, column), value in sorted(grid.cells.items()):
        unit, _, direction = as_text(value).partition(", phase ")
        if column == _FRAME_COLUMN and direction:
            yield ImportedReading(as_text(grid.cells.get((row, 1))), "", "", unit, direction)


def check_imported_frames(reader: Reader, job: Job) -> None:
    """Warn if Vibration unit or Phase direction is not what it was when readings in use were imported."""
    frame = reader.frame
    imported = imported_readings(reader.book.raw)
    settings = (("vibration_unit", "Vibration unit"), ("phase_direction", "Phase direction"))
    for attribute, label in settings:
        now = getattr(frame, attribute)
        others = {getattr(each, attribute) for each in imported} - {"", now}
        for then in sorted(others):
            if find_unit(then, "vibration") and find_unit(then, "vibration") == find_unit(now, "vibration"):
                continue
            runs = [run for run, each in _still_in_job(job, imported) if getattr(each, attribute) == then]
            if runs:
                reader.warn_at(("job", attribute), changed_since_import(label, then, now, list(dict.fromkeys(runs))))


def _still_in_job(job: Job, imported: Sequence[ImportedReading]) -> Iterator[tuple[str, ImportedReading]]:
    """Each run in use, with the latest import of each of its readings."""
    by_value = {}
    by_run = {}
    for each in imported:
        by_run[name_key(each.run)] = each
        with suppress(InputError):
            by_value[format_vector(Vector.parse(each.reading), 6, 3)] = each
    for run in job.runs:
        if not (run.use and run.readings):
            continue
        values = (format_vector(vector, 6, 3) for vector in run.readings.values())
        yield from ((run.name, by_value[value]) for value in values if value in by_value)
        latest = by_run.get(name_key(run.name))
        if latest and not latest.reading:
            yield run.name, latest
