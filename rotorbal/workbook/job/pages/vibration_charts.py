"""The charts of Results: each point's path from run to run, amplitude against speed, and the levels."""

from collections.abc import Mapping, Sequence

import numpy as np

from rotorbal.balance.ideal import Ideal
from rotorbal.balance.job import Job, Point
from rotorbal.phasor import Vector
from rotorbal.sheets.writing.charts import Polar, series
from rotorbal.sheets.writing.layout import PageBuilder
from rotorbal.sheets.writing.page import BLUE, GREEN, GREY, NAVY, ORANGE, RED, Axis, Chart

Vibration = Mapping[str, Vector]

_MOST_POLARS, _MOST_SENSORS, _MOST_LEVELS, _MOST_RUNS = 3, 2, 5, 12
_BEFORE = "A6A6A6"


def add_charts(page: PageBuilder, ideal: Ideal, before: Vibration, after: Vibration) -> None:
    """Two to a row. The points nearest their Limits come first, and then the highest."""
    job = ideal.job
    points = [point for point in job.points if point.use and point.name in after]
    points.sort(key=lambda p: (-round(abs(after[p.name]) / (p.limit or np.inf), 2), -abs(before[p.name])))
    polars = [_path(page, ideal, p, before, after) for p in points[:_MOST_POLARS] if job.phase_measured]
    speeds = [_speeds(page, job, *sensor, before, after) for sensor in list(_by_sensor(points).items())[:_MOST_SENSORS]]
    charts = [*polars, *speeds]
    if len(charts) % 2 or not charts:
        charts.append(_levels(page, job, points, before, after))
    for first in range(0, len(charts), 2):
        page.charts(*charts[first : first + 2], height=210)


def _path(page: PageBuilder, ideal: Ideal, point: Point, before: Vibration, after: Vibration) -> Chart:
    """Each run is joined to the one that its weights were added to, so the line is their effect."""
    job, log = ideal.job, ideal.log
    readings = log.readings[job.points.index(point)]
    read = np.flatnonzero(~np.isnan(readings)).tolist()
    runs = {run: complex(readings[run]) for run in [*read[:1], *read[1:][1 - _MOST_RUNS :]]}
    path: list[complex | None] = []
    trials: list[complex | None] = []
    for run, reading in runs.items():
        same = log.same_state(log.states[:, run] - log.added[:, run])
        if bases := [earlier for earlier in runs if earlier < run and same[earlier]]:
            line, start = path if log.stays[run] else trials, runs[bases[-1]]
            # LibreOffice drops a point that repeats the one before a gap, so a line that goes on has no gap.
            line += [reading] if line[-1:] == [start] else [None, start, reading] if line else [start, reading]
    now, then = before[point.name], after[point.name]
    plot = Polar(page, max(map(abs, [*runs.values(), now, then, point.limit or 0])))
    plot.rotation(clockwise=job.phase_direction == "with rotation")
    if point.limit:
        plot.ring("Limit", point.limit, colour=RED, line=1.25)
    plot.add("Trial effect", trials, colour=ORANGE, line=1.0, dashed=True)
    plot.add("Left on", path, colour=NAVY, line=1.25)
    plot.add("Correction", [now, then], colour=GREEN, line=1.25, dashed=True, in_legend=False)
    plot.add("Run", list(runs.values()), colour=NAVY, line=0, marker="circle", marker_size=5, in_legend=False)
    plot.add("Predicted", [then], colour=GREEN, line=0, marker="diamond", marker_size=8)
    plot.label({str(run + 1): reading for run, reading in runs.items()})
    return plot.chart(f"{point.name} ({job.vibration_unit})")


def _by_sensor(points: Sequence[Point]) -> dict[str, list[Point]]:
    """The sensors that were read at several speeds in rpm, each with its points from slow to fast."""
    sensors: dict[str, list[Point]] = {}
    for point in points:
        if point.sensor and point.speed.replace(".", "", 1).isdecimal():
            sensors.setdefault(point.sensor, []).append(point)
    return {
        sensor: sorted(its, key=lambda point: float(point.speed))
        for sensor, its in sensors.items()
        if len({point.speed for point in its}) > 1
    }


def _speeds(
    page: PageBuilder, job: Job, sensor: str, points: Sequence[Point], before: Vibration, after: Vibration
) -> Chart:
    rpm = [float(point.speed) for point in points]
    plotted = [
        series(page, name, rpm, [abs(state[p.name]) for p in points], colour=colour, marker="circle", marker_size=5)
        for name, state, colour in (("Before", before, GREY), ("Predicted", after, BLUE))
    ]
    if any(point.limit for point in points):
        plotted.append(series(page, "Limit", rpm, [point.limit for point in points], colour=RED, line=0, marker="x"))
    return Chart("scatter", f"{sensor} against speed", plotted, Axis("rpm"), Axis(job.vibration_unit, minimum=0))


def _levels(page: PageBuilder, job: Job, points: Sequence[Point], before: Vibration, after: Vibration) -> Chart:
    """Bars drawn as thick lines, since a bar chart cannot carry the Limits as marks."""
    title = "Before and predicted" + (f", worst {_MOST_LEVELS} points" if len(points) > _MOST_LEVELS else "")
    points = points[:_MOST_LEVELS]
    rows = range(0, -len(points), -1)
    plotted = []
    for name, state, colour, drop in (("Before", before, _BEFORE, 0.0), ("Predicted", after, BLUE, 0.22)):
        x = [end for point in points for end in (0.0, abs(state[point.name]), None)]
        y = [level for row in rows for level in (row - drop, row - drop, None)]
        plotted.append(series(page, name, x, y, colour=colour, line=3.5))
    if any(point.limit for point in points):
        limits = [point.limit for point in points]
        plotted.append(series(page, "Limit", limits, [row - 0.22 for row in rows], colour=RED, line=0, marker="x"))
    names, spots = [point.name for point in points], [row + 0.36 for row in rows]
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
    frame = Axis(minimum=0.4 - len(points), maximum=0.7, hidden=True)
    return Chart("scatter", title, plotted, Axis(job.vibration_unit, minimum=0), frame)
