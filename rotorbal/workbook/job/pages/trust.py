"""The sections of Results, and the keys of its JSON, that say how far to trust the answer."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.model import learns
from rotorbal.balance.job import Job, correction_sign
from rotorbal.balance.optimise.problem import is_over_limit
from rotorbal.balance.shares import unbalance_shares
from rotorbal.balance.trust import Trust
from rotorbal.balance.trust.assessment import WhatIf
from rotorbal.balance.trust.check_run import CheckRun, finished
from rotorbal.balance.trust.comparison import Method, OneAtATime
from rotorbal.balance.trust.points import used_points
from rotorbal.balance.trust.verdict import PlaneUnbalance, Unbalance
from rotorbal.balance.trust.words import say_chance, say_mass, say_vibration
from rotorbal.messages.english import listed, plane_title
from rotorbal.notation.phasor import Vector, decimals, degrees, format_angle, format_number, polar_pairs
from rotorbal.sheets.writing.layout import DASH, Entry, PageBuilder, angle_cell, number_format
from rotorbal.sheets.writing.page import Cell, Role
from rotorbal.workbook.job.pages.instruction import cancels

_MOST_ROWS = 30
_MOST_WEIGHTS = 4


def add_trust_sections(page: PageBuilder, ideal: ContinuousSolution, trust: Trust) -> None:
    done = finished(ideal, trust.check_run)
    if trust.unbalance:
        _unbalance(page, ideal.job, trust.unbalance, done)
    if trust.check_run:
        _check_run(page, ideal.job, trust.check_run, done)
    if trust.what_if:
        _what_if(page, ideal.job, trust.what_if)
    _uncertainty(page, ideal, trust)
    # With one point, every method gives the same.
    if not done and (len(trust.residual_ranges) > 1 or ideal.job.robust):
        _comparison(page, ideal, trust)


def trust_json(ideal: ContinuousSolution, trust: Trust) -> dict[str, Any]:
    report: dict[str, Any] = {
        "residual_range": {point: [span.low, span.high] for point, span in trust.residual_ranges.items()},
        "correction_range": {
            plane: {"mass": [span.low, span.high], "angle": span.angle} for plane, span in trust.weight_ranges.items()
        },
    }
    if trust.chance is not None:
        report["chance_within_limits"] = trust.chance
    if trust.remarks:
        report["advice"] = list(trust.remarks)
    if estimated := ideal.estimated:
        report["estimated_before"] = estimated
    if trust.what_if:
        report["what_if"] = {"residual": polar_pairs(trust.what_if.residual)}
    if check := trust.check_run:
        report["check_run"] = {
            "run": check.run,
            "measured": polar_pairs(check.measured),
            "predicted": polar_pairs(check.predicted),
        }
    if trust.unbalance:
        report["unbalance"] = {
            row.plane: {"now": row.now.estimate, "after": row.after.estimate, "iso": row.iso, "api": row.api}
            for row in trust.unbalance
        }
    if not ideal.job.phase_measured:
        report["four_run_misfit"] = trust.misfit
    return report


def _uncertainty(page: PageBuilder, ideal: ContinuousSolution, trust: Trust) -> None:
    job = ideal.job
    page.heading("How far to trust it")
    if trust.misfit is not None:
        misfit = round(trust.misfit, decimals(float(abs(ideal.problem.vibration).max()), 3))
        page.paragraph(f"Four-run method: the fit misses no amplitude by more than {say_vibration(job, misfit)}.")
    errors = f"{format_number(100 * job.amplitude_uncertainty)}%"
    errors += f" and {format_number(job.phase_uncertainty)}°" if job.phase_measured else ""
    if learns(job):
        errors += f", and known coefficients good to {job.influence_uncertainty:.0%}"
    floor = format_number(float(np.sqrt(ideal.model.floor[used_points(ideal)].max(initial=0.0) / 2)), 2)
    source = "Repeatability" if job.repeatability is not None else "estimated; type Repeatability if you know it"
    doubt = " The warnings cast doubt on them, so the truth may lie well outside." if _doubted(trust) else ""
    page.paragraph(
        f"The ranges and the chance are for the next run. They start from readings good to {errors}, and allow for "
        f"misplaced weights, for the misfit of the runs, and for a scatter from run to run of up to {floor} "
        f"{job.vibration_unit} ({source}). Each is one standard deviation.{doubt}",
        Role.NOTE,
    )


def _doubted(trust: Trust) -> bool:
    return any(
        notice.code in ("not-repeatable", "poor-fit", "large-correction", "speed-differs") for notice in trust.warnings
    )


def _vector_cells(job: Job, vector: Vector, code: str, role: Role = Role.NUMBER) -> list[Entry]:
    return [Cell(abs(vector), role, code), angle_cell(vector) if job.phase_measured else None]


def _highest(sizes: Mapping[str, float]) -> list[str]:
    """The names of all the points in order, or of the highest if they would fill a page."""
    return list(sizes) if len(sizes) <= _MOST_ROWS else sorted(sizes, key=lambda name: -sizes[name])[:_MOST_ROWS]


def _check_run(page: PageBuilder, job: Job, check: CheckRun, done: bool) -> None:
    measured, predicted = check.measured, check.predicted
    gaps = {
        name: abs(read - predicted[name] if job.phase_measured else abs(read) - abs(predicted[name]))
        for name, read in measured.items()
    }
    code = number_format(max(map(abs, [*measured.values(), *predicted.values()])))
    shown = _highest(gaps)
    page.heading(f"Check run: {check.run} ({job.vibration_unit})")
    page.table(
        ["Point", "Predicted", "Phase", "Measured", "Phase", "Difference"],
        [
            [
                name,
                *_vector_cells(job, predicted[name], code),
                *_vector_cells(job, measured[name], code, Role.STRONG),
                Cell(gaps[name], Role.NUMBER, code),
            ]
            for name in shown
        ],
    )
    if done:
        trim = "Its weights stay on, and no trim is needed."
    elif check.still_on:
        trim = "The correction above is the trim, to add to the weights now on."
    else:
        trim = "The correction above has this run's weights taken off. If they stayed, set Left on to yes for the trim."
    cut = f" These are the {len(shown)} points that differ most." if len(shown) < len(gaps) else ""
    page.paragraph(f"Predicted is from the earlier runs alone.{cut} {trim}")


def _what_if(page: PageBuilder, job: Job, what_if: WhatIf) -> None:
    weights = [
        f"{say_mass(job, weight.mass)} at {format_angle(weight.angle)} on {plane_title(weight.plane)}"
        for weight in job.what_if
    ]
    page.heading(f"What if ({job.vibration_unit})")
    sentences = [f"With {listed(weights)} added to the rotor as it stands, instead of the correction."]
    if len(what_if.residual) > _MOST_ROWS:
        sentences.append(f"The {_MOST_ROWS} highest points are shown.")
    if unknown := [point.name for point in job.points if point.use and point.name not in what_if.residual]:
        sentences.append(f"The runs do not show their effect at {listed(unknown)}: make a trial on each of the planes.")
    if what_if.chance is not None:
        sentences.append(f"The chance of meeting every Limit is {say_chance(what_if.chance)}.")
    page.paragraph(" ".join(sentences))
    if what_if.residual:
        _what_if_table(page, job, what_if)


def _what_if_table(page: PageBuilder, job: Job, what_if: WhatIf) -> None:
    points = {point.name: point for point in job.points}
    largest = max(span.high for span in what_if.ranges.values())
    code, places = number_format(largest), decimals(largest, 3)
    rows: list[list[Entry]] = []
    for name in _highest({name: abs(vector) for name, vector in what_if.residual.items()}):
        vector, span, point = what_if.residual[name], what_if.ranges[name], points[name]
        limit, over = point.limit if point.use else None, is_over_limit(point, abs(vector))
        cells = _vector_cells(job, vector, code, Role.BAD if over else Role.STRONG)
        rows.append([name, *cells, Cell(limit, Role.NUMBER, code), f"{span.low:.{places}f} to {span.high:.{places}f}"])
    page.table(["Point", "Predicted", "Phase", "Limit", "95% range"], rows, spans=(1, 1, 1, 1, 2))


def _unbalance(page: PageBuilder, job: Job, planes: Sequence[PlaneUnbalance], done: bool) -> None:
    code = number_format(min(min(row.iso or row.api, row.api) for row in planes))
    rules = [*([f"ISO G{format_number(job.balance_grade)}"] if job.balance_grade else []), "API 4W/N"]
    rows: list[list[Entry]] = []
    for row in planes:
        for when, unbalance in [("as left", row.now)] if done else [("now", row.now), ("after", row.after)]:
            sizes = [_predicted(unbalance.estimate, row.now.estimate, code), Cell(unbalance.at_most, Role.NUMBER, code)]
            verdicts = [_verdict(unbalance, permitted) for permitted in (row.iso, row.api) if permitted]
            rows.append([f"{row.plane}, {when}", *sizes, *verdicts])
    page.heading(f"Residual unbalance ({job.mass_unit}{'' if job.in_moments else f'·{job.length_unit}'})")
    headers = [f"{rule} permits" for rule in rules]
    page.table(
        ["Plane", "Estimate", "At most (95%)", *headers], rows, spans=(1, 1, 2, *((2, 3) if len(headers) > 1 else (5,)))
    )
    states = "" if done else "Now is the rotor as it stands, and after is a prediction that a check run must prove. "
    page.paragraph(
        f"{states}The rules are for rigid rotors, and the planes take {unbalance_shares(job)[1]}. This is a guide, "
        "not a certificate.",
        Role.NOTE,
    )


def _predicted(size: float, largest: float, code: str) -> Cell:
    return Cell(size, Role.NUMBER, DASH if cancels(size, largest) else code)


def _verdict(unbalance: Unbalance, permitted: float) -> Cell:
    verdict = unbalance.verdict(permitted)
    return Cell(f"{format_number(permitted)}: {verdict}", Role.BAD if verdict == "over" else Role.NUMBER)


def _comparison(page: PageBuilder, ideal: ContinuousSolution, trust: Trust) -> None:
    job, methods, level = ideal.job, trust.comparison, float(np.abs(ideal.problem.vibration).max())
    code = number_format(max(method.largest for method in methods))
    mass_code = number_format(max(method.total_mass for method in methods))
    rows: list[list[Entry]] = [
        [
            method.name + ("" if method.keeps_limits else ", breaks a limit"),
            _predicted(method.largest, level, code),
            _predicted(method.rms, level, code),
            Cell(method.total_mass, Role.NUMBER, mass_code),
            page.packed(_weights(job, method), 6, 9),
        ]
        for method in methods
    ]
    where = " at the critical points" if any(point.use and point.critical for point in job.points) else ""
    page.heading(f"Other methods: residual{where} ({job.vibration_unit}) and weights ({job.mass_unit})")
    page.table(["Method", "Largest", "RMS", "Mass", "Its weights"], rows, spans=(2, 1, 1, 1, 4))
    if any(cancels(method.largest, level) for method in methods):
        page.paragraph(
            "A dash means that the weights cancel the vibration on paper. A real machine keeps some.", Role.NOTE
        )
    if len({point.importance for point in job.points if point.use}) > 1:
        page.paragraph("Each method weighs the points by Importance, but these residuals are plain.", Role.NOTE)
    if trust.one_at_a_time:
        page.paragraph(_one_at_a_time(job, trust.one_at_a_time), Role.NOTE)


def _weights(job: Job, method: Method) -> list[str]:
    weights = []
    for plane in job.planes:
        if weight := method.correction[plane.name]:
            sign = correction_sign(plane)
            shown = f"{format_number(sign * abs(weight))}∠{format_angle(degrees(sign * weight))}"
            weights.append((abs(weight), f"{plane.name}: {shown}"))
    if len(weights) > _MOST_WEIGHTS:
        return [f"heaviest on {max(weights)[1]}"]
    return [text for _, text in weights] or ["none"]


def _one_at_a_time(job: Job, steps: OneAtATime) -> str:
    first, second = map(plane_title, steps.planes)
    if steps.carry_over < 1:
        again = f"Each further pass takes 2 runs and leaves {steps.carry_over:.0%} of that."
    else:
        again = "Further passes would not reduce that."
    return (
        f"One plane at a time balances {first} by {steps.points[0]}, then {second} by {steps.points[1]}. It takes "
        f"{steps.runs} runs against {steps.runs_together} for both planes together, and its cross effect brings "
        f"{say_vibration(job, steps.cross_effect)} back at {steps.points[0]}. {again}"
    )
