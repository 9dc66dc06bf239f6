"""The charts of Results: each sensor's path from run to run, amplitude against speed, and the levels."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.job import Job, Point
from rotorbal.balance.solve import Result, working
from rotorbal.balance.trust.points import initial_amplitudes
from rotorbal.notation.phasor import Vector
from rotorbal.sheets.writing.charts import Polar, chart_title, series
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.lettering import shortened
from rotorbal.sheets.writing.page import BLUE, GREEN, GREY, NAVY, ORANGE, RED, Axis, Chart, Role
from rotorbal.workbook.job.pages.instruction import cancels, is_finished
from rotorbal.workbook.job.pages.record import run_marks

Vibration = Mapping[str, Vector]
Levels = Mapping[str, Mapping[str, float]]
"""The amplitudes at each point, first and then afterwards, under the names of those two states."""

_MOST_SENSORS, _WORST_SENSORS, _MOST_LEVELS, _MOST_RUNS = 4, 3, 5, 8
_BEFORE = "A6A6A6"
_RPM = re.compile(r"(\d+(?:\.\d+)?) ?(?:rpm)?", re.IGNORECASE)


def add_charts(page: PageBuilder, result: Result, before: Vibration, after: Vibration) -> None:
    """Two to a row. The worst points are those nearest their Limits, and then the highest."""
    ideal, finished = working(result).ideal, is_finished(result)
    job, levels = ideal.job, _as_measured(ideal) if finished else _as_predicted(result, before, after)
    first, last = levels.values()
    points = [point for point in job.points if point.use and point.name in after]
    points.sort(key=lambda p: (-round(last[p.name] / (p.limit or np.inf), 2), -np.nan_to_num(first[p.name])))
    sensors: dict[str, list[Point]] = {}
    for point in points:
        sensors.setdefault(point.sensor or point.name, []).append(point)
    shown = list(sensors.items())[:_WORST_SENSORS]
    if len(sensors) <= _MOST_SENSORS:
        shown = sorted(sensors.items(), key=lambda sensor: min(map(job.points.index, sensor[1])))
    charts = []
    for sensor, its in shown:
        # Each speed has a path of its own, and several on one plot could not be read. So the worst stands for them.
        worst = its[0]
        if job.phase_measured:
            charts.append(_path(page, ideal, worst, None if finished else (before[worst.name], after[worst.name])))
        if len(speeds := _by_speed(its)) > 1:
            charts.append(_speeds(page, job, sensor, speeds, levels))
    is_partial = bool(charts) and len(shown) < len(sensors)
    if len(charts) % 2 or not charts:
        charts.append(_levels(page, job, points, levels))
    for left in range(0, len(charts), 2):
        page.charts(*charts[left : left + 2])
    notes = {
        f"The charts show the {len(shown)} worst of {len(sensors)} sensors.": is_partial,
        "Each polar plot is for the worst point of its sensor.": job.phase_measured and len(sensors) < len(points),
        f"The plots show the first run and the last {_MOST_RUNS - 1}.": job.phase_measured
        and len(job.runs) > _MOST_RUNS,
    }
    if any(notes.values()):
        page.paragraph(" ".join(note for note, applies in notes.items() if applies), Role.NOTE)


def _as_predicted(result: Result, before: Vibration, after: Vibration) -> Levels:
    now, then = ({name: abs(vector) for name, vector in state.items()} for state in (before, after))
    if cancels(max(then.values(), default=0.0), max(now.values(), default=0.0)):
        ranges = working(result).trust.residual_ranges
        return {"Before": now, "After, at most (95%)": {name: ranges[name].high for name in then}}
    return {"Before": now, "Predicted": then}


def _as_measured(ideal: ContinuousSolution) -> Levels:
    names, readings = [point.name for point in ideal.job.points], ideal.log.readings
    last = np.abs(readings[:, np.flatnonzero(~np.isnan(readings).all(axis=0))[-1]])
    states = {"As found": initial_amplitudes(ideal), "As left": last}
    return {state: dict(zip(names, sizes.tolist(), strict=True)) for state, sizes in states.items()}


def _path(
    page: PageBuilder, ideal: ContinuousSolution, point: Point, correction: tuple[Vector, Vector] | None
) -> Chart:
    """Each run is joined to the one that its weights were added to, so the line is their effect."""
    job, log = ideal.job, ideal.log
    readings = log.readings[job.points.index(point)]
    read = np.flatnonzero(~np.isnan(readings)).tolist()
    runs = {run: complex(readings[run]) for run in [*read[:1], *read[1:][1 - _MOST_RUNS :]]}
    path: list[complex | None] = []
    trials: list[complex | None] = []
    for run, reading in runs.items():
        same = log.same_state(log.states[:, run] - log.added[:, run])
        if log.added[:, run].any() and (bases := [earlier for earlier in runs if earlier < run and same[earlier]]):
            line, start = path if log.stays[run] else trials, runs[bases[-1]]
            # LibreOffice drops a point that repeats the one before a gap, so a line that goes on has no gap.
            line += [reading] if line[-1:] == [start] else [None, start, reading] if line else [start, reading]
    largest = max(map(abs, [*runs.values(), *(correction or ()), point.limit or 0]))
    plot, marks = Polar(page, largest, clockwise=job.phase_direction == "against rotation"), run_marks(job)
    if point.limit:
        plot.ring("Limit", point.limit, colour=RED, line=1.25)
    plot.line("Trial effect", trials, colour=ORANGE, line=1.25, dashed=True)
    plot.line("Left on", path, colour=NAVY, line=1.25)
    plot.marks("Run", runs.values(), 5, colour=NAVY, marker="circle", in_legend=False)
    if correction:
        plot.line("Correction", correction, colour=GREEN, line=1.25, dashed=True, in_legend=False)
        plot.marks("Predicted", correction[1:], 8, colour=GREEN, marker="diamond")
    plot.label({marks[run]: reading for run, reading in runs.items()})
    return plot.chart(chart_title(point.name, f" ({job.vibration_unit})"))


def _by_speed(points: Sequence[Point]) -> dict[float, Point]:
    """From slow to fast. Of several loads at one speed, the first stands for them."""
    speeds = {float(found[1]): point for point in reversed(points) if (found := _RPM.fullmatch(point.speed))}
    return {rpm: speeds[rpm] for rpm in sorted(speeds)}


def _speeds(page: PageBuilder, job: Job, sensor: str, speeds: Mapping[float, Point], levels: Levels) -> Chart:
    points = speeds.values()
    plotted = [
        series(page, name, speeds, [state[p.name] for p in points], colour=colour, marker="circle", marker_size=5)
        for (name, state), colour in zip(levels.items(), (GREY, BLUE), strict=True)
    ]
    if any(point.limit for point in points):
        plotted.append(series(page, "Limit", speeds, [point.limit for point in points], colour=RED, line=0, marker="x"))
    title = chart_title(sensor, " against speed")
    return Chart("scatter", title, plotted, Axis("rpm"), Axis(job.vibration_unit, minimum=0))


def _levels(page: PageBuilder, job: Job, points: Sequence[Point], levels: Levels) -> Chart:
    """Bars drawn as thick lines, since a bar chart cannot carry the Limits as marks."""
    title = f"The {_MOST_LEVELS} worst points" if len(points) > _MOST_LEVELS else "Vibration at each point"
    points = points[:_MOST_LEVELS]
    rows = [(len(points) / 2 - n - 0.5) * min(_MOST_LEVELS / len(points), 1.6) for n in range(len(points))]
    plotted = []
    for (name, state), colour, drop in zip(levels.items(), (_BEFORE, BLUE), (0.0, 0.22), strict=True):
        x = [end for point in points for end in (0.0, state[point.name], None)]
        y = [level for row in rows for level in (row - drop, row - drop, None)]
        plotted.append(series(page, name, x, y, colour=colour, line=3.5))
    if any(point.limit for point in points):
        limits = [point.limit for point in points]
        plotted.append(series(page, "Limit", limits, [row - 0.22 for row in rows], colour=RED, line=0, marker="x"))
    names, spots = [shortened(point.name, 8, 210) for point in points], [row + 0.33 for row in rows]
    plotted.append(
        series(
            page,
            "Points",
            [0.0] * len(spots),
            spots,
            colour=NAVY,
            line=0,
            labels=names,
            label_side="r",
            in_legend=False,
        )
    )
    frame = Axis(minimum=-_MOST_LEVELS / 2 - 0.1, maximum=_MOST_LEVELS / 2 + 0.2, hidden=True)
    return Chart("scatter", title, plotted, Axis(job.vibration_unit, minimum=0), frame)
