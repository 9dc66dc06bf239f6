"""The charts of Results: each sensor's path from run to run, amplitude against speed, and the levels."""

from collections.abc import Mapping, Sequence

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.job import Job, Point
from rotorbal.balance.solve import Result, working
from rotorbal.balance.trust.points import initial_amplitudes
from rotorbal.notation.point_names import point_rpm
from rotorbal.sheets.writing.charts import Polar, chart_title, series
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import BLUE, GREEN, GREY, NAVY, ORANGE, RED, Axis, Chart, Role, Series
from rotorbal.sheets.writing.text_metrics import shortened
from rotorbal.workbook.job.pages.instruction import is_finished
from rotorbal.workbook.job.pages.points_table import Vibration, is_cancelled, largest_amplitude
from rotorbal.workbook.job.pages.record import run_marks

Levels = Mapping[str, Mapping[str, float]]
"""The amplitudes at each point, first and then afterwards, under the names of those two states."""

_MOST_SENSORS = 4
_WORST_SENSORS = 3
"""How many are drawn if there are too many to draw all."""
_MOST_BARS = 5
_MOST_RUNS = 8
BEFORE_COLOUR = "A6A6A6"
_SECOND_BAR_DROP = 0.22


def add_charts(page: PageBuilder, result: Result, before: Vibration, after: Vibration) -> None:
    """Add the charts of the worst sensors, two to a row, and a note of what they leave out."""
    ideal = working(result).ideal
    job = ideal.job
    done = is_finished(result)
    levels = _measured_levels(ideal) if done else _predicted_levels(result, before, after)
    points = _worst_first([point for point in job.points if point.use and point.name in after], levels)
    sensors: dict[str, list[Point]] = {}
    for point in points:
        sensors.setdefault(point.sensor or point.name, []).append(point)
    shown = _sensors_to_draw(job, sensors)

    charts = []
    for sensor in shown:
        if job.phase_measured:
            # Each speed has a path of its own, and several on one plot could not be read. The worst stands for them.
            worst = sensors[sensor][0]
            correction = None
            if not done:
                correction = (before[worst.name], after[worst.name])
            charts.append(polar_chart(page, job, ideal.log, worst, correction))
        speeds = _by_speed(sensors[sensor])
        if len(speeds) > 1:
            charts.append(_speed_chart(page, job, sensor, speeds, levels))

    notes = []
    if charts and len(shown) < len(sensors):
        notes.append(f"The charts show the {len(shown)} worst of {len(sensors)} sensors.")
    if job.phase_measured and len(sensors) < len(points):
        notes.append("Each polar plot is for the worst point of its sensor.")
    if job.phase_measured and len(job.runs) > _MOST_RUNS:
        notes.append(f"The plots show the first run and the last {_MOST_RUNS - 1}.")

    if len(charts) % 2 or not charts:
        charts.append(_bar_chart(page, job, points, levels))
    for left in range(0, len(charts), 2):
        page.charts(*charts[left : left + 2])
    if notes:
        page.paragraph(" ".join(notes), Role.NOTE)


def _worst_first(points: Sequence[Point], levels: Levels) -> list[Point]:
    """The points by the fraction of its Limit that each ends at, and then by its amplitude at first."""
    first, last = levels.values()

    def rank(point: Point) -> tuple[float, float]:
        limit_fraction = round(last[point.name] / (point.limit or np.inf), 2)
        return -limit_fraction, -np.nan_to_num(first[point.name])

    return sorted(points, key=rank)


def _sensors_to_draw(job: Job, sensors: Mapping[str, Sequence[Point]]) -> list[str]:
    """All the sensors in the job's order if there are few, or else the first of `sensors`, which are the worst."""
    if len(sensors) > _MOST_SENSORS:
        return list(sensors)[:_WORST_SENSORS]
    return sorted(sensors, key=lambda sensor: min(map(job.points.index, sensors[sensor])))


def _predicted_levels(result: Result, before: Vibration, after: Vibration) -> Levels:
    """The amplitudes now and as predicted. If the prediction is almost zero, its 95% upper bound stands for it."""
    now = {name: abs(vector) for name, vector in before.items()}
    if is_cancelled(largest_amplitude(after), largest_amplitude(before)):
        ranges = working(result).trust.residual_ranges
        return {"Before": now, "After, at most (95%)": {name: ranges[name].high for name in after}}
    return {"Before": now, "Predicted": {name: abs(vector) for name, vector in after.items()}}


def _measured_levels(ideal: ContinuousSolution) -> Levels:
    """The amplitudes as found, and in the last run that has readings."""
    names = [point.name for point in ideal.job.points]
    readings = ideal.log.readings
    last_run = np.flatnonzero(~np.isnan(readings).all(axis=0))[-1]
    return {
        "As found": dict(zip(names, initial_amplitudes(ideal).tolist(), strict=True)),
        "As left": dict(zip(names, np.abs(readings[:, last_run]).tolist(), strict=True)),
    }


def polar_chart(
    page: PageBuilder, job: Job, log: RunLog, point: Point, correction: tuple[complex, complex] | None
) -> Chart:
    """A point's readings from run to run. `correction` is its vibration before and after the new weights."""
    all_readings = log.readings[job.points.index(point)]
    runs_read = np.flatnonzero(~np.isnan(all_readings)).tolist()
    runs_shown = [*runs_read[:1], *runs_read[1:][1 - _MOST_RUNS :]]
    readings = {run: complex(all_readings[run]) for run in runs_shown}
    trial_effects, left_on_effects = _effect_lines(log, readings)

    largest = max(map(abs, [*readings.values(), *(correction or ()), point.limit or 0]))
    plot = Polar(page, largest, clockwise=job.phase_direction == "against rotation")
    if point.limit:
        plot.ring("Limit", point.limit, colour=RED, line=1.25)
    plot.line("Trial effect", trial_effects, colour=ORANGE, line=1.25, dashed=True)
    plot.line("Left on", left_on_effects, colour=NAVY, line=1.25)
    plot.marks("Run", readings.values(), 5, colour=NAVY, marker="circle", in_legend=False)
    if correction:
        plot.line("Correction", correction, colour=GREEN, line=1.25, dashed=True, in_legend=False)
        plot.marks("Predicted", correction[1:], 8, colour=GREEN, marker="diamond")
    marks = run_marks(job)
    plot.label({marks[run]: reading for run, reading in readings.items()})
    return plot.chart(chart_title(point.name, f" ({job.vibration_unit})"))


def _effect_lines(log: RunLog, readings: Mapping[int, complex]) -> tuple[list[complex | None], list[complex | None]]:
    """Lines from each run back to the one that its weights were added to: of those taken off, and of those left on.

    `readings` are by the index of their run. None in a line is a gap.
    """
    taken_off: list[complex | None] = []
    left_on: list[complex | None] = []
    for run, reading in readings.items():
        is_baseline = log.same_state(log.states[:, run] - log.added[:, run])
        baselines = [earlier for earlier in readings if earlier < run and is_baseline[earlier]]
        if not (log.added[:, run].any() and baselines):
            continue
        line = left_on if log.stays[run] else taken_off
        start = readings[baselines[-1]]
        # LibreOffice drops a point that repeats the one before a gap, so a line that goes on has no gap.
        if not line:
            line.append(start)
        elif line[-1] != start:
            line += [None, start]
        line.append(reading)
    return taken_off, left_on


def _by_speed(points: Sequence[Point]) -> dict[float, Point]:
    """The points that have a speed in rpm, from slow to fast. Of several loads at one speed, the first is taken."""
    speeds: dict[float, Point] = {}
    for point in points:
        rpm = point_rpm(point.name, point.speed)
        if rpm:
            speeds.setdefault(rpm, point)
    return {rpm: speeds[rpm] for rpm in sorted(speeds)}


def _speed_chart(page: PageBuilder, job: Job, sensor: str, speeds: Mapping[float, Point], levels: Levels) -> Chart:
    """A sensor's amplitude against speed, in both states."""
    points = speeds.values()
    plotted = []
    for (name, state), colour in zip(levels.items(), (GREY, BLUE), strict=True):
        amplitudes = [state[point.name] for point in points]
        plotted.append(series(page, name, speeds, amplitudes, colour=colour, marker="circle", marker_size=5))
    limits = [point.limit for point in points]
    if any(limits):
        plotted.append(series(page, "Limit", speeds, limits, colour=RED, line=0, marker="x"))
    title = chart_title(sensor, " against speed")
    return Chart("scatter", title, plotted, Axis("rpm"), Axis(job.vibration_unit, minimum=0))


def _bar_chart(page: PageBuilder, job: Job, points: Sequence[Point], levels: Levels) -> Chart:
    """The first points' amplitudes in both states. Bars are thick lines, since a bar chart cannot carry marks."""
    title = "Vibration at each point"
    if len(points) > _MOST_BARS:
        title = f"The {_MOST_BARS} worst points"
        points = points[:_MOST_BARS]
    count = len(points)
    heights = [(count / 2 - n - 0.5) * min(_MOST_BARS / count, 1.6) for n in range(count)]
    second_heights = [height - _SECOND_BAR_DROP for height in heights]

    plotted = []
    looks = ((BEFORE_COLOUR, heights), (BLUE, second_heights))
    for (name, state), (colour, bar_heights) in zip(levels.items(), looks, strict=True):
        x, y = bar_lines([state[point.name] for point in points], bar_heights)
        plotted.append(series(page, name, x, y, colour=colour, line=3.5))
    limits = [point.limit for point in points]
    if any(limits):
        plotted.append(series(page, "Limit", limits, second_heights, colour=RED, line=0, marker="x"))
    names = [shortened(point.name, 8, 210) for point in points]
    plotted.append(bar_names(page, names, [height + 0.33 for height in heights]))
    y_axis = Axis(minimum=-_MOST_BARS / 2 - 0.1, maximum=_MOST_BARS / 2 + 0.2, hidden=True)
    return Chart("scatter", title, plotted, Axis(job.vibration_unit, minimum=0), y_axis)


def bar_lines(lengths: Sequence[float], heights: Sequence[float]) -> tuple[list[float | None], list[float | None]]:
    """The x and y of one series that draws a horizontal bar of each length, with gaps between them."""
    x: list[float | None] = []
    y: list[float | None] = []
    for length, height in zip(lengths, heights, strict=True):
        x += [0.0, length, None]
        y += [height, height, None]
    return x, y


def bar_names(page: PageBuilder, names: Sequence[str], heights: Sequence[float]) -> Series:
    """An invisible series that carries the names of the bars as its labels."""
    x = [0.0] * len(names)
    return series(page, "Points", x, heights, colour=NAVY, line=0, labels=names, label_side="r", in_legend=False)
