"""A job as far as it has been typed, which an import reads before and after each edit."""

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
from rotorbal.workbook.job.read.influence import read_influence
from rotorbal.workbook.job.read.job import read_runs
from rotorbal.workbook.job.read.runs import read_slot
from rotorbal.workbook.job.read.runs_table import RunsTable


@dataclass(frozen=True)
class RunState:
    readings: dict[str, complex]
    weights: list[tuple[str, object]]
    lines: dict[str, Any]
    """Its use, left_on and speed."""


@dataclass(frozen=True)
class JobState:
    reader: Reader
    table: RunsTable
    settings: dict[str, Any]
    lines: dict[str, Line]
    """The line of each point on Runs."""
    points: dict[str, dict[str, Any]]
    """What is set for each point, such as its runout."""
    runs: dict[str, RunState]
    """The runs in use, in order."""
    influence: dict[str, dict[str, complex]]
    phase_measured: bool
    """False if it has readings, and they are amplitudes alone."""

    def column(self, run: str) -> Line | None:
        """The column of the run with this name, whether it is in use or spare."""
        # The name of a run in use comes from the reader, since its header may also hold a unit or "Amplitude".
        in_use = self.table.runs_in_use()
        named = list(zip(self.runs, in_use, strict=False))
        named += [(as_text(line.header), line) for line in self.table.runs]
        return next((line for name, line in named if name_key(name) == name_key(run)), None)

    def run_at(self, column: Line) -> str:
        """The name of the run in this column. Blank if it is not in use."""
        for name in self.runs:
            own = self.column(name)
            if own is not None and own.index == column.index:
                return name
        return ""

    def runouts(self) -> dict[str, complex]:
        return {point: own["runout"] for point, own in self.points.items() if own.get("runout") is not None}

    def has_readings(self, point: str) -> bool:
        """Whether the point has a reading or a coefficient."""
        return point in self.influence or any(point in run.readings for run in self.runs.values())


def read_state(book: Book) -> JobState:
    """Read a job that need not be complete. Raises an InputError for any cell that cannot be read."""
    state, _ = read_book(book, _read)
    return state


def _read(reader: Reader) -> JobState:
    read = read_runs(reader, planning=True)
    reader = read.reader
    found = read.found
    if found.table is None:
        raise InputError(
            'Import can fill only a table like that of a new job, with "Run", "Weights" and "Readings". '
            "Start one with rotorbal new, or add one with rotorbal adopt."
        )
    layout = found.layout
    lines = dict(zip(layout.points, found.table.readings.lines, strict=False))
    points = {name: dict(layout.settings.get(("point", name), {})) for name in lines}
    influence = read_influence(reader, layout.planes, layout.points).get("influence", {})
    for row in read_table(reader, "Points", "Point", POINT_FIELDS, "point", rename=layout.points.find):
        points.setdefault(row.name, {}).update(row.values)
    for name, slot in layout.runouts.items():
        points[name].setdefault("runout", read_slot(reader, slot, RUNOUT.kind, "a slow-roll vector"))
    runs = {run.name: RunState(run.readings, [(w.plane, w.noted) for w in run.weights], run.lines) for run in read.runs}
    return JobState(reader, found.table, read.settings, lines, points, runs, influence, read.phase_measured)
