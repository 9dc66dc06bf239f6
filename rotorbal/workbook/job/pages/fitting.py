"""The Fitting page, which the fitter takes to the machine: what goes in which hole, and what it will achieve."""

import math
from collections.abc import Sequence

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit import Fit, TradeOff
from rotorbal.balance.job import Job
from rotorbal.balance.solve import Result, working
from rotorbal.errors import Notice
from rotorbal.messages.english import counted, listed
from rotorbal.notation.phasor import decimals, format_number
from rotorbal.sheets.writing.charts import series
from rotorbal.sheets.writing.layout import CellLike, PageBuilder, number_format
from rotorbal.sheets.writing.page import BLUE, ORANGE, RED, Axis, Cell, Chart, Page, Role
from rotorbal.sheets.writing.stale import NOTICE_HEIGHT
from rotorbal.workbook.job.last_answer import store_weights
from rotorbal.workbook.job.pages.instruction import (
    NOT_MET,
    TRIM_NOT_NEEDED,
    has_limits,
    is_finished,
    measure_first,
    page_title,
    planes_over_grade,
    result_warnings,
    rotor_state,
    steps_on,
)
from rotorbal.workbook.job.pages.points_table import (
    ESTIMATED,
    NOT_USED,
    OVER_LIMIT,
    PointsTable,
    before_and_after_format,
    cancelled_points,
    is_cancelled,
    largest_amplitude,
)
from rotorbal.workbook.job.pages.work_order import TABLE_COLUMNS, add_plane_section, add_work_order

_WIDTHS = (11.0, 13.0, 10.6, 7.0, 6.2, 10.4, 10.4, 10.4, 10.4, 10.4)
_MOST_TRADE_OFFS = 20
_NEIGHBOURS_OF_CHOSEN = 4
_MOST_WARNINGS = 12
_OBJECTIVES = {
    "min-max": "largest residual",
    "least squares": "root sum of squares",
    "least absolute": "sum of residuals",
    "least weight": "mass put on or taken off",
}


def fitting_page(result: Result) -> Page:
    """The page, which with no holes is written only over an earlier one."""
    job = result.job
    ideal = working(result).ideal
    fit = result.fit
    steps = working(result).work
    page = PageBuilder("Fitting", page_title("Fitting", job), _WIDTHS)
    page.gap(NOTICE_HEIGHT)
    if fit is None:
        page.paragraph("No plane in use has Holes now, so there is nothing to fit. The weights are on Results.")
        add_work_order(page, job, steps)  # for the names that a site's form may use
        return page.build(only_to_replace=True)

    if result.status == "infeasible":
        page.paragraph(NOT_MET, Role.ALERT)
    done = is_finished(result)
    warnings = result_warnings(result, done)
    lead, role = _lead(result, done)
    page.paragraph(lead, Role.CAUTION if warnings else role)
    _add_warnings(page, warnings)
    page.paragraph(_viewpoint(job))

    add_work_order(page, job, steps, TRIM_NOT_NEEDED if done else "Work order")
    for plane in job.planes:
        add_plane_section(page, ideal, fit, plane, steps_on(plane, steps))
    _add_vibration_table(page, ideal, fit)
    page.paragraph(f"{_objective_values(ideal, fit)} {_optimality_claim(ideal, fit)}", Role.NOTE)
    if len(fit.trade_off) > 1:
        _add_trade_off(page, job, fit.trade_off)
    store_weights(page, job, steps)
    return page.build()


def _add_warnings(page: PageBuilder, warnings: Sequence[Notice]) -> None:
    for notice in warnings[:_MOST_WARNINGS]:
        page.paragraph(f"Warning: {notice.message}", Role.WARNING)
    not_shown = len(warnings) - _MOST_WARNINGS
    if not_shown > 0:
        page.paragraph(f"See {counted(not_shown, 'more warning')} on Results.", Role.WARNING)


def _lead(result: Result, done: bool) -> tuple[str, Role]:
    """What the fitter must know before the work starts, and whether it is green."""
    over_grade = planes_over_grade(result)
    if done and over_grade:
        return f"Within every Limit, but over the Balance grade on {listed(over_grade, 4)}.", Role.CAUTION
    if done:
        return "Finished: the check run was within every Limit. The trim below is not needed.", Role.LEAD
    reminder = measure_first(result.job)
    if reminder:
        return reminder, Role.CAUTION
    return rotor_state(result.job), Role.LEAD


def _viewpoint(job: Job) -> str:
    return (
        f"Angles run {job.weight_direction} from the zero mark. The rings are drawn from the end at which the rotor "
        "turns anticlockwise; from the other end they appear mirrored."
    )


def _optimality_claim(ideal: ContinuousSolution, fit: Fit) -> str:
    """Whether the answer is proven best, and if not, how much better one could be."""
    job = ideal.job
    count_is_free = any(plane.use and plane.weight_sizes and plane.max_holes is None for plane in job.planes)
    minimises_count = count_is_free and not ideal.problem.by_mass
    target = "the ideal"
    if any(notice.code == "fit-tolerance" for notice in fit.warnings):
        target = "the best that the holes allow"
    fewest = f"the fewest weights that come within Fit tolerance of {target}, and the best of that number"

    if not fit.within_limits and fit.proven_optimal:
        claim = "Proven nearest to the limits."
    elif not fit.within_limits:
        claim = "The nearest found, but not proven so."
    elif fit.proven_optimal and minimises_count:
        claim = f"Proven best: {fewest}."
    elif fit.proven_optimal:
        claim = "Proven best: no other choice of holes and weights does better."
    else:
        merit = f"has {fewest}" if minimises_count else "is the best"
        claim = (
            f"Not proven best. Of the answers tried, this {merit}. No other can lower the objective by more than "
            f"{_rounded_up(fit.objective - fit.bound)} {_objective_unit(job)}."
        )
    if job.confidence and has_limits(job):
        claim += " This is among weights with as much margin to the Limits; Results gives their chance."
    return claim


def _rounded_up(gap: float) -> str:
    """The optimality gap to two digits, rounded up so that it is still a bound."""
    scale = 10 ** decimals(gap, 2)
    return format_number(math.ceil(gap * scale) / scale, 2)


def _objective_values(ideal: ContinuousSolution, fit: Fit) -> str:
    """The objective with the fitted weights, beside that with the ideal ones."""
    uncorrected = float(ideal.problem.score(0 * fit.correction))
    if not ideal.problem.by_mass and is_cancelled(fit.objective, uncorrected):
        return "On paper these weights cancel the vibration. Results gives the range to expect."
    best = float(ideal.problem.score(ideal.optimum.correction))
    places = decimals(max(fit.objective, best, 1e-4 * uncorrected), 4)

    def shown(score: float) -> str:
        if round(score, places) == 0:
            return "0"
        return f"{score:.{places}f}"

    return (
        f"The objective ({_objective_name(ideal.job)}) is {shown(fit.objective)} {_objective_unit(ideal.job)}, "
        f"against {shown(best)} with the ideal weights."
    )


def _objective_unit(job: Job) -> str:
    if job.objective == "least weight":
        return job.mass_unit
    return job.vibration_unit


def _objective_name(job: Job) -> str:
    """What the objective measures, in words."""
    name = _OBJECTIVES[job.objective]
    if job.objective != "least weight":
        used = [point for point in job.points if point.use]
        if any(point.critical for point in used):
            name += " at the critical points"
        if any(point.importance != 1 for point in used):
            name += ", times Importance"
    if job.robust:
        name += ", with its uncertainty"
    return name


def _add_vibration_table(page: PageBuilder, ideal: ContinuousSolution, fit: Fit) -> None:
    """Add each point's amplitude as it stands, with the ideal weights, and with the fitted ones."""
    job = ideal.job
    before = ideal.residuals(0 * fit.correction)
    with_ideal = ideal.residuals(ideal.optimum.correction)
    points = [point for point in job.points if point.name in fit.residual]
    table = PointsTable(job, points, before_and_after_format(before, fit.residual), name_span=3)
    largest = largest_amplitude(before)
    over = table.over_limit(fit.residual)
    cancelled = cancelled_points(fit.residual, largest)
    estimated = set(ideal.estimated)

    notes: dict[str, CellLike] = {}
    for point in points:
        if point.name in over:
            notes[point.name] = Cell(OVER_LIMIT, Role.BAD)
        elif not point.use:
            notes[point.name] = NOT_USED
        elif point.name in estimated:
            notes[point.name] = ESTIMATED
        elif point.name in cancelled:
            notes[point.name] = "range on Results"

    table.amplitudes("Before", before, span=2)
    table.amplitudes("Ideal", with_ideal, dashed=cancelled_points(with_ideal, largest) - over)
    table.judged_amplitudes("Fitted", fit.residual, masked=cancelled)
    table.limits()
    table.column("Note", notes, span=2)
    page.heading(f"Predicted vibration ({job.vibration_unit})")
    table.add_to(page)


def _add_trade_off(page: PageBuilder, job: Job, trade_off: Sequence[TradeOff]) -> None:
    """Add the table and the chart of the best objective for each number of weights."""
    largest = max(max(row.objective, row.largest_residual) for row in trade_off)
    chosen = next(row for row in trade_off if row.chosen)
    digits = 4 if chosen.objective > largest / 20 else 5
    value_format = number_format(largest, digits)
    rows = [_trade_off_row(row, value_format) for row in _thinned(trade_off)]
    page.heading("What another weight buys")
    headers = ["Weights", f"Objective\n({_objective_unit(job)})", f"Largest\n({job.vibration_unit})", "Over a Limit by"]
    table = page.table(headers, rows, spans=(1, 1, 1, 2))
    note = (
        "Each row is the best found with that many weights of the listed sizes put on or taken off, in all planes "
        "together. To get another, change Max holes or Fit tolerance and solve again."
    )
    page.row([Cell(note, Role.NOTE, span=TABLE_COLUMNS)])
    page.chart_beside(table.top - 1, TABLE_COLUMNS + 1, _trade_off_chart(page, job, trade_off))


def _trade_off_row(row: TradeOff, value_format: str) -> list[CellLike]:
    role = Role.NUMBER
    count_format = "0"
    if row.chosen:
        role = Role.STRONG
        count_format = '0" (chosen)"'
    excess = None
    if row.limit_factor:
        excess = f"{format_number(100 * (row.limit_factor - 1), 2)}%"
    return [
        Cell(row.weights, Role.LABEL, count_format),
        Cell(row.objective, role, value_format),
        Cell(row.largest_residual, role, value_format),
        excess,
    ]


def _trade_off_chart(page: PageBuilder, job: Job, trade_off: Sequence[TradeOff]) -> Chart:
    groups = (
        ("Best found", [row for row in trade_off if not row.limit_factor], BLUE, 5),
        ("Over a Limit", [row for row in trade_off if row.limit_factor], RED, 5),
        ("Chosen", [row for row in trade_off if row.chosen], ORANGE, 10),
    )
    plotted = []
    for name, rows, colour, size in groups:
        if not rows:
            continue
        counts = [row.weights for row in rows]
        objectives = [row.objective for row in rows]
        plotted.append(series(page, name, counts, objectives, colour=colour, line=0, marker="circle", marker_size=size))
    x_axis = Axis("Weights", 0, max(trade_off[-1].weights + 1, 10))
    y_axis = Axis(_objective_unit(job), minimum=0)
    return Chart("scatter", "Objective against number of weights", plotted, x_axis, y_axis)


def _thinned(rows: Sequence[TradeOff]) -> list[TradeOff]:
    """The rows that the table has room for: those round the chosen one, and others evenly spaced."""
    if len(rows) <= _MOST_TRADE_OFFS:
        return list(rows)
    chosen = next(n for n, row in enumerate(rows) if row.chosen)
    samples = _MOST_TRADE_OFFS - (2 * _NEIGHBOURS_OF_CHOSEN + 1)
    evenly_spaced = {round(n * (len(rows) - 1) / (samples - 1)) for n in range(samples)}
    return [row for n, row in enumerate(rows) if n in evenly_spaced or abs(n - chosen) <= _NEIGHBOURS_OF_CHOSEN]
