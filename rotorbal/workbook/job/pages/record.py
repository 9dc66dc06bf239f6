"""The sections of Results that make it the job's record: the runs, as found against as left, and lines to sign."""

import math
from collections.abc import Sequence

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.job import Job, Point, Run
from rotorbal.messages.weights import say_reading
from rotorbal.notation.phasor import format_number
from rotorbal.sheets.writing.layout import CellLike, PageBuilder, number_format
from rotorbal.sheets.writing.page import Cell, Role
from rotorbal.sheets.writing.text_metrics import text_width
from rotorbal.workbook.job.pages.instruction import say_run_weight
from rotorbal.workbook.job.pages.points_table import PointsTable, unit_less_runout

SIGN_OFF = "Sign-off"
SIGN_OFF_WIDTH = 9
"""In columns."""

_MOST_RUNS = 30
_MOST_READINGS = 12
_MOST_WEIGHTS = 12
_MOST_POINTS = 30
_MOST_IN_LINE = 4


def run_marks(job: Job) -> list[str]:
    """What the plots call the runs: their names, or their numbers if any name is too long to stand beside a dot."""
    names = [run.name for run in job.runs]
    if all(text_width(name, 8) < 45 for name in names):
        return names
    return [f"({number})" for number in range(1, len(names) + 1)]


def add_runs(page: PageBuilder, job: Job) -> None:
    """Add the weights and the readings of the first run, and of the latest that there is room for."""
    first, *later = zip(run_marks(job), job.runs, strict=True)
    shown = [first, *later[1 - _MOST_RUNS :]]
    points = _points_recorded(job)
    rows: list[list[CellLike]] = []
    for mark, run in shown:
        name = run.name
        if mark != name:
            name = f"{mark} {name}"
        weights = page.packed(_weight_items(job, run), 2, 5)
        readings = page.packed(_reading_items(job, run, points), 6, 9)
        rows.append([name, Cell(weights, Role.LABEL), Cell(readings, Role.LABEL)])
    page.heading(f"Runs ({job.vibration_unit}, as read)")
    page.table(["Run", f"Weights ({job.weights_entered_as})", "Readings"], rows, spans=(1, 4, 4), labels=3)

    selections = []
    if len(shown) < len(job.runs):
        selections.append(f"the first run and the last {len(shown) - 1}")
    if len(points) < len(job.points):
        selections.append(f"the {len(points)} points that were highest at first")
    if selections:
        page.paragraph(f"These are {', at '.join(selections)}. The Runs sheet has them all.", Role.NOTE)


def _points_recorded(job: Job) -> list[str]:
    """The names of the points that were highest at first. Every run shows these, so that the rows can be compared."""
    first_readings = next((run.readings for run in job.runs if run.use and run.readings), {})
    ranked = sorted(job.points, key=lambda point: (not point.use, -abs(first_readings.get(point.name, 0))))
    chosen = {point.name for point in ranked[:_MOST_READINGS]}
    return [point.name for point in job.points if point.name in chosen]


def _weight_items(job: Job, run: Run) -> list[str]:
    """A run's weights in words, by plane, and whether they were left on."""
    if not run.weights:
        return ["none"]
    by_plane: dict[str, list[str]] = {}
    for weight in run.weights[:_MOST_WEIGHTS]:
        by_plane.setdefault(weight.plane, []).append(say_run_weight(job, weight))
    items = [f"{plane}: {', '.join(weights)}" for plane, weights in by_plane.items()]
    if len(run.weights) > _MOST_WEIGHTS:
        items.append(f"and {len(run.weights) - _MOST_WEIGHTS} more")
    if job.weights_entered_as == "added":
        items.append("left on" if run.left_on else "taken off")
    return items


def _reading_items(job: Job, run: Run, points: Sequence[str]) -> list[str]:
    """A run's readings at these points in words, with its speed and load."""
    items = []
    for name in points:
        if name in run.readings:
            item = f"{name}: {say_reading(run.readings[name], phase_measured=job.phase_measured)}"
            if name in run.slow_roll:
                item += f" (slow roll {say_reading(run.slow_roll[name], phase_measured=True)})"
            items.append(item)
    if not items:
        items.append("none")
    if not run.use:
        items.insert(0, "Not used")
    if run.speed:
        items.append(f"at {format_number(run.speed, 5)} rpm")
    if run.load:
        items.append(f"load {run.load}")
    return items


def _found_and_left_runs(log: RunLog) -> tuple[int, int] | None:
    """The first run of the rotor as found and the last as it stands. None unless both were read, and they differ."""
    has_readings = ~np.isnan(log.readings).all(axis=0)
    runs_as_found = np.flatnonzero(has_readings & log.same_state(0 * log.standing))
    runs_as_left = np.flatnonzero(has_readings & log.same_state(log.standing))
    if not (len(runs_as_found) and len(runs_as_left) and log.standing.any()):
        return None
    return int(runs_as_found[0]), int(runs_as_left[-1])


def say_found_and_left(ideal: ContinuousSolution) -> str:
    """The table of `add_found_and_left` in one line, at the points that were highest. Blank if there is no table."""
    runs = _found_and_left_runs(ideal.log)
    if runs is None:
        return ""
    amplitudes = np.abs(ideal.log.readings[:, list(runs)])
    read = [
        (point.name, found, left)
        for point, (found, left) in zip(ideal.job.points, amplitudes.tolist(), strict=True)
        if point.use and not math.isnan(found + left)
    ]
    if not read:
        return ""
    highest = sorted(read, key=lambda row: -row[1])[:_MOST_IN_LINE]
    changes = "; ".join(f"{name}: {format_number(found)} → {format_number(left)}" for name, found, left in highest)
    text = f"As found → as left, in {unit_less_runout(ideal.job)}. {changes}."
    if len(highest) < len(read):
        text += " These were the highest as found."
    return text


def add_found_and_left(page: PageBuilder, ideal: ContinuousSolution) -> None:
    """Add the amplitudes as found and as left. Both are readings: a prediction is no record of a machine."""
    job = ideal.job
    log = ideal.log
    runs = _found_and_left_runs(log)
    if runs is None:
        page.paragraph("As left: not measured. A check run with the weights left on completes the record.", Role.NOTE)
        return
    first, last = runs
    amplitudes = np.abs(log.readings[:, [first, last]])
    highest = np.argsort(-np.nan_to_num(amplitudes[:, 1]))[:_MOST_POINTS]
    shown = sorted(highest.tolist())
    points = [job.points[index] for index in shown]
    names = [point.name for point in points]
    as_found = dict(zip(names, amplitudes[shown, 0].tolist(), strict=True))
    as_left = dict(zip(names, amplitudes[shown, 1].tolist(), strict=True))

    table = PointsTable(job, points, number_format(float(np.nanmax(amplitudes))))
    over = table.over_limit(as_left)
    changes = {name: _change(as_found[name], as_left[name]) for name in names}
    verdicts = {point.name: _verdict_cell(point, as_left[point.name], point.name in over) for point in points}
    table.amplitudes(f"As found: {job.runs[first].name}", as_found, span=2)
    table.judged_amplitudes(f"As left: {job.runs[last].name}", as_left, span=2)
    table.column("Change", changes)
    table.limits(span=2)
    table.column("Verdict", verdicts)
    page.heading(f"As found and as left ({unit_less_runout(job)}, measured)")
    table.add_to(page)
    if len(points) < len(job.points):
        page.paragraph(f"These are the {len(points)} points left highest.", Role.NOTE)


def _change(as_found: float, as_left: float) -> str | None:
    """The change in amplitude as a percentage. None if either was not read, or the first was zero."""
    if as_found > 0 and not math.isnan(as_left):
        return f"{as_left / as_found - 1:+.0%}"
    return None


def _verdict_cell(point: Point, as_left: float, is_over: bool) -> Cell:
    if is_over:
        return Cell("over", Role.BAD)
    if math.isnan(as_left):
        return Cell("not read", Role.STRONG)
    if point.use and point.limit:
        return Cell("within", Role.STRONG)
    return Cell(None, Role.STRONG)


def sign_off_lines(job: Job) -> list[tuple[str, str, None]]:
    """The rows of the sign-off. What the job does not give is left blank, to fill in with a pen."""
    return [
        (f"Instrument: {job.instrument}", f"Balanced by: {job.balanced_by or job.engineer}", None),
        (f"Reference mark: {job.reference_mark}", f"Accepted by: {job.accepted_by}", None),
    ]


def add_signatures(page: PageBuilder, job: Job) -> None:
    """Add the lines to sign."""
    rows = [[Cell(text, Role.LABEL) for text in line] for line in sign_off_lines(job)]
    page.heading(SIGN_OFF)
    headers = ["Measured with", "Name", "Signature and date"]
    page.table(headers, rows, spans=[SIGN_OFF_WIDTH // 3] * 3, labels=3, height=28)
