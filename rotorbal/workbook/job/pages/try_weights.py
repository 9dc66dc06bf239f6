"""The Try weights page: plain formulas predict the vibration for any weights that are typed.

At each point the prediction is v + A w. The formulas work in real and imaginary parts, right of the print area. Each
formula's cell also holds its value, for programs that do not calculate.
"""

import math

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.job import Job, Point, correction_sign
from rotorbal.balance.optimise.problem import LIMIT_SLACK, is_over_limit
from rotorbal.balance.sets import as_planes, followers
from rotorbal.notation.phasor import Complexes, degrees
from rotorbal.sheets.grid import Area, Spot, address
from rotorbal.sheets.writing.charts import series
from rotorbal.sheets.writing.clock import is_clock_time
from rotorbal.sheets.writing.layout import CellLike, PageBuilder, column_of, number_format
from rotorbal.sheets.writing.page import BLUE, RED, Axis, Cell, Chart, Page, Role, Series
from rotorbal.sheets.writing.stale import NOTICE_HEIGHT
from rotorbal.workbook.job.pages.instruction import page_title
from rotorbal.workbook.job.pages.points_table import NOT_USED, OVER_LIMIT, PointsTable, unit_less_runout
from rotorbal.workbook.job.pages.vibration_charts import BEFORE_COLOUR, bar_lines, bar_names

TRY_WEIGHTS = "Try weights"

_MOST_POINTS = 200
_MOST_COEFFICIENTS = 2000
_MOST_DRAWN = 12
_WIDTHS = (25.0, 11.0, 10.0, 9.0, 9.0, 12.0, 2.0, 58.0)
"""The tables, a gap and the chart: side by side, so that the chart is on the screen while a weight is typed."""
_WORKINGS = len(_WIDTHS) + 10
"""The first column after the chart's data. Row 2 has the weights, and each point's row its vibration and effects."""
_FIRST_COEFFICIENT = _WORKINGS + 5
"""After the plotted amplitude, and the two parts each of the prediction and of the vibration before."""
_WEIGHTS_ROW = 2
_CHECKS_ROW = 3
_LARGEST_ANGLE = 720
_BEFORE_ANY_DATE = 30_000
"""Excel stores a recent date as a larger number. Where the decimal mark is a comma, it takes 4.5 for a date."""
_NOT_NUMBERS = '"Type two numbers"'
_ACTIONS = {"add": "add", "remove": "remove", "slide": "net change"}


def try_weights_page(ideal: ContinuousSolution, installed: Complexes) -> Page:
    """`installed` is the correction that the cells for typing start with."""
    job = ideal.job
    planes, coefficients, weights = _free_to_try(ideal, installed)
    before = ideal.problem.vibration
    after = before + coefficients @ weights
    most_points = min(_MOST_POINTS, _MOST_COEFFICIENTS // len(planes))
    shown = _ordered_points(ideal, after)[:most_points]
    points = [job.points[index] for index in shown]

    page = PageBuilder(TRY_WEIGHTS, page_title(TRY_WEIGHTS, job), _WIDTHS, landscape=True)
    page.gap(NOTICE_HEIGHT)
    advice = page.paragraph(
        "Type a mass and an angle in the yellow cells. The vibration and the chart follow at once; if they do not, "
        "press F9. The cells start with the weights of Results, as one weight for each plane. Each weight is a change "
        "to the rotor as it stands, at the radius of the correction. Holes and Max weight are not checked here. "
        "Nothing here changes Results."
    )
    page.heading(f"Weights ({job.mass_unit}, {job.weight_direction})")
    entries = _add_entry_table(page, ideal, planes, weights)

    page.heading(f"Predicted vibration ({unit_less_runout(job)})")
    predictable = int(ideal.predictable.sum())
    if len(shown) < predictable:
        page.row([Cell(f"Only the worst {len(shown)} of the {predictable} points are here.", Role.WARNING, span=6)])
    amplitudes = np.abs(before[shown]).tolist()
    largest = max(amplitudes)
    amplitude_format = number_format(largest, 4)
    # The empty columns get their formulas below.
    table = PointsTable(job, points, amplitude_format)
    table.amplitudes("Before", {job.points[index].name: before[index] for index in shown})
    table.column("Predicted", {})
    table.column("Phase", {})
    table.limits()
    table.column("Note", {})
    area = table.add_to(page)
    chart = _chart(page, area, points, amplitudes, job.vibration_unit)
    page.chart_beside(advice.bottom + 2, len(_WIDTHS), chart, height=360)

    built = page.build()
    cells = {**built.cells, (1, _WORKINGS): Cell("Workings, as real and imaginary parts", Role.DATA)}
    cells |= _weight_formulas(ideal, planes, weights, entries)
    for row, index in enumerate(shown, area.top):
        cells |= _point_workings(row, before[index], coefficients[index], after[index], entries)
        cells |= _prediction_cells(row, job.points[index], after[index], largest, amplitude_format, job.phase_measured)
    return built._replace(cells=cells, for_typing=True)


def _free_to_try(ideal: ContinuousSolution, installed: Complexes) -> tuple[list[int], Complexes, Complexes]:
    """The planes whose effect is known, their coefficients, and their weights, all in the phase direction."""
    job = ideal.job
    coefficients = ideal.problem.influence.copy()
    weights = as_planes(job, installed)
    planes = [index for index, plane in enumerate(job.planes) if plane.is_free]
    for follower, leader, ratio in followers(job):
        # Otherwise only the effect of the whole set is known, and the leader stands for it.
        own = ideal.influence.coefficients[ideal.predictable, follower]
        if not np.isnan(own).any() and coefficients[:, follower].any():
            coefficients[:, leader] -= ratio * coefficients[:, follower]
            planes.append(follower)
    planes.sort()
    return planes, coefficients[:, planes], weights[planes]


def _ordered_points(ideal: ContinuousSolution, after: Complexes) -> list[int]:
    """The predictable points in the job's order, or the worst first if the chart has no room for all."""

    def rank(index: int) -> tuple[bool, float, float]:
        point = ideal.job.points[index]
        amplitude = abs(after[index])
        return not point.use, -amplitude / (point.limit or math.inf), -amplitude

    indices: list[int] = np.flatnonzero(ideal.predictable).tolist()
    if len(indices) > _MOST_DRAWN:
        indices.sort(key=rank)
    return indices


def _add_entry_table(page: PageBuilder, ideal: ContinuousSolution, planes: list[int], weights: Complexes) -> Area:
    """Add a row for each plane, with the cells in which its mass and its angle are typed."""
    job = ideal.job
    mass_format = number_format(float(np.abs(weights).max(initial=0)), 4)
    rows: list[list[CellLike]] = []
    for index, weight in zip(planes, weights.tolist(), strict=True):
        plane = job.planes[index]
        typed = correction_sign(plane) * job.mirror(weight)
        mass = Cell(abs(typed), Role.ENTRY, mass_format)
        angle = Cell(degrees(typed), Role.ENTRY, '0.0"°"')
        rows.append([plane.name, _action(job, planes, index), mass, angle, None])
    return page.table(["Plane", "Action", "Mass", "Angle", "Note"], rows, spans=(1, 1, 1, 1, 2))


def _action(job: Job, planes: list[int], plane: int) -> str:
    """What a mass typed for this one of the page's planes does."""
    action = _ACTIONS[job.planes[plane].correction]
    if any(leader == plane and follower not in planes for follower, leader, _ in followers(job)):
        return f"{action}, with its set"
    return action


def _weight_formulas(
    ideal: ContinuousSolution, planes: list[int], weights: Complexes, entries: Area
) -> dict[Spot, Cell]:
    """For each typed weight, its check, and its real and imaginary parts in the phase direction."""
    cells = {}
    largest_mass = max(_BEFORE_ANY_DATE, 10 * float(np.abs(weights).max(initial=0)))
    mirror_sign = int(ideal.job.mirror(1j).imag)
    for n, (plane, weight) in enumerate(zip(planes, weights.tolist(), strict=True)):
        row = entries.top + n
        mass = f"C{row}"
        angle = f"D{row}"
        column = _FIRST_COEFFICIENT + n
        # The checks have cells of their own, since Excel on a Mac drops a formula of over 255 characters.
        number_check = (_CHECKS_ROW, column)
        angle_check = (_CHECKS_ROW, column + len(planes))
        cells[number_check] = Cell(None, Role.DATA, formula=_number_check(row, largest_mass))
        cells[angle_check] = Cell(None, Role.DATA, formula=_angle_check(row))
        note = _entry_note(row, _action(ideal.job, planes, plane), address(number_check), address(angle_check))
        cells[row, 5] = Cell(None, Role.FLAG, span=2, formula=note)
        sign = correction_sign(ideal.job.planes[plane])
        real = f'IF(E{row}="",{sign}*N({mass})*COS(RADIANS(N({angle}))),0)'
        imaginary = f'IF(E{row}="",{sign * mirror_sign}*N({mass})*SIN(RADIANS(N({angle}))),0)'
        cells[_WEIGHTS_ROW, column] = Cell(weight.real, Role.DATA, formula=real)
        cells[_WEIGHTS_ROW, column + len(planes)] = Cell(weight.imag, Role.DATA, formula=imaginary)
    return cells


def _number_check(row: int, largest_mass: float) -> str:
    """A formula that says what is wrong with the mass and the angle in this row, and is blank if nothing is."""
    mass = f"C{row}"
    angle = f"D{row}"
    are_numbers = f"OR(COUNTA({mass}:{angle})=0,AND(ISNUMBER({mass}),OR(ISNUMBER({angle}),{mass}=0)))"
    size_check = f'IF({mass}>{largest_mass:.0f},"Check the mass","")'
    return f'IF(N({mass})<0,"Type a mass of 0 or more",IF({are_numbers},{size_check},{_NOT_NUMBERS}))'


def _angle_check(row: int) -> str:
    """As `_number_check`, for an angle that Excel has made of a date or a time, or that lost its decimal mark."""
    angle = f"N(D{row})"
    return f'IF(OR(ABS({angle})>{_LARGEST_ANGLE},{is_clock_time(angle)}),"Type the angle in degrees","")'


def _entry_note(row: int, action: str, number_check: str, angle_check: str) -> str:
    """The first thing wrong with a plane's row, given the addresses of its two checks."""
    numbers = f'IF({number_check}="",{angle_check},{number_check})'
    return f'IFERROR(IF(B{row}="{action}",{numbers},"Undo your change to Action"),{_NOT_NUMBERS})'


def _point_workings(
    row: int, before: complex, coefficients: Complexes, after: complex, entries: Area
) -> dict[Spot, Cell]:
    """One point's row of the workings: its plotted amplitude, v + A w, and the constants v and A."""
    count = len(coefficients)
    a_real, a_imaginary = _part_ranges(row, count)
    w_real, w_imaginary = _part_ranges(_WEIGHTS_ROW, count)
    v_real = address((row, _FIRST_COEFFICIENT - 2))
    v_imaginary = address((row, _FIRST_COEFFICIENT - 1))
    real = f"{v_real}+SUMPRODUCT({a_real},{w_real})-SUMPRODUCT({a_imaginary},{w_imaginary})"
    imaginary = f"{v_imaginary}+SUMPRODUCT({a_real},{w_imaginary})+SUMPRODUCT({a_imaginary},{w_real})"
    has_faults = f"SUMPRODUCT(LEN({column_of(entries, 5).address(True)}))>0"
    line = [
        # With no prediction, its mark is off the chart.
        Cell(float(abs(after)), Role.DATA, formula=f'IF(C{row}="",-1000000,C{row})'),
        Cell(float(after.real), Role.DATA, formula=f'IF({has_faults},"",{real})'),
        Cell(float(after.imag), Role.DATA, formula=f'IF({has_faults},"",{imaginary})'),
    ]
    constants = (before.real, before.imag, *coefficients.real, *coefficients.imag)
    line += [Cell(float(f"{value:.15g}"), Role.DATA) for value in constants]
    return {(row, column): cell for column, cell in enumerate(line, _WORKINGS)}


def _part_ranges(row: int, count: int) -> tuple[str, str]:
    """The addresses of the real parts and of the imaginary parts of a row's `count` complex numbers."""
    first_imaginary = _FIRST_COEFFICIENT + count
    real = Area(row, _FIRST_COEFFICIENT, row, first_imaginary - 1)
    imaginary = Area(row, first_imaginary, row, first_imaginary + count - 1)
    return real.address(True), imaginary.address(True)


def _prediction_cells(
    row: int, point: Point, after: complex, largest: float, amplitude_format: str, phase_measured: bool
) -> dict[Spot, Cell]:
    """The formulas of a point's Predicted, Phase and Note."""
    real = address((row, _WORKINGS + 1))
    imaginary = address((row, _WORKINGS + 2))
    amplitude = float(abs(after))
    amplitude_formula = f'IF({real}="","",SQRT(SUMSQ({real},{imaginary})))'
    cells = {(row, 3): Cell(amplitude, Role.STRONG, amplitude_format, formula=amplitude_formula)}
    if phase_measured:
        round_off = 1e-6 * largest  # its angle means nothing
        phase = None
        if amplitude > round_off:
            phase = degrees(after)
        phase_formula = f'IF(N(C{row})>{round_off:.6E},MOD(DEGREES(ATAN2({real},{imaginary})),360),"")'
        cells[row, 4] = Cell(phase, Role.NUMBER, '0"°"', formula=phase_formula)
    if point.use:
        flag = None
        if is_over_limit(point, amplitude):
            flag = OVER_LIMIT
        flag_formula = f'IF(AND(ISNUMBER(E{row}),N(C{row})>N(E{row})*{1 + LIMIT_SLACK}),"{OVER_LIMIT}","")'
        cells[row, 6] = Cell(flag, Role.FLAG, formula=flag_formula)
    else:
        cells[row, 6] = Cell(NOT_USED, Role.NUMBER)
    return cells


def _chart(page: PageBuilder, table: Area, points: list[Point], before: list[float], unit: str) -> Chart:
    """A bar for each point as it stands, with marks for the prediction and the Limit. Only a scatter chart has both."""
    title = "Before and predicted"
    if len(points) > _MOST_DRAWN:
        title += f", worst {_MOST_DRAWN} points"
        points = points[:_MOST_DRAWN]
    count = len(points)
    heights = range(0, -count, -1)
    height_cells = page.data("Row", heights)
    x, y = bar_lines(before[:count], heights)
    predicted_cells = Area(table.top, _WORKINGS, table.top + count - 1, _WORKINGS)
    plotted = [
        series(page, "Before", x, y, colour=BEFORE_COLOUR, line=1.5),
        Series("Predicted", predicted_cells, height_cells, BLUE, line=0, marker="diamond", marker_size=10),
    ]
    limits = [point.limit if point.use else None for point in points]
    if any(limits):
        limit_cells = page.data("Limit", limits)
        plotted.append(Series("Limit", limit_cells, height_cells, RED, line=0, marker="x", marker_size=9))
    name_offset = 0.035 * count  # about the same on paper however many rows there are
    names = [point.name for point in points]
    plotted.append(bar_names(page, names, [height + name_offset for height in heights]))
    y_axis = Axis("", 0.6 - count, 0.2 + 1.5 * name_offset, hidden=True)
    return Chart("scatter", title, plotted, Axis(unit, minimum=0), y_axis)
