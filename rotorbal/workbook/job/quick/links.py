"""Job, Runs and Planes as plain links to the typed cells, so that rotorbal reads the file with no recalculation."""

from collections.abc import Sequence

from openpyxl import Workbook

from rotorbal.inputs.entry_sheets import HEADER_ROW, Typed, put, start_sheet
from rotorbal.workbook.job.quick.entries import SHEET, Check, InputCell, Pair, Trials
from rotorbal.workbook.shared_fields import FORMAT

Line = Sequence[InputCell | Typed]
_EMPTY = (None, None)
_MOST_PER_HOLE = 20


def add_linked_sheets(workbook: Workbook, trials: Trials, check: Check) -> None:
    # The formulas split a weight exactly, and whatever a hole holds already. Two settings ask the same of a solve.
    _sheet(workbook, "Job", [*trials.settings.items(), ("Fit tolerance", "0%"), ("Format", FORMAT)])
    planes = [(f"Plane {n}", *holes, _MOST_PER_HOLE) for n, holes in enumerate(trials.holes, 1)]
    _sheet(workbook, "Runs", _runs(trials, check))
    _sheet(workbook, "Planes", [("Plane", "Holes", "First hole", "Max per hole"), *planes])


def _runs(trials: Trials, check: Check) -> list[Line]:
    """A run holds one weight a plane, so each further fitted weight has a run with no readings before the check."""
    planes = range(len(trials.weights))
    nothing = [_EMPTY for _ in planes]

    def run(name: str, left_on: InputCell | Typed, weights: Sequence[Line], readings: Sequence[Line]) -> list[Line]:
        return [(name, None), (left_on, None), ("Mass", "Angle"), *weights, ("Amplitude", "Phase"), *readings]

    runs = [run("Initial", None, nothing, trials.readings[0])]
    for n in planes:
        weights: list[Line] = [_EMPTY for _ in planes]
        weights[n] = trials.weights[n]
        runs.append(run(f"Trial {n + 1}", trials.left_on[n], weights, trials.readings[n + 1]))
    first, *others = list[Sequence[Pair]](zip(*check.fitted, strict=True))
    runs += [run(f"Fitted weight {n}", "yes", fitted, nothing) for n, fitted in enumerate(others, 2)]
    runs.append(run("Check", "yes", first, check.readings))
    labels: list[InputCell | str] = [trials.corner, "Left on", "Weights", *(f"Plane {n + 1}" for n in planes)]
    labels += ["Readings", *(f"Point {n + 1}" for n in planes)]
    return [[label, *(cell for each in runs for cell in each[row])] for row, label in enumerate(labels)]


def _sheet(workbook: Workbook, name: str, lines: Sequence[Line]) -> None:
    advice = f"rotorbal reads the job through these links. Type on {SHEET}.\n"
    advice += "An empty cell shows here as 0, but is read as empty."
    sheet = start_sheet(workbook, name, name, advice, [16] * max(map(len, lines)))
    for row, line in enumerate(lines, HEADER_ROW):
        for column, value in enumerate(line, 1):
            if isinstance(value, InputCell):
                put(sheet, (row, column), None, "label")
                sheet.cell(row, column, f"={value.cell}")
            else:
                put(sheet, (row, column), value, "label")
