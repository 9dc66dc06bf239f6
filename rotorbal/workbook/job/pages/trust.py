"""The sections of Results that say how far to trust the answer."""

from collections.abc import Mapping, Sequence

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.model import learns
from rotorbal.balance.job import Job, Point, correction_sign
from rotorbal.balance.shares import takes_whole_rotor, unbalance_shares
from rotorbal.balance.trust import Trust
from rotorbal.balance.trust.assessment import WhatIf
from rotorbal.balance.trust.check_run import CheckRun, finished
from rotorbal.balance.trust.comparison import Method, OneAtATime
from rotorbal.balance.trust.points import used_points
from rotorbal.balance.trust.verdict import PlaneUnbalance, Unbalance
from rotorbal.errors import Notice
from rotorbal.messages.catalogue import Severity, has_severity
from rotorbal.messages.english import listed, plane_title
from rotorbal.messages.weights import say_chance, say_vibration, say_weight
from rotorbal.notation.phasor import decimals, degrees, format_angle, format_number
from rotorbal.sheets.writing.layout import DASH, CellLike, PageBuilder, number_format
from rotorbal.sheets.writing.page import Cell, Role
from rotorbal.workbook.job.pages.points_table import PointsTable, is_cancelled, largest_amplitude, say_range

_MOST_ROWS = 30
_MOST_WEIGHTS = 4


def add_trust_sections(
    page: PageBuilder, ideal: ContinuousSolution, trust: Trust, warnings: Sequence[Notice] = ()
) -> None:
    """Add those that apply of: residual unbalance, check run, What if, the assumed errors, and other methods.

    `warnings` are those of the whole solve, which has more than the trust's own.
    """
    done = finished(ideal, trust.check_run)
    if trust.unbalance:
        _add_unbalance(page, ideal.job, trust.unbalance, done)
    if trust.check_run:
        _add_check_run(page, ideal.job, trust.check_run, done)
    if trust.what_if:
        _add_what_if(page, ideal.job, trust.what_if)
    _add_uncertainty(page, ideal, trust, [*warnings, *trust.warnings])
    # With one point, every method gives the same.
    if not done and (len(trust.residual_ranges) > 1 or ideal.job.robust):
        _add_comparison(page, ideal, trust)


def _add_uncertainty(page: PageBuilder, ideal: ContinuousSolution, trust: Trust, warnings: Sequence[Notice]) -> None:
    """Add the errors that the ranges and the chance allow for."""
    job = ideal.job
    page.heading("How far to trust it")
    if trust.misfit is not None:
        places = decimals(float(abs(ideal.problem.vibration).max()), 3)
        misfit = say_vibration(round(trust.misfit, places), job.vibration_unit)
        page.paragraph(f"Four-run method: the fit misses no amplitude by more than {misfit}.")
    errors = f"{format_number(100 * job.amplitude_uncertainty)}%"
    if job.phase_measured:
        errors += f" and {format_number(job.phase_uncertainty)}°"
    if learns(job):
        errors += f", and known coefficients good to {job.influence_uncertainty:.0%}"
    # The variance of a complex reading is the sum of those of its two components.
    variance = ideal.model.floor[used_points(ideal)].max(initial=0.0)
    scatter = format_number(float(np.sqrt(variance / 2)), 2)
    source = "Repeatability"
    if job.repeatability is None:
        source = "estimated; type Repeatability if you know it"
    text = (
        f"The ranges and the chance are for the next run. They start from readings good to {errors}, and allow for "
        f"misplaced weights, for the misfit of the runs, and for a scatter from run to run of up to {scatter} "
        f"{job.vibration_unit} ({source}). Each is one standard deviation."
    )
    if has_severity(warnings, Severity.UNRELIABLE_RANGES):
        text += " The warnings cast doubt on them, so the truth may lie well outside."
    page.paragraph(text, Role.NOTE)


def _points_to_show(job: Job, amplitudes: Mapping[str, float]) -> list[Point]:
    """The points of `amplitudes` in its order, or only the highest if they would fill a page."""
    names = list(amplitudes)
    if len(names) > _MOST_ROWS:
        names = sorted(names, key=lambda name: -amplitudes[name])[:_MOST_ROWS]
    points = {point.name: point for point in job.points}
    return [points[name] for name in names]


def _add_check_run(page: PageBuilder, job: Job, check: CheckRun, done: bool) -> None:
    """Add what the check run read, beside what the earlier runs predicted for it."""
    differences = {}
    for name, reading in check.measured.items():
        if job.phase_measured:
            differences[name] = abs(reading - check.predicted[name])
        else:
            differences[name] = abs(abs(reading) - abs(check.predicted[name]))
    points = _points_to_show(job, differences)
    table = PointsTable(job, points, number_format(largest_amplitude(check.measured, check.predicted)))
    table.amplitudes("Predicted", check.predicted)
    table.phases(check.predicted)
    table.amplitudes("Measured", check.measured, Role.STRONG)
    table.phases(check.measured)
    table.amplitudes("Difference", differences)
    page.heading(f"Check run: {check.run} ({job.vibration_unit})")
    table.add_to(page)

    sentences = ["Predicted is from the earlier runs alone."]
    if len(points) < len(differences):
        sentences.append(f"These are the {len(points)} points that differ most.")
    if done:
        sentences.append("Its weights stay on, and no trim is needed.")
    elif check.still_on:
        sentences.append("The correction above is the trim, to add to the weights now on.")
    else:
        sentences.append(
            "The correction above has this run's weights taken off. If they stayed, set Left on to yes for the trim."
        )
    page.paragraph(" ".join(sentences))


def _add_what_if(page: PageBuilder, job: Job, what_if: WhatIf) -> None:
    """Add the prediction for the engineer's own weights."""
    weights = [say_weight(weight.mass, job.mass_unit, weight.angle, plane=weight.plane) for weight in job.what_if]
    sentences = [f"With {listed(weights)} added to the rotor as it stands, instead of the correction."]
    if len(what_if.residual) > _MOST_ROWS:
        sentences.append(f"The {_MOST_ROWS} highest points are shown.")
    unknown = [point.name for point in job.points if point.use and point.name not in what_if.residual]
    if unknown:
        sentences.append(f"The runs do not show their effect at {listed(unknown)}: make a trial on each of the planes.")
    if what_if.chance is not None:
        sentences.append(f"The chance of meeting every Limit is {say_chance(what_if.chance)}.")
    page.heading(f"What if ({job.vibration_unit})")
    page.paragraph(" ".join(sentences))
    if what_if.residual:
        _what_if_table(job, what_if).add_to(page)


def _what_if_table(job: Job, what_if: WhatIf) -> PointsTable:
    largest = max(interval.high for interval in what_if.ranges.values())
    amplitudes = {name: abs(vector) for name, vector in what_if.residual.items()}
    ranges = {name: say_range(interval.low, interval.high, largest) for name, interval in what_if.ranges.items()}
    table = PointsTable(job, _points_to_show(job, amplitudes), number_format(largest))
    table.judged_amplitudes("Predicted", what_if.residual)
    table.phases(what_if.residual)
    table.limits(used_only=True)  # there is no Note to say that a point is not used
    table.column("95% range", ranges, span=2)
    return table


def _add_unbalance(page: PageBuilder, job: Job, planes: Sequence[PlaneUnbalance], done: bool) -> None:
    """Add each plane's residual unbalance, judged by the balance grade, and by API 4W/N if a Journal load asks."""
    with_api = any(plane.journal_load for plane in job.planes)

    def allowances(plane: PlaneUnbalance) -> list[float]:
        return list(filter(None, [plane.iso, plane.api if with_api else None]))

    largest_now = max(plane.now.estimate for plane in planes)
    value_format = number_format(min((each for plane in planes for each in allowances(plane)), default=largest_now))
    rows: list[list[CellLike]] = []
    for plane in planes:
        states = {"now": plane.now, "after": plane.after}
        if done:
            states = {"as left": plane.now}
        for state, unbalance in states.items():
            estimate = _predicted_cell(unbalance.estimate, plane.now.estimate, value_format)
            upper_bound = Cell(unbalance.at_most, Role.NUMBER, value_format)
            verdicts = [_verdict_cell(unbalance, permitted) for permitted in allowances(plane)]
            rows.append([f"{plane.plane}, {state}", estimate, upper_bound, *verdicts])

    unit = job.mass_unit
    if not job.in_moments:
        unit += f"·{job.length_unit}"
    page.heading(f"Residual unbalance ({unit})")
    headers = ["Plane", "Estimate", "At most (95%)"]
    if job.balance_grade and job.rotor_mass:
        headers.append(f"ISO G{format_number(job.balance_grade)} permits")
    if with_api:
        headers.append("API 4W/N permits")
    spans = {3: (3, 3, 3), 4: (1, 1, 2, 5), 5: (1, 1, 2, 2, 3)}
    page.table(headers, rows, spans=spans[len(headers)])

    note = "For a verdict, type Balance grade on Job."
    if allowances(planes[0]):
        _, basis = unbalance_shares(job)
        note = f"The rules are for rigid rotors, and the planes take {basis}. This is a guide, not a certificate."
        if takes_whole_rotor(job):
            note += " This plane has the whole rotor's allowance. If the rotor has another plane, type Journal load."
    if not done:
        note = f"Now is the rotor as it stands, and after is a prediction that a check run must prove. {note}"
    page.paragraph(note, Role.NOTE)


def _predicted_cell(value: float, largest: float, value_format: str) -> Cell:
    """A prediction, which shows as a dash if it is almost zero."""
    if is_cancelled(value, largest):
        return Cell(value, Role.NUMBER, DASH)
    return Cell(value, Role.NUMBER, value_format)


def _verdict_cell(unbalance: Unbalance, permitted: float) -> Cell:
    verdict = unbalance.verdict(permitted)
    role = Role.BAD if verdict == "over" else Role.NUMBER
    return Cell(f"{format_number(permitted)}: {verdict}", role)


def _add_comparison(page: PageBuilder, ideal: ContinuousSolution, trust: Trust) -> None:
    """Add the residuals and the weights that other methods would give."""
    job = ideal.job
    methods = trust.comparison
    level = float(np.abs(ideal.problem.vibration).max())
    residual_format = number_format(max(method.largest for method in methods))
    mass_format = number_format(max(method.total_mass for method in methods))
    rows: list[list[CellLike]] = []
    for method in methods:
        name = method.name
        if not method.keeps_limits:
            name += ", breaks a limit"
        largest = _predicted_cell(method.largest, level, residual_format)
        rms = _predicted_cell(method.rms, level, residual_format)
        mass = Cell(method.total_mass, Role.NUMBER, mass_format)
        rows.append([name, largest, rms, mass, page.packed(_method_weights(job, method), 6, 9)])

    subject = "residual"
    if any(point.use and point.critical for point in job.points):
        subject += " at the critical points"
    page.heading(f"Other methods: {subject} ({job.vibration_unit}) and weights ({job.mass_unit})")
    page.table(["Method", "Largest", "RMS", "Mass", "Its weights"], rows, spans=(2, 1, 1, 1, 4))
    if any(is_cancelled(method.largest, level) for method in methods):
        page.paragraph(
            "A dash means that the weights cancel the vibration on paper. A real machine keeps some.", Role.NOTE
        )
    if len({point.importance for point in job.points if point.use}) > 1:
        page.paragraph("Each method weighs the points by Importance, but these residuals are plain.", Role.NOTE)
    if trust.one_at_a_time:
        page.paragraph(_one_at_a_time(job, trust.one_at_a_time), Role.NOTE)


def _method_weights(job: Job, method: Method) -> list[str]:
    """A method's weights, such as "D: 10.1∠229°", or only the heaviest if there are many."""
    masses_and_texts = []
    for plane in job.planes:
        weight = method.correction[plane.name]
        if not weight:
            continue
        sign = correction_sign(plane)
        vector = f"{format_number(sign * abs(weight))}∠{format_angle(degrees(sign * weight))}"
        masses_and_texts.append((abs(weight), f"{plane.name}: {vector}"))
    if len(masses_and_texts) > _MOST_WEIGHTS:
        _, heaviest = max(masses_and_texts)
        return [f"heaviest on {heaviest}"]
    return [text for _, text in masses_and_texts] or ["none"]


def _one_at_a_time(job: Job, passes: OneAtATime) -> str:
    """What it would cost to balance two planes one after the other."""
    first, second = map(plane_title, passes.planes)
    if passes.carry_over < 1:
        convergence = f"Each further pass takes 2 runs and leaves {passes.carry_over:.0%} of that."
    else:
        convergence = "Further passes would not reduce that."
    return (
        f"One plane at a time balances {first} by {passes.points[0]}, then {second} by {passes.points[1]}. It takes "
        f"{passes.runs} runs against {passes.runs_together} for both planes together, and its cross effect brings "
        f"{say_vibration(passes.cross_effect, job.vibration_unit)} back at {passes.points[0]}. {convergence}"
    )
