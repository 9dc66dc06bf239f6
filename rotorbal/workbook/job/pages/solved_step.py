"""What Next step says of a job that could be solved: the correction, a trim, or Finished."""

from collections.abc import Sequence

import numpy as np

from rotorbal.balance.job import Job, Run
from rotorbal.balance.optimise.problem import is_over_limit
from rotorbal.balance.solve import Result, working
from rotorbal.balance.trust.odds import is_model_too_rough
from rotorbal.balance.trust.points import initial_amplitudes
from rotorbal.balance.work_order import WorkOrderStep
from rotorbal.messages.catalogue import Severity, severity_of
from rotorbal.messages.english import counted, listed, plane_title
from rotorbal.messages.weights import say_chance, say_vibration
from rotorbal.notation.phasor import format_number
from rotorbal.sheets.writing.page import Role
from rotorbal.workbook.job.last_answer import as_listed
from rotorbal.workbook.job.pages.instruction import (
    ADD_RUN,
    NOT_MET,
    before_and_after,
    capitalised,
    has_limits,
    is_finished,
    outlook,
    planes_over_grade,
    prospects,
    result_warnings,
    rotor_state,
    steps_on,
    waiting_check,
)
from rotorbal.workbook.job.pages.next_step import Plot, Step
from rotorbal.workbook.job.pages.overall import overall_lines
from rotorbal.workbook.job.pages.pieces import in_whole_pieces
from rotorbal.workbook.job.pages.planned_step import as_typed, waiting_step
from rotorbal.workbook.job.pages.points_table import is_cancelled
from rotorbal.workbook.job.pages.six_point import six_point_lines

_MOST_TYPED = 6


def solved_step(result: Result) -> Step:
    """The words for a job's answer."""
    job = result.job
    done = is_finished(result)
    waiting = waiting_check(job)
    if waiting is not None:
        step = _check_step(result, waiting)
    elif done:
        step = _finished_step(result)
    else:
        step = _correction_step(result)
    has_correction = not done and waiting is None
    warnings = result_warnings(result, not has_correction)
    # There may be room for only one, and a low chance is the one that asks for nothing to be done first.
    warnings.sort(key=lambda notice: severity_of(notice) is Severity.LOW_CHANCE)
    return step._replace(warnings=warnings, plot=_plot(result, has_correction), is_solved=True)


def _check_step(result: Result, run: Run) -> Step:
    """The words for a check run that waits for its readings. Its prediction shows up a mistyped weight."""
    job = result.job
    step = waiting_step(job, run)
    predicted, _ = before_and_after(result)
    used = [point for point in job.points if point.use and point.name in predicted]
    over = [point for point in used if is_over_limit(point, abs(predicted[point.name]))]
    worst = max(over or used, key=lambda point: abs(predicted[point.name]))
    level = abs(predicted[worst.name])
    initial = initial_amplitudes(working(result).ideal)[[point.use for point in job.points]]
    level_as_found = float(np.nanmax(initial, initial=0.0))

    expect = f"These weights are predicted to leave {say_vibration(level, job.vibration_unit)} at {worst.name}"
    if over:
        expect += ", which is over its Limit"
    elif not worst.limit and level > level_as_found > 0:
        expect += ", which is more than as found"
    else:
        if is_cancelled(level, level_as_found):
            expect = "On paper these weights cancel the vibration"
        return step._replace(details=[("Expect", f"{expect}."), *step.details])
    action = f"Check the weights of {run.name} on Runs, before you run the machine."
    return step._replace(action=action, role=Role.CAUTION, details=[("Expect", f"{expect}."), *step.details])


def _finished_step(result: Result) -> Step:
    job = result.job
    solved = working(result)
    assert solved.trust.check_run is not None
    action = "Finished. Leave the weights as they are."
    role = Role.LEAD
    details = [("As left", " ".join(prospects(result))), *_grade(result)]
    if planes_over_grade(result):
        action = "Within every Limit, but over the Balance grade."
        role = Role.CAUTION
        sheet = "Fitting" if result.fit else "Results"
        details.append(("Choose", f"Accept the rotor as it is, or fit the trim that {sheet} gives and run again."))
    then = "Print Results to sign it, and press Archive."
    if not job.accepted_by:
        then = f"Type Balanced by and Accepted by on Job, under More settings, and press Solve. {then}"
    return Step(
        job=job,
        stage=f"{solved.trust.check_run.run} was within every Limit.",
        action=action,
        role=role,
        details=[*details, ("Then", then)],
        on_rotor=solved.ideal.log.on_rotor,
    )


def _correction_step(result: Result) -> Step:
    job = result.job
    solved = working(result)
    check = solved.trust.check_run
    work = solved.work
    made = counted(sum(run.use and bool(run.readings) for run in job.runs), "run")

    stage = f"{made} made. The correction is ready."
    action = "Fit this correction, and make a check run."
    if check and check.still_on and has_limits(job):
        stage = f"After {check.run}, the job is not yet finished."
        action = "Fit this trim, and make another check run."
    elif check and check.still_on:
        stage = f"{check.run} is measured. No Limit says whether that is good enough."
        action = "If the vibration is still too high, fit this trim and run again."
    elif _is_within_limits(result):
        stage = f"{made} made. As it stands, the rotor is within every Limit."
        action = "To lower the vibration further, fit this correction and make a check run."

    then = f"{ADD_RUN}, or {_how_to_type(job, work)}. Type the readings under them, and press Solve."
    if not work:
        action = "Leave the weights as they are: no change that is allowed would help."
        then = "To get lower, allow more on Planes: other holes or sizes, more weight, or another plane."
    role = Role.LEAD
    advice = [("Advice", remark) for remark in solved.trust.remarks]
    if advice and check and work:  # such as that a trim would only chase scatter
        action = "Read the advice below, before you fit this trim."
        role = Role.CAUTION
    if work and any(severity_of(notice) is not Severity.LOW_CHANCE for notice in result.warnings):
        # A warning may say not to fit it, and the sheet must give one order.
        action = "Do what the warning below says, before you fit these weights."
    if result.status == "infeasible":
        action = NOT_MET
        role = Role.ALERT
    elif planes_over_grade(result):
        role = Role.CAUTION
    if work and is_model_too_rough(job, solved.trust.lowering):
        stage = f"{made} made. The rotor model is too rough for a correction."
        action = "Do not fit these weights. Read the advice below."
        then = "After calibrating, or clearing Influence, press Solve again."
        role = Role.ALERT

    expected = [outlook(result), *overall_lines(result), _chance(result)]
    verdicts = [("Verdict", line) for line in six_point_lines(result)]
    in_pieces = [(plane, in_whole_pieces(job, plane, steps_on(plane, work))) for plane in job.planes]
    pieces = [("Pieces", f"{capitalised(plane_title(plane.name))}. {text}.") for plane, text in in_pieces if text]
    details = [*pieces, *verdicts, *advice, ("Expect", " ".join(expected)), *_grade(result), ("Then", then)]
    return Step(
        job=job,
        stage=stage,
        action=action,
        role=role,
        first=rotor_state(job),
        work=work,
        listed_on="the Fitting sheet" if result.fit else "",
        details=details,
        on_rotor=solved.ideal.log.on_rotor,
    )


def _how_to_type(job: Job, work: Sequence[WorkOrderStep]) -> str:
    """How to enter the work on Runs by hand, as a clause. A lost minus sign or radius would spoil the trim."""
    weights = as_listed(job, [step.weight for step in work])
    place = "in the next run on Runs"
    subject = "every weight that is then on the rotor"
    if job.weights_entered_as == "added":
        place += ", with Left on set to yes"
        subject = "these weights"
    if 0 < len(weights) <= _MOST_TYPED:
        return f"type {as_typed(job, weights)} {place}"

    text = f"type {subject} {place}. Write each as mass/angle, with ; between them"
    if any(weight.mass < 0 for weight in weights):
        text += ", and with a minus sign for mass that comes off"
    radii = {plane.name: plane.radius for plane in job.planes}
    at_own_radius = [weight for weight in weights if weight.radius not in (None, radii[weight.plane])]
    if at_own_radius:
        text += f". Add any radius that is not the plane's Radius, as in {as_typed(job, at_own_radius[:1])}"
    return text


def _is_within_limits(result: Result) -> bool:
    """Whether every point in use has a Limit, and keeps it with the rotor as it stands."""
    before, _ = before_and_after(result)
    used = [point for point in result.job.points if point.use and point.name in before]
    return all(point.limit and not is_over_limit(point, abs(before[point.name])) for point in used)


def _chance(result: Result) -> str:
    chance = working(result).trust.chance
    if chance is None:
        return "Give each Limit on Points, to be told the chance of meeting it and when the job is finished."
    return f"The chance of meeting every Limit is {say_chance(chance)}."


def _grade(result: Result) -> list[tuple[str, str]]:
    """The verdict of the Balance grade on each plane: as left, or as predicted."""
    job = result.job
    done = is_finished(result)
    by_verdict: dict[str, list[str]] = {}
    for row in working(result).trust.unbalance:
        if row.iso:
            unbalance = row.now if done else row.after
            by_verdict.setdefault(unbalance.verdict(row.iso), []).append(plane_title(row.plane))
    if not (by_verdict and job.balance_grade):
        return []
    verdicts = "; ".join(f"{verdict} on {listed(planes, 4)}" for verdict, planes in by_verdict.items())
    state = "as left" if done else "as predicted"
    return [("Grade", f"G{format_number(job.balance_grade)}, {state}: {verdicts}.")]


def _plot(result: Result, with_correction: bool) -> Plot | None:
    """The polar plot of the loudest point, among those that end over their Limit if any do."""
    if not result.job.phase_measured:
        return None
    before, after = before_and_after(result)
    last = after if with_correction else before
    points = [point for point in result.job.points if point.use and point.name in after]
    over = [point for point in points if is_over_limit(point, abs(last[point.name]))]
    worst = max(over or points, key=lambda point: abs(before[point.name]))
    correction = None
    if with_correction:
        correction = (before[worst.name], after[worst.name])
    return Plot(working(result).ideal.log, worst, correction)
