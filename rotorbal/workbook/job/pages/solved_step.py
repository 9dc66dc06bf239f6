"""What Next step says of a job that could be solved: the correction, a trim, or Finished."""

from dataclasses import replace

from rotorbal.balance.job import Job, Run
from rotorbal.balance.optimise.problem import is_over_limit
from rotorbal.balance.solve import Result, working
from rotorbal.balance.work_order import work_order
from rotorbal.messages.catalogue import Severity, severity_of
from rotorbal.messages.english import counted, listed, plane_title
from rotorbal.messages.weights import say_chance
from rotorbal.notation.phasor import format_number
from rotorbal.sheets.writing.page import Role
from rotorbal.workbook.job.pages.instruction import (
    ADD_RUN,
    NOT_MET,
    before_and_after,
    has_limits,
    is_finished,
    outlook,
    planes_over_grade,
    prospects,
    result_warnings,
    rotor_state,
)
from rotorbal.workbook.job.pages.next_step import Plot, Step
from rotorbal.workbook.job.pages.overall import overall_lines
from rotorbal.workbook.job.pages.planned_step import waiting_step
from rotorbal.workbook.job.pages.six_point import six_point_lines


def solved_step(result: Result) -> Step:
    """The words for a job's answer."""
    job = result.job
    done = is_finished(result)
    waiting = _waiting_check(job)
    if waiting is not None:
        step = waiting_step(job, waiting)
    elif done:
        step = _finished_step(result)
    else:
        step = _correction_step(result)
    has_correction = not done and waiting is None
    warnings = result_warnings(result, not has_correction)
    return replace(step, warnings=warnings, plot=_plot(result, has_correction), is_solved=True)


def _waiting_check(job: Job) -> Run | None:
    """The last run, if the answer counts its weights as on the rotor and it has no readings."""
    last = job.runs[-1]
    stays_on = last.left_on or job.weights_entered_as == "total on rotor"
    if last.use and last.weights and stays_on and not last.readings:
        return last
    return None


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
        details.append(("Choose", "Accept the rotor as it is, or fit the trim that Results gives and run again."))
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
    work = work_order(solved.ideal, result.fit)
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

    then = (
        f"{ADD_RUN}, or type these weights in the next run on Runs, {_how_entered(job)}. Write each as mass/angle, "
        "with ; between them. Type the readings under them, and press Solve."
    )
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

    expected = [outlook(result), *overall_lines(result), _chance(result)]
    verdicts = [("Verdict", line) for line in six_point_lines(result)]
    details = [*verdicts, *advice, ("Expect", " ".join(expected)), *_grade(result), ("Then", then)]
    return Step(
        job=job,
        stage=stage,
        action=action,
        role=role,
        first=rotor_state(job),
        work=work,
        details=details,
        on_rotor=solved.ideal.log.on_rotor,
    )


def _how_entered(job: Job) -> str:
    if job.weights_entered_as == "added":
        return "with Left on set to yes"
    return "with those that stay on"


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
