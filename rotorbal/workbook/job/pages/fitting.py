"""The Fitting page, which the fitter takes to the machine: what goes in which hole, and what it will achieve."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from rotorbal.balance.fit import Fit, Placement, TradeOff
from rotorbal.balance.fit.ring import Ring, build_rings
from rotorbal.balance.ideal import Ideal
from rotorbal.balance.job import Job, Plane, Weight, correction_sign
from rotorbal.balance.optimise.problem import is_over_limit
from rotorbal.balance.printed import printed_weights
from rotorbal.phasor import Vector, decimals, degrees, format_angle, format_number
from rotorbal.sheets.writing.charts import series
from rotorbal.sheets.writing.layout import Entry, PageBuilder, number_format
from rotorbal.sheets.writing.page import BLUE, ORANGE, RED, Axis, Cell, Chart, Page, Role
from rotorbal.words import counted, listed, plane_title
from rotorbal.workbook.job.last_answer import store_weights
from rotorbal.workbook.job.pages.instruction import ALL_DIGITS, NOT_MET, own_radius
from rotorbal.workbook.job.pages.ring_chart import ring_chart

_WIDTHS = (11.0, 13.0, 10.6, 7.0, 6.2, 10.4, 10.4, 10.4, 10.4, 10.4)
_TABLE_COLUMNS = 5
_MOST_TRADE_OFFS = 20
_MOST_WARNINGS = 12
_OBJECTIVES = {
    "min-max": "largest residual",
    "least squares": "root sum of squares",
    "least absolute": "sum of residuals",
}


def fitting_page(ideal: Ideal, fit: Fit | None) -> Page:
    job = ideal.job
    page = PageBuilder("Fitting", " – ".join(filter(None, ["Fitting", job.machine])), _WIDTHS)
    if fit is None:
        page.paragraph("No plane in use has Holes now, so there is nothing to fit. The weights are on Results.")
        return page.build(only_to_replace=True)
    if not fit.within_limits:
        page.paragraph(NOT_MET, Role.ALERT)
    page.paragraph(_before_starting(ideal), Role.LEAD)
    for notice in (*job.warnings, *fit.warnings)[:_MOST_WARNINGS]:
        page.paragraph(f"Warning: {notice.message}", Role.WARNING)
    page.paragraph(f"{_verdict(ideal, fit)}\n{_viewpoint(job)}")
    rings, printed = build_rings(ideal), printed_weights(ideal, fit, digits=4)
    for index, plane in enumerate(job.planes):
        if plane.use or _already_on(ideal, plane):
            _plane_section(page, ideal, fit, plane, rings.get(index), [w for w in printed if w.plane == plane.name])
    _vibration_table(page, ideal, fit)
    if len(fit.trade_off) > 1:
        _trade_off_section(page, job, fit.trade_off)
    store_weights(page, ideal, fit)
    return page.build()


def _before_starting(ideal: Ideal) -> str:
    job, staying = ideal.job, ideal.log.on_rotor
    if staying:
        planes = listed([plane_title(name) for name in dict.fromkeys(weight.plane for weight in staying)])
        return f"Keep what is listed below as already on {planes}. Any other trial weight must come off first."
    if any(run.weights for run in job.runs):
        return "Take every trial weight off first."
    return "These weights are for the rotor as found."


def _viewpoint(job: Job) -> str:
    turning = "clockwise" if job.weight_direction == "with rotation" else "anticlockwise"
    return (
        f"Angles run {job.weight_direction} from the zero mark. The rings are drawn from the end at which the rotor "
        f"turns {turning}; from the other end they appear mirrored."
    )


def _verdict(ideal: Ideal, fit: Fit) -> str:
    """Whether the answer is proven best, and if not, how much better one could be."""
    job = ideal.job
    fewest = any(plane.use and plane.weight_sizes and plane.max_holes is None for plane in job.planes)
    best = float(ideal.problem.score(ideal.optimum.correction))
    places = decimals(max(fit.objective, best, 1e-4 * float(ideal.problem.score(0 * fit.correction))), 4)
    scores = (
        f"The objective ({_objective_name(job)}) is {fit.objective:.{places}f} {job.vibration_unit}, against "
        f"{f'{best:.{places}f}' if round(best, places) else 0} with the ideal weights."
    )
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
            f"lower the objective by more than {format_number(gap, 2)} {job.vibration_unit}."
        )
    if job.confidence and any(point.use and point.limit for point in job.points):
        claim += " This is among weights with as much margin to the Limits; Results gives their chance."
    return f"{claim} {scores}"


def _objective_name(job: Job) -> str:
    used = [point for point in job.points if point.use]
    remarks = {
        " at the critical points": any(point.critical for point in used),
        ", times Importance": any(point.importance != 1 for point in used),
        ", with its uncertainty": job.robust,
    }
    return _OBJECTIVES[job.objective] + "".join(remark for remark, applies in remarks.items() if applies)


def _plane_section(
    page: PageBuilder, ideal: Ideal, fit: Fit, plane: Plane, ring: Ring | None, printed: Sequence[Weight]
) -> None:
    wanted, fitted = (ideal.by_plane(each)[plane.name] for each in (ideal.optimum.correction, fit.correction))
    job, placed, title = ideal.job, fit.weights.get(plane.name, ()), plane_title(plane.name)
    title = title[0].upper() + title[1:]
    page.heading(f"{title}: {_action(job, plane, placed, printed)}")
    staying, best = _already_on(ideal, plane), f"Ideal: {_weight_text(job, plane, wanted)}."
    if ring is None:
        remark = f"It has no holes, so its weight is chosen to suit those in the other planes. {best}"
        page.paragraph("\n".join(filter(None, [remark if plane.use else "It is not used.", staying])))
        return
    weighed = [replace(each, mass=weight.mass) for each, weight in zip(placed, printed, strict=True)]
    header = _hole_table(page, job, plane, weighed) if placed else None
    notes = [best, f"Fitted, taken together: {_weight_text(job, plane, fitted)}.", _numbering(ring), staying]
    last = page.row([Cell("\n".join(notes), span=_TABLE_COLUMNS)])
    page.chart_beside(
        header or last.top, _TABLE_COLUMNS + 1, ring_chart(page, title, ring, placed, job.weight_direction)
    )


def _action(job: Job, plane: Plane, placed: Sequence[Placement], printed: Sequence[Weight]) -> str:
    if not printed:
        return "leave as it is"
    radius = f", at radius {plane.correction_radius:g} {job.length_unit}" if plane.correction_radius else ""
    if not placed:
        mass, angle = (format_number(number, ALL_DIGITS) for number in (abs(printed[0].mass), printed[0].angle))
        return f"{'remove' if plane.correction == 'remove' else 'add'} {mass} {job.mass_unit} at {angle}°{radius}"
    holes = counted(len({weight.hole for weight in placed}), "hole")
    if plane.correction == "remove":
        return f"REMOVE material at {holes}{radius}"
    return f"add {counted(len(placed), 'weight')} in {holes}{radius}"


def _weight_text(job: Job, plane: Plane, weight: Vector) -> str:
    if not weight:
        return "nothing"
    angle = format_angle(degrees(correction_sign(plane) * weight), 1)
    return f"{format_number(abs(weight), 4)} {job.mass_unit} at {angle}"


def _hole_table(page: PageBuilder, job: Job, plane: Plane, placed: Sequence[Placement]) -> int:
    """Returns its header's row."""
    rows: list[list[Entry]] = [
        [
            Cell(weight.hole, Role.LABEL, '"Hole "0'),
            Cell(weight.angle, Role.NUMBER, '0.0"°"'),
            Cell(abs(weight.mass), Role.STRONG, "General"),
            Cell(times, Role.STRONG if times > 1 else Role.NUMBER, '"× "0'),
            "☐",
        ]
        for weight, times in Counter(placed).items()
    ]
    mass = f"{'Remove' if plane.correction == 'remove' else 'Weight'} ({job.mass_unit})"
    return page.table(["Hole", f"Angle {job.weight_direction}", mass, "How many", "Done"], rows).top - 1


def _numbering(ring: Ring) -> str:
    holes, first = len(ring.angles), format_angle(ring.angles[0], 1)
    if holes == 1:
        return f"Its one hole is at {first}."
    if isinstance(ring.plane.holes, Sequence):
        return f"Its {holes} holes are numbered as listed on Planes, with hole 1 at {first}."
    way = "clockwise" if ring.plane.numbering == "with weight angle" else "anticlockwise"
    return f"Hole 1 of {holes} is at {first}, and the numbers rise {way} in the drawing."


def _already_on(ideal: Ideal, plane: Plane) -> str:
    items = [
        f"{format_number(abs(weight.mass), 5)} {ideal.job.mass_unit}{' removed' if weight.mass < 0 else ''} at "
        f"{format_angle(weight.angle, 1)}{own_radius(ideal.job, weight)}"
        for weight in ideal.log.on_rotor
        if weight.plane == plane.name
    ]
    return f"Already on {plane_title(plane.name)}, and staying: {listed(items, 60)}." if items else ""


def _vibration_table(page: PageBuilder, ideal: Ideal, fit: Fit) -> None:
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
            amplitudes = [Cell(abs(vectors[point.name]), Role.NUMBER, code) for vectors in (before, best)]
            remark = "Before is estimated" if point.name in estimated else None
            note = Cell("OVER LIMIT", Role.BAD) if over else remark if point.use else "not used"
            fitted = Cell(after, Role.BAD if over else Role.STRONG, code)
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
    page.heading(f"What another weight buys ({job.vibration_unit})")
    table = page.table(["Weights", "Objective", "Largest vibration", "Over a Limit by"], rows, spans=(1, 1, 1, 2))
    note = (
        "Each row is the best found with that many weights of the listed sizes, in all planes together. To get "
        "another, change Max holes or Fit tolerance and solve again."
    )
    page.row([Cell(note, Role.NOTE, span=_TABLE_COLUMNS)])
    page.chart_beside(table.top - 1, _TABLE_COLUMNS + 1, _trade_off_chart(page, job, every))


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
    axes = Axis("Weights", 0, max(every[-1].weights + 1, 10)), Axis(job.vibration_unit, minimum=0)
    return Chart("scatter", "Objective against number of weights", plotted, *axes)


def _thinned(rows: Sequence[TradeOff]) -> list[TradeOff]:
    """The rows round the chosen one, and evenly spread others."""
    if len(rows) <= _MOST_TRADE_OFFS:
        return list(rows)
    chosen, spread = next(n for n, row in enumerate(rows) if row.chosen), _MOST_TRADE_OFFS - 9
    even = {round(n * (len(rows) - 1) / (spread - 1)) for n in range(spread)}
    return [row for n, row in enumerate(rows) if n in even or abs(n - chosen) <= 4]
