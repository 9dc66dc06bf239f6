"""The Try weights page: plain formulas predict the vibration for any weights that are typed."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.job import Point, correction_sign
from rotorbal.balance.optimise.problem import LIMIT_SLACK, is_over_limit
from rotorbal.balance.sets import as_planes, followers
from rotorbal.notation.phasor import Complexes, degrees
from rotorbal.sheets.grid import Area, Spot, address
from rotorbal.sheets.writing.charts import series
from rotorbal.sheets.writing.clock import is_clock_time
from rotorbal.sheets.writing.layout import Entry, PageBuilder, column_of, number_format
from rotorbal.sheets.writing.page import BLUE, NAVY, RED, Axis, Cell, Chart, Page, Role, Series
from rotorbal.sheets.writing.stale import NOTICE_HEIGHT

TRY_WEIGHTS = "Try weights"

_MOST_POINTS, _MOST_EFFECTS, _MOST_DRAWN = 200, 2000, 12
_WIDTHS = (25.0, 11.0, 10.0, 9.0, 9.0, 12.0, 2.0, 58.0)
"""The tables, a gap and the chart: side by side, so that the chart is on the screen while a weight is typed."""
_WORKINGS = len(_WIDTHS) + 10
"""The first column after the chart's data. Row 2 has the weights, and each point's row its vibration and effects."""
_OVER, _TWO = "OVER LIMIT", '"Type two numbers"'


def try_weights_page(ideal: ContinuousSolution, installed: Complexes) -> Page:
    job = ideal.job
    planes, effects, weights = _free_to_try(ideal, installed)
    before = ideal.problem.vibration
    after = before + effects @ weights
    shown = _ordered_points(ideal, after)[: min(_MOST_POINTS, _MOST_EFFECTS // len(planes))]
    page = PageBuilder(TRY_WEIGHTS, " – ".join(filter(None, [TRY_WEIGHTS, job.machine])), _WIDTHS, landscape=True)
    page.gap(NOTICE_HEIGHT)
    advice = page.paragraph(
        "Type a mass and an angle in the yellow cells. The vibration and the chart follow at once; if they do not, "
        "press F9. The cells start with the weights of Results, as one weight for each plane. Each weight is a change "
        "to the rotor as it stands, at the radius of the correction. Holes and Max weight are not checked here. "
        "Nothing here changes Results."
    )
    page.heading(f"Weights ({job.mass_unit}, {job.weight_direction})")
    entries = _entries(page, ideal, planes, weights)
    page.heading(f"Predicted vibration ({job.vibration_unit}{', less runout' * any(p.runout for p in job.points)})")
    if len(shown) < (count := int(ideal.predictable.sum())):
        page.row([Cell(f"Only the worst {len(shown)} of the {count} points are here.", Role.WARNING, span=6)])
    largest = float(np.abs(before[shown]).max())
    code = number_format(largest, 4)
    rows: list[list[Entry]] = [
        [p.name, Cell(abs(before[n]), Role.NUMBER, code), None, None, Cell(p.limit, Role.NUMBER, code), None]
        for n in shown
        for p in [job.points[n]]
    ]
    table = page.table(["Point", "Before", "Predicted", "Phase", "Limit", "Note"], rows)
    chart = _chart(page, table, [job.points[n] for n in shown], np.abs(before[shown]).tolist(), job.vibration_unit)
    page.chart_beside(advice.bottom + 2, len(_WIDTHS), chart, height=360)
    built = page.build()
    cells = {**built.cells, (1, _WORKINGS): Cell("Workings, as real and imaginary parts", Role.DATA)}
    cells |= _weight_formulas(ideal, planes, weights, entries)
    for row, n in enumerate(shown, table.top):
        cells |= _sums(row, before[n], effects[n], after[n], entries)
        cells |= _prediction(row, job.points[n], after[n], largest, code, job.phase_measured)
    return replace(built, cells=cells, for_typing=True)


def _free_to_try(ideal: ContinuousSolution, installed: Complexes) -> tuple[list[int], Complexes, Complexes]:
    """The planes whose effect is known, those effects, and their weights, all in the phase direction."""
    job, effects, weights = ideal.job, ideal.problem.influence.copy(), as_planes(ideal.job, installed)
    planes = [n for n, plane in enumerate(job.planes) if plane.is_free]
    for follower, leader, ratio in followers(job):
        # Otherwise only the effect of the whole set is known, and the leader stands for it.
        own = ideal.influence.coefficients[ideal.predictable, follower]
        if not np.isnan(own).any() and effects[:, follower].any():
            effects[:, leader] -= ratio * effects[:, follower]
            planes.append(follower)
    planes.sort()
    return planes, effects[:, planes], weights[planes]


def _ordered_points(ideal: ContinuousSolution, after: Complexes) -> list[int]:
    """In the job's order, unless the chart has no room for all: then the highest, for their Limits, come first."""
    points, shown = ideal.job.points, np.flatnonzero(ideal.predictable).tolist()
    if len(shown) > _MOST_DRAWN:
        shown.sort(key=lambda n: (not points[n].use, -abs(after[n]) / (points[n].limit or math.inf), -abs(after[n])))
    return list(shown)


def _entries(page: PageBuilder, ideal: ContinuousSolution, planes: list[int], weights: Complexes) -> Area:
    job, code = ideal.job, number_format(float(np.abs(weights).max(initial=0)), 4)
    rows: list[list[Entry]] = []
    for n, weight in zip(planes, weights.tolist(), strict=True):
        plane = job.planes[n]
        typed = correction_sign(plane) * job.mirror(weight)
        action = {"add": "add", "remove": "remove", "slide": "net change"}[plane.correction]
        if any(leader == n and follower not in planes for follower, leader, _ in followers(job)):
            action += ", with its set"
        mass, angle = Cell(abs(typed), Role.ENTRY, code), Cell(degrees(typed), Role.ENTRY, '0.0"°"')
        rows.append([plane.name, action, mass, angle, None])
    return page.table(["Plane", "Action", "Mass", "Angle", "Note"], rows, spans=(1, 1, 1, 1, 2))


def _weight_formulas(
    ideal: ContinuousSolution, planes: list[int], weights: Complexes, entries: Area
) -> dict[Spot, Cell]:
    cells = {}
    turn = int(ideal.job.mirror(1j).imag)
    for n, (plane, weight) in enumerate(zip(planes, weights.tolist(), strict=True)):
        row, sign = entries.top + n, correction_sign(ideal.job.planes[plane])
        mass, angle = f"C{row}", f"D{row}"
        whole = f"OR(COUNTA({mass}:{angle})=0,AND(ISNUMBER({mass}),{mass}>=0,OR(ISNUMBER({angle}),{mass}=0)))"
        clock = f'IF({is_clock_time(f"N({angle})")},"Type the angle in degrees","")'
        note = f'IFERROR(IF({whole},{clock},IF(N({mass})<0,"Type a mass of 0 or more",{_TWO})),{_TWO})'
        cells[row, 5] = Cell(None, Role.FLAG, span=2, formula=note)
        parts = ((0, "COS", sign, weight.real), (len(planes), "SIN", sign * turn, weight.imag))
        for offset, function, factor, value in parts:
            formula = f'IF(E{row}="",{factor}*N({mass})*{function}(RADIANS(N({angle}))),0)'
            cells[2, _WORKINGS + 5 + offset + n] = Cell(value, Role.DATA, formula=formula)
    return cells


def _sums(row: int, before: complex, effects: Complexes, after: complex, entries: Area) -> dict[Spot, Cell]:
    first, count = _WORKINGS + 5, len(effects)
    a, b, x, y = (
        Area(line, left, line, left + count - 1).address(True) for line in (row, 2) for left in (first, first + count)
    )
    faults = f"SUMPRODUCT(LEN({column_of(entries, 5).address(True)}))>0"
    real = f"{address((row, first - 2))}+SUMPRODUCT({a},{x})-SUMPRODUCT({b},{y})"
    imaginary = f"{address((row, first - 1))}+SUMPRODUCT({a},{y})+SUMPRODUCT({b},{x})"
    line = [
        # With no prediction, its mark is off the chart.
        Cell(float(abs(after)), Role.DATA, formula=f'IF(C{row}="",-1000000,C{row})'),
        Cell(float(after.real), Role.DATA, formula=f'IF({faults},"",{real})'),
        Cell(float(after.imag), Role.DATA, formula=f'IF({faults},"",{imaginary})'),
        *(
            Cell(float(f"{value:.15g}"), Role.DATA)
            for value in (before.real, before.imag, *effects.real, *effects.imag)
        ),
    ]
    return {(row, column): cell for column, cell in enumerate(line, _WORKINGS)}


def _prediction(row: int, point: Point, after: complex, largest: float, code: str, phased: bool) -> dict[Spot, Cell]:
    x, y, size = address((row, _WORKINGS + 1)), address((row, _WORKINGS + 2)), float(abs(after))
    cells = {(row, 3): Cell(size, Role.STRONG, code, formula=f'IF({x}="","",SQRT(SUMSQ({x},{y})))')}
    if phased:
        least = 1e-6 * largest  # the angle of what rounding leaves would only puzzle
        phase = f'IF(N(C{row})>{least:.6E},MOD(DEGREES(ATAN2({x},{y})),360),"")'
        cells[row, 4] = Cell(degrees(after) if size > least else None, Role.NUMBER, '0"°"', formula=phase)
    over = f'IF(AND(ISNUMBER(E{row}),N(C{row})>N(E{row})*{1 + LIMIT_SLACK}),"{_OVER}","")'
    flag = Cell(_OVER if is_over_limit(point, size) else None, Role.FLAG, formula=over)
    cells[row, 6] = flag if point.use else Cell("not used", Role.NUMBER)
    return cells


def _chart(page: PageBuilder, table: Area, points: list[Point], before: list[float], unit: str) -> Chart:
    """A row for each point. It is a scatter chart, since a bar chart cannot carry marks."""
    title = "Before and predicted" + f", worst {_MOST_DRAWN} points" * (len(points) > _MOST_DRAWN)
    points = points[:_MOST_DRAWN]
    levels = page.data("Row", rows := range(0, -len(points), -1))
    x = [end for size in before[: len(points)] for end in (0.0, size, None)]
    y = [level for row in rows for level in (row, row, None)]
    predicted = Area(table.top, _WORKINGS, table.top + len(points) - 1, _WORKINGS)
    plotted = [
        series(page, "Before", x, y, colour="A6A6A6", line=1.5),
        Series("Predicted", predicted, levels, BLUE, line=0, marker="diamond", marker_size=10),
    ]
    if any(limits := [point.limit if point.use else None for point in points]):
        plotted.append(Series("Limit", page.data("Limit", limits), levels, RED, line=0, marker="x", marker_size=9))
    lift = 0.035 * len(points)  # of the names, about the same on paper however many rows there are
    above = [row + lift for row in rows]
    look: dict[str, Any] = {"labels": [point.name for point in points], "label_side": "r", "in_legend": False}
    plotted.append(series(page, "Points", [0.0] * len(points), above, colour=NAVY, line=0, **look))
    return Chart(
        "scatter", title, plotted, Axis(unit, minimum=0), Axis("", 0.6 - len(points), 0.2 + 1.5 * lift, hidden=True)
    )
