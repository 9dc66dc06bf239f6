"""The Fitting page, which the fitter takes to the machine: what goes in which hole, and what it will achieve."""

import math
from collections.abc import Sequence

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit import Fit, TradeOff
from rotorbal.balance.job import Job
from rotorbal.balance.optimise.problem import is_over_limit
from rotorbal.balance.trust.check_run import check_run, finished
from rotorbal.balance.work_order import work_order
from rotorbal.errors import Notice
from rotorbal.messages.english import counted, listed, plane_title
from rotorbal.notation.phasor import decimals, format_number
from rotorbal.sheets.writing.charts import series
from rotorbal.sheets.writing.layout import DASH, Entry, PageBuilder, number_format
from rotorbal.sheets.writing.page import BLUE, ORANGE, RED, Axis, Cell, Chart, Page, Role
from rotorbal.sheets.writing.stale import NOTICE_HEIGHT
from rotorbal.workbook.job.last_answer import store_weights
from rotorbal.workbook.job.pages.instruction import NOT_MET, cancels, most_pressing
from rotorbal.workbook.job.pages.work_order import TABLE_COLUMNS, order_table, plane_section

_WIDTHS = (11.0, 13.0, 10.6, 7.0, 6.2, 10.4, 10.4, 10.4, 10.4, 10.4)
_MOST_TRADE_OFFS = 20
_MOST_WARNINGS = 12
_FINISHED = "Finished: the check run was within every Limit. The trim below is not needed."
_OBJECTIVES = {
    "min-max": "largest residual",
    "least squares": "root sum of squares",
    "least absolute": "sum of residuals",
    "least weight": "mass put on or taken off",
}


def fitting_page(ideal: ContinuousSolution, fit: Fit | None, doubts: Sequence[Notice] = ()) -> Page:
    """`doubts` are warnings from beyond the fit that the fitter should see too."""
    job, steps = ideal.job, work_order(ideal, fit, digits=4)
    page = PageBuilder("Fitting", " – ".join(filter(None, ["Fitting", job.machine])), _WIDTHS)
    page.gap(NOTICE_HEIGHT)
    if fit is None:
        page.paragraph("No plane in use has Holes now, so there is nothing to fit. The weights are on Results.")
        order_table(page, job, steps)  # for the names that a site's form may use
        return page.build(only_to_replace=True)
    if not fit.within_limits:
        page.paragraph(NOT_MET, Role.ALERT)
    done = fit.within_limits and finished(ideal, check_run(ideal))
    lead = _FINISHED if done else _before_starting(ideal)
    warnings = most_pressing(job, [*doubts, *fit.warnings, *job.warnings], done)
    page.paragraph(lead, Role.CAUTION if warnings else Role.LEAD)
    for notice in warnings[:_MOST_WARNINGS]:
        page.paragraph(f"Warning: {notice.message}", Role.WARNING)
    if rest := warnings[_MOST_WARNINGS:]:
        page.paragraph(f"See {counted(len(rest), 'more warning')} on Results.", Role.WARNING)
    page.paragraph(f"{_verdict(ideal, fit)}\n{_viewpoint(job)}")
    order_table(page, job, steps, "A further trim, which the Limits do not need" if done else "Work order")
    for plane in job.planes:
        plane_section(page, ideal, fit, plane, [step for step in steps if step.weight.plane == plane.name])
    _vibration_table(page, ideal, fit)
    if len(fit.trade_off) > 1:
        _trade_off_section(page, job, fit.trade_off)
    store_weights(page, ideal, fit)
    return page.build()


def _before_starting(ideal: ContinuousSolution) -> str:
    job, staying = ideal.job, ideal.log.on_rotor
    if staying:
        planes = listed([plane_title(name) for name in dict.fromkeys(weight.plane for weight in staying)])
        removed = job.weights_entered_as == "added" and any(run.weights and not run.left_on for run in job.runs)
        trials = " Any trial weight that was not left on must come off first." * removed
        return f"Start with the old weights on {planes}, and change only what the work order lists.{trials}"
    if any(run.weights for run in job.runs):
        return "Take every trial weight off first."
    return "These weights are for the rotor as found."


def _viewpoint(job: Job) -> str:
    return (
        f"Angles run {job.weight_direction} from the zero mark. The rings are drawn from the end at which the rotor "
        "turns anticlockwise; from the other end they appear mirrored."
    )


def _verdict(ideal: ContinuousSolution, fit: Fit) -> str:
    """Whether the answer is proven best, and if not, how much better one could be."""
    job = ideal.job
    fewest = any(plane.use and plane.weight_sizes and plane.max_holes is None for plane in job.planes)
    fewest, unit = fewest and not ideal.problem.by_mass, _objective_unit(job)
    best = float(ideal.problem.score(ideal.optimum.correction))
    places = decimals(max(fit.objective, best, 1e-4 * float(ideal.problem.score(0 * fit.correction))), 4)
    reached, least = (f"{score:.{places}f}" if round(score, places) else "0" for score in (fit.objective, best))
    scores = f"The objective ({_objective_name(job)}) is {reached} {unit}, against {least} with the ideal weights."
    if not ideal.problem.by_mass and cancels(fit.objective, float(ideal.problem.score(0 * fit.correction))):
        scores = "On paper these weights cancel the vibration. Results gives the range to expect."
    aim = "the best that the holes allow" if any(w.code == "fit-tolerance" for w in fit.warnings) else "the ideal"
    enough = f"the fewest weights that come within Fit tolerance of {aim}, and the best of that number"
    if not fit.within_limits:
        claim = "Proven nearest to the limits." if fit.proven_optimal else "The nearest found, but not proven so."
    elif fit.proven_optimal:
        claim = f"Proven best: {enough if fewest else 'no other choice of holes and weights does better'}."
    else:
        gap = fit.objective - fit.bound
        gap = math.ceil(gap * 10 ** decimals(gap, 2)) / 10 ** decimals(gap, 2)
        claim = (
            f"Not proven best. Of the answers tried, this {f'has {enough}' if fewest else 'is the best'}. No other can "
            f"lower the objective by more than {format_number(gap, 2)} {unit}."
        )
    if job.confidence and any(point.use and point.limit for point in job.points):
        claim += " This is among weights with as much margin to the Limits; Results gives their chance."
    return f"{claim} {scores}"


def _objective_unit(job: Job) -> str:
    return job.mass_unit if job.objective == "least weight" else job.vibration_unit


def _objective_name(job: Job) -> str:
    used = [point for point in job.points if point.use and job.objective != "least weight"]
    remarks = {
        " at the critical points": any(point.critical for point in used),
        ", times Importance": any(point.importance != 1 for point in used),
        ", with its uncertainty": job.robust,
    }
    return _OBJECTIVES[job.objective] + "".join(remark for remark, applies in remarks.items() if applies)


def _vibration_table(page: PageBuilder, ideal: ContinuousSolution, fit: Fit) -> None:
    job = ideal.job
    before, best = ideal.residuals(0 * fit.correction), ideal.residuals(ideal.optimum.correction)
    largest, left = max(map(abs, before.values())), max(map(abs, fit.residual.values()))
    code = number_format(max(largest, left), 3 if left > largest / 10 else 4)
    estimated = set(ideal.estimated)
    rows: list[list[Entry]] = []
    for point in job.points:
        if point.name in fit.residual:
            after = abs(fit.residual[point.name])
            over = is_over_limit(point, after)
            sizes = (abs(best[point.name]), after)
            ideal_code, fitted_code = (DASH if not over and cancels(size, largest) else code for size in sizes)
            amplitudes = [Cell(abs(before[point.name]), Role.NUMBER, code), Cell(sizes[0], Role.NUMBER, ideal_code)]
            remark = (
                "Before is estimated"
                if point.name in estimated
                else "range on Results"
                if fitted_code == DASH
                else None
            )
            note = Cell("OVER LIMIT", Role.BAD) if over else remark if point.use else "not used"
            fitted = Cell(after, Role.BAD if over else Role.STRONG, fitted_code)
            rows.append([point.name, *amplitudes, fitted, Cell(point.limit, Role.NUMBER, code), note])
    page.heading(f"Predicted vibration ({job.vibration_unit})")
    page.table(["Point", "Before", "Ideal", "Fitted", "Limit", "Note"], rows, spans=(3, 2, 1, 1, 1, 2))


def _trade_off_section(page: PageBuilder, job: Job, every: Sequence[TradeOff]) -> None:
    largest, chosen = max(max(row.objective, row.largest_residual) for row in every), next(r for r in every if r.chosen)
    code = number_format(largest, 4 if chosen.objective > largest / 20 else 5)
    rows: list[list[Entry]] = []
    for row in _thinned(every):
        role = Role.STRONG if row.chosen else Role.NUMBER
        over = f"{format_number(100 * (row.limit_factor - 1), 2)}%" if row.limit_factor else None
        weights = Cell(row.weights, Role.LABEL, '0" (chosen)"' if row.chosen else "0")
        rows.append([weights, Cell(row.objective, role, code), Cell(row.largest_residual, role, code), over])
    page.heading("What another weight buys")
    headers = [f"Objective\n({_objective_unit(job)})", f"Largest\n({job.vibration_unit})", "Over a Limit by"]
    table = page.table(["Weights", *headers], rows, spans=(1, 1, 1, 2))
    note = (
        "Each row is the best found with that many weights of the listed sizes put on or taken off, in all planes "
        "together. To get another, change Max holes or Fit tolerance and solve again."
    )
    page.row([Cell(note, Role.NOTE, span=TABLE_COLUMNS)])
    page.chart_beside(table.top - 1, TABLE_COLUMNS + 1, _trade_off_chart(page, job, every))


def _trade_off_chart(page: PageBuilder, job: Job, every: Sequence[TradeOff]) -> Chart:
    groups = (
        ("Best found", [row for row in every if not row.limit_factor], BLUE, 5),
        ("Over a Limit", [row for row in every if row.limit_factor], RED, 5),
        ("Chosen", [row for row in every if row.chosen], ORANGE, 10),
    )
    plotted = [
        series(
            page,
            name,
            [row.weights for row in group],
            [row.objective for row in group],
            colour=colour,
            line=0,
            marker="circle",
            marker_size=size,
        )
        for name, group, colour, size in groups
        if group
    ]
    axes = Axis("Weights", 0, max(every[-1].weights + 1, 10)), Axis(_objective_unit(job), minimum=0)
    return Chart("scatter", "Objective against number of weights", plotted, *axes)


def _thinned(rows: Sequence[TradeOff]) -> list[TradeOff]:
    """The rows round the chosen one, and evenly spread others."""
    if len(rows) <= _MOST_TRADE_OFFS:
        return list(rows)
    chosen, spread = next(n for n, row in enumerate(rows) if row.chosen), _MOST_TRADE_OFFS - 9
    even = {round(n * (len(rows) - 1) / (spread - 1)) for n in range(spread)}
    return [row for n, row in enumerate(rows) if n in even or abs(n - chosen) <= 4]
