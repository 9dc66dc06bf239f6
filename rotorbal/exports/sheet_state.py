"""What an import needs to know of a job, which may be far from complete."""

from dataclasses import dataclass
from typing import Any

from rotorbal.errors import InputError
from rotorbal.inputs.block import Line
from rotorbal.inputs.reader import Reader
from rotorbal.inputs.tables import read_table
from rotorbal.inputs.whole_book import read_book
from rotorbal.notation.labels import as_text, name_key
from rotorbal.sheets.book import Book
from rotorbal.workbook.job.fields import POINT_FIELDS, RUNOUT
from rotorbal.workbook.job.read.find import find_runs, runs_blocks
from rotorbal.workbook.job.read.influence import read_influence
from rotorbal.workbook.job.read.runs import convert_readings, read_slot, shown_by_values, typed_runs
from rotorbal.workbook.job.read.runs_table import RunsTable
from rotorbal.workbook.job.read.settings import frame_with, job_settings


@dataclass(frozen=True)
class RunState:
    readings: dict[str, complex]
    weights: list[tuple[str, object]]
    lines: dict[str, Any]


@dataclass(frozen=True)
class State:
    reader: Reader
    table: RunsTable
    settings: dict[str, Any]
    lines: dict[str, Line]
    """Of each point on Runs."""
    points: dict[str, dict[str, Any]]
    """What is set for each point, such as its runout."""
    runs: dict[str, RunState]
    """Those in use, in order."""
    influence: dict[str, dict[str, complex]]

    def column(self, run: str) -> Line | None:
        """Its name may have a unit or the word Amplitude after it."""
        used = [line for line in self.table.runs if self.is_in_use(line)]
        named = [*zip(self.runs, used, strict=False), *((as_text(line.header), line) for line in self.table.runs)]
        return next((line for name, line in named if name_key(name) == name_key(run)), None)

    def is_in_use(self, run: Line) -> bool:
        rows = (
            row for line in (*self.table.weights.lines, *self.table.readings.lines) for row in (line.index, line.phase)
        )
        return any((row, column) in self.table.view.cells for row in rows for column in (run.index, run.phase))

    def has_readings(self, point: str) -> bool:
        return point in self.influence or any(point in run.readings for run in self.runs.values())


def read_state(book: Book) -> State:
    """Raises an InputError for any cell that cannot be read."""
    return read_book(book, _read)[0]


def _read(reader: Reader) -> State:
    blocks = runs_blocks(reader)
    settings, frame = job_settings(reader, blocks)
    reader = reader.in_frame(frame)
    found = find_runs(reader, blocks)
    if found.table is None:
        raise InputError(
            'Import can fill only a table like that of a new job, with "Run", "Weights" and "Readings". '
            "Start one with rotorbal new, or add one with rotorbal adopt."
        )
    layout = found.layout
    typed = typed_runs(reader, layout, as_totals=False)
    settings |= shown_by_values(reader, typed, settings)
    reader = reader.in_frame(frame_with(frame, settings))
    if not convert_readings(reader, layout, typed):
        raise InputError("The job's readings have no phases, and an export's have. Import into a new job.")
    lines = dict(zip(layout.points, found.table.readings.lines, strict=False))
    points = {name: dict(layout.settings.get(("point", name), {})) for name in lines}
    influence = read_influence(reader, layout.planes, layout.points).get("influence", {})
    for row in read_table(reader, "Points", "Point", POINT_FIELDS, "point", rename=layout.points.find):
        points.setdefault(row.name, {}).update(row.values)
    for name, slot in layout.runouts.items():
        points[name].setdefault("runout", read_slot(reader, slot, RUNOUT.kind, "a slow-roll vector"))
    runs = {run.name: RunState(run.readings, [(w.plane, w.noted) for w in run.weights], run.lines) for run in typed}
    return State(reader, found.table, settings, lines, points, runs, influence)
