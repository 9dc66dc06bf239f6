"""What Next step says while a job still needs a run: the first run, or a trial."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rotorbal.balance.estimate.next_trial import Trial
from rotorbal.balance.field_tools import iso_unbalance
from rotorbal.balance.installed_weights import as_found, hole_of, standing_weights
from rotorbal.balance.job import Job, Run, Weight
from rotorbal.balance.plan import Plan, four_run_baseline
from rotorbal.balance.shares import unbalance_shares
from rotorbal.balance.trust.trials import STRONG_CHANGE
from rotorbal.balance.work_order import WorkOrderStep
from rotorbal.messages import next_trial as messages
from rotorbal.messages.english import counted, listed, plane_title
from rotorbal.messages.weights import say_own_radius, say_reading, say_vibration
from rotorbal.notation.phasor import decimals, format_angle, format_number
from rotorbal.notation.units import parse_unit, unit_factor
from rotorbal.sheets.writing.page import Role
from rotorbal.workbook.job.pages.instruction import ADD_RUN, has_limits, rotor_state, steps_on
from rotorbal.workbook.job.pages.next_step import Plot, Step

Details = list[tuple[str, str]]

_MOST_NAMED = 6
_STRONG_PHASE = math.ceil(math.degrees(2 * math.asin(STRONG_CHANGE / 2)))
"""In degrees: the turn that moves a vector by STRONG_CHANGE of its length."""
_STRONG_FORCE = 0.5
"""As a share of the rotor's weight: the static load of one of two bearings."""


def planned_step(plan: Plan) -> Step:
    """The words for the run that the job needs."""
    if plan.waiting is not None:
        step = waiting_step(plan.job, plan.waiting)
        details = [*step.details, ("Expect", _good_trial(plan))]
        return step._replace(details=details, plot=_plot(plan))
    if plan.trials:
        return _trial_step(plan)
    step = _first_run_step(plan.job)
    if any(run.use and run.readings and run.weights for run in plan.job.runs):
        return step._replace(
            stage="The trials need a run of the bare rotor, to be compared with.",
            first="Take every trial weight off.",
            details=[("Then", "Type the amplitudes in the next run on Runs, with no weight, and press Solve.")],
        )
    return step


def waiting_step(job: Job, run: Run) -> Step:
    """The words for a run that has its weights on Runs, and no readings yet."""
    earlier = replace(job, runs=job.runs[: job.runs.index(run)])
    first = rotor_state(earlier)
    on_rotor = standing_weights(earlier)
    if job.weights_entered_as == "total on rotor":
        first = f"{run.name} lists all the weights that must be on. Take off any other trial weight."
        on_rotor = as_found(job)
    return Step(
        job=job,
        stage=f"{run.name} has its weights on Runs, but no readings yet.",
        action=f"Run the machine with the weights of {run.name}, and measure.",
        first=first,
        work=_as_work(job, run.weights),
        listed_on=f"Runs, under {run.name}",
        details=[("Then", f"Type the readings on Runs, under {run.name}, and press Solve.")],
        warnings=job.warnings,
        on_rotor=on_rotor,
    )


def _first_run_step(job: Job) -> Step:
    points = listed([point.name for point in job.points if point.use], _MOST_NAMED)
    measure = (
        f"The 1X amplitude ({job.vibration_unit}) and its phase ({job.phase_direction}) at {points}. "
        "Let the machine warm up, and use the same speed and load in every run."
    )
    then = (
        "Type each reading on Runs, in the first run, as amplitude/phase, such as 11.8/175. With no phase, type the "
        "amplitude alone. Press Solve."
    )
    details = [("Measure", measure), ("Then", then), *_permitted_unbalance(job)]
    missing = _missing_settings(job)
    if missing:
        details.append(("Optional", " ".join(missing)))
    return Step(
        job=job,
        stage="No run has been measured yet.",
        action="Run the machine as found, and measure.",
        first=f"Mark 0° on the rotor. Weight angles count from that mark, {job.weight_direction}. Add no weight yet.",
        details=details,
        warnings=job.warnings,
        on_rotor=as_found(job),
    )


def _missing_settings(job: Job) -> list[str]:
    """A sentence for each thing that more settings would give."""
    missing = []
    has_radii = job.in_moments or all(plane.radius for plane in job.planes if plane.use)
    if not (job.rotor_mass and job.service_speed and has_radii):
        missing.append(
            "For a trial mass, give Rotor mass and Service speed on Job (More settings), and Radius on Planes."
        )
    if not any(plane.is_fitted for plane in job.planes):
        missing.append("To be told which weight goes where, give Holes on Planes, and any Weight sizes.")
    if not job.balance_grade:
        missing.append("For the permitted unbalance, also give Balance grade on Job.")
    if not has_limits(job):
        missing.append("To be told when the job is finished, give each Limit on Points.")
    return missing


def _permitted_unbalance(job: Job) -> Details:
    """What the Balance grade permits, for the rotor and for each plane, in the job's units."""
    if not (job.balance_grade and job.rotor_mass and job.service_speed):
        return []
    gram_millimetres = iso_unbalance(job.balance_grade, job.rotor_mass, job.service_speed)
    is_in_inches = parse_unit(job.length_unit, "length") == parse_unit("in", "length")
    small_length = "mil" if is_in_inches else "µm"
    eccentricity = gram_millimetres / job.rotor_mass * unit_factor("µm", small_length, "length")

    is_mass = parse_unit(job.mass_unit, "mass").quantity == "mass"
    unit = "g·mm"
    permitted = gram_millimetres
    if job.in_moments:
        unit = job.mass_unit
        permitted *= unit_factor("g·mm", unit, "mass")
    elif is_mass:
        unit = f"{job.mass_unit}·{job.length_unit}"
        permitted *= unit_factor("g", job.mass_unit, "mass") * unit_factor("mm", job.length_unit, "length")

    text = (
        f"G{format_number(job.balance_grade)} permits {_three_digits(permitted)} {unit}, an eccentricity of "
        f"{_three_digits(eccentricity)} {small_length}."
    )
    shares, _ = unbalance_shares(job)
    by_plane = []
    for plane, share in zip(job.planes, shares, strict=True):
        radius = plane.correction_radius or plane.radius
        title = plane_title(plane.name)
        if plane.use and radius and is_mass:
            mass = _three_digits(permitted * share / radius)
            by_plane.append(f"{mass} {job.mass_unit} at radius {radius:g} {job.length_unit} on {title}")
        elif plane.use and len(job.planes) > 1:
            by_plane.append(f"{_three_digits(permitted * share)} {unit} on {title}")
    if by_plane:
        text += f" That is {listed(by_plane, 3)}."
    return [("Permitted", text)]


def _three_digits(value: float) -> str:
    return f"{value:.{decimals(value, 3)}f}"


def _trial_step(plan: Plan) -> Step:
    job = plan.job
    trial = plan.trials[0]
    advice = trial.advice
    title = plane_title(trial.plane.name)
    if trial.weights:
        action = f"Fit this trial weight on {title}{_at_radius(job, trial)}, and run the machine."
        if len(trial.weights) > 1:
            action = "Fit these trial weights together, and run the machine."
        typed = as_typed(job, trial.weights)
        if job.weights_entered_as == "total on rotor":
            typed += ", with the weights that stay on,"
        enter = f"{ADD_RUN}, or type {typed} in the next run on Runs."
    else:
        action = f"Fit a trial weight of your choice on {title}, {_place(trial)}, and run the machine."
        if advice.followers:
            action += f" Weight {listed(advice.followers)} too, in their Ratio."
        enter = f"In the next run on Runs, type it as mass/angle, such as 10/{trial.angle:g}."
    then = f"{enter} Type the readings under it, and press Solve."
    if job.phase_measured and job.weights_entered_as == "added":
        then += " If you leave the weight on, set Left on to yes."

    role = Role.LEAD
    details = []
    force = messages.say_force(advice)
    if advice.mass and advice.mass.force and (advice.mass.force.share_of_weight or 0) > _STRONG_FORCE:
        role = Role.CAUTION
        force += ". That is a large force: check that the machine's maker allows it"
    if force:
        details.append(("Force", f"{force}. Fix it securely, and stop if the vibration nears its trip level."))
    details += [("Expect", _good_trial(plan)), ("Then", then), *_later_trials(plan), *_one_plane_instead(plan)]
    reasons = [messages.size_reason(advice), messages.angle_reason(advice.aim)]
    if any(reasons):
        details.append(("Basis", f"{'. '.join(filter(None, reasons))}."))

    baseline = four_run_baseline(job)
    return Step(
        job=job,
        stage=_trial_stage(plan),
        action=action,
        role=role,
        first=rotor_state(job) if baseline is job else "Take off any earlier trial weight.",
        work=_as_work(job, trial.weights),
        details=details,
        warnings=job.warnings,
        on_rotor=standing_weights(baseline),
        plot=_plot(plan),
    )


def _at_radius(job: Job, trial: Trial) -> str:
    if trial.plane.radius:
        return f" at radius {trial.plane.radius:g} {job.length_unit}"
    return ""


def _trial_stage(plan: Plan) -> str:
    made = counted(sum(run.use and bool(run.readings) for run in plan.job.runs), "run")
    if not plan.job.phase_measured:
        return f"{made} made, with no phase: the four-run method needs more trials."
    return f"{made} made. {counted(1 + len(plan.later_planes), 'trial')} to go, and then the correction."


def _later_trials(plan: Plan) -> Details:
    """The trials that follow the next."""
    sentences = []
    if len(plan.trials) > 1:
        places = ", and then one ".join(_place(trial) for trial in plan.trials[1:])
        sentences.append(f"Move the same weight, for one run {places}.")
    if plan.later_planes:
        trials = "A trial follows" if plan.job.phase_measured else "Trials follow"
        planes = listed([plane_title(name) for name in plan.later_planes], _MOST_NAMED)
        sentences.append(f"{trials} on {planes}.")
    if not plan.job.phase_measured and not any(run.weights for run in plan.job.runs):
        sentences.append("If you can measure phase, type it, as in 11.8/175: each plane then needs only one trial.")
    if not sentences:
        return []
    return [("Later", " ".join(sentences))]


def _one_plane_instead(plan: Plan) -> Details:
    """How to leave out a second plane that has had no weight. A new job has two, whatever the rotor has."""
    job = plan.job
    if len(job.planes) != 2 or not job.planes[0].use:
        return []
    second = job.planes[1].name
    awaits_trial = second in (plan.trials[0].plane.name, *plan.later_planes)
    if not awaits_trial or any(weight.plane == second for run in job.runs for weight in run.weights):
        return []
    return [("Or", f"To balance in one plane, set Use to no for {second} on Planes, and press Solve.")]


def _place(trial: Trial) -> str:
    """Such as "at blade 5 (120°)"."""
    if trial.advice.place.hole:
        return f"at {trial.advice.place.hole} ({format_angle(trial.angle)})"
    return f"at {format_angle(trial.angle)}"


def as_typed(job: Job, weights: Sequence[Weight]) -> str:
    """The weights as the cells of Runs take them."""
    cells = []
    for plane in job.planes:
        items = []
        for step in steps_on(plane, _as_work(job, weights)):
            place = f"/{format_number(step.weight.angle, 5)}"
            if step.hole:
                place = f" @ {plane.hole_word} {step.hole}"
            if step.weight.radius != plane.radius:
                place += say_own_radius(step.weight.radius, job.length_unit)
            items.append(f"{format_number(step.weight.mass, 6)}{place}")
        if items:
            cells.append(f'"{"; ".join(items)}" for {plane.name}')
    return listed(cells)


def _loudest(plan: Plan) -> int:
    """The index of the point in use that vibrates most."""
    assert plan.vibration is not None
    used = [point.use for point in plan.job.points]
    return int(np.where(used, np.nan_to_num(np.abs(plan.vibration), nan=-1.0), -2.0).argmax())


def _good_trial(plan: Plan) -> str:
    """What a trial must do to count, in numbers at the loudest point."""
    assert plan.vibration is not None
    job = plan.job
    point = job.points[_loudest(plan)]
    reading = complex(plan.vibration[_loudest(plan)]) + point.runout
    change = f"an amplitude by {STRONG_CHANGE:.0%}"
    remedy = "If all three trials change less, repeat them with twice the weight, if that is safe."
    if job.phase_measured:
        change += f", or a phase by {_STRONG_PHASE}°, or some of each"
        remedy = "If nothing changes so much, repeat it with twice the weight, if that is safe."
    text = f"A good trial changes {change}. Up is as good as down."
    if abs(reading) > 0 and not point.runout:
        now = say_reading(reading, phase_measured=job.phase_measured)
        low = format_number(abs(reading) * (1 - STRONG_CHANGE))
        high = say_vibration(abs(reading) * (1 + STRONG_CHANGE), job.vibration_unit)
        text += f" At {point.name}, that is from {now} to under {low} or over {high}."
    return f"{text} {remedy}"


def _plot(plan: Plan) -> Plot | None:
    if plan.log is None or not plan.job.phase_measured:
        return None
    return Plot(plan.log, plan.job.points[_loudest(plan)])


def _as_work(job: Job, weights: Sequence[Weight]) -> list[WorkOrderStep]:
    """Weights of Runs as steps of a work order, which would otherwise take them to be at the correction radius."""
    planes = {plane.name: plane for plane in job.planes}
    steps = []
    for weight in weights:
        plane = planes[weight.plane]
        index = hole_of(np.array(plane.hole_angles), weight.angle)
        hole = None if index is None else index + 1
        placed = replace(weight, radius=weight.radius or plane.radius)
        if weight.mass >= 0:
            steps.append(WorkOrderStep("Put on", placed, hole))
        elif plane.correction == "remove":
            steps.append(WorkOrderStep("Remove", placed, hole))
        else:
            steps.append(WorkOrderStep("Take off", placed, hole))
    return steps
