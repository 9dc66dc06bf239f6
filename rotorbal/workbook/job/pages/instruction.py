"""The answer in words: what must be on the rotor, what to do to each plane, and what to expect of it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from rotorbal.balance.installed_weights import as_found, standing_weights
from rotorbal.balance.job import Job, Plane, Point, Run, Weight
from rotorbal.balance.solve import Result, working
from rotorbal.balance.trust.check_run import CheckRun, finished
from rotorbal.balance.trust.comparison import describe
from rotorbal.balance.work_order import WorkOrderStep
from rotorbal.errors import Notice
from rotorbal.messages.catalogue import Severity, severity_of
from rotorbal.messages.english import counted, listed, plane_title
from rotorbal.messages.weights import say_chance, say_mass, say_own_radius, say_typed_weight, say_vibration
from rotorbal.notation.phasor import Vector, format_number
from rotorbal.workbook.job.pages.overall import overall_lines
from rotorbal.workbook.job.pages.pieces import in_whole_pieces
from rotorbal.workbook.job.pages.points_table import is_cancelled, largest_amplitude
from rotorbal.workbook.job.pages.six_point import six_point_lines
from rotorbal.workbook.job.understood import understood

NOT_MET = "LIMITS NOT MET. This is only the nearest answer: read the warning before fitting anything."
TRIM_NOT_NEEDED = "A further trim, which the Limits do not need"

ADD_RUN = 'Press "Add run with the fitted weights"'

MOVE_VERBS = {"Move from": "move", "Slide from": "slide"}
"""The actions that start a move, with their verbs. The next step of the work order says where the weight goes."""

_MOST_HOLES_LISTED = 10
_MOST_STANDING_LISTED = 3
_MOST_SPEEDS_LISTED = 6
_ALL_DIGITS = 8
"""For numbers that are rounded already."""


def page_title(title: str, job: Job) -> str:
    """The title, followed by the machine's name if it has one."""
    if job.machine:
        return f"{title} – {job.machine}"
    return title


def speed_title(speed: str) -> str:
    """A point's Speed, with "rpm" after it if it is a bare number."""
    if speed.replace(".", "", 1).isdigit():
        return f"{speed} rpm"
    return speed


def capitalised(text: str) -> str:
    """With a capital first letter. Unlike `str.capitalize`, it leaves the names in the text alone."""
    return text[0].upper() + text[1:]


def has_limits(job: Job) -> bool:
    """Whether any point in use has a Limit."""
    return any(point.use and point.limit for point in job.points)


def steps_on(plane: Plane, steps: Iterable[WorkOrderStep]) -> list[WorkOrderStep]:
    return [step for step in steps if step.weight.plane == plane.name]


def before_and_after(result: Result) -> tuple[dict[str, Vector], dict[str, Vector]]:
    """The vibration by point as the rotor stands, and as predicted with the weights that will really go on."""
    solved = working(result)
    return solved.ideal.residuals(0 * solved.installed), solved.ideal.residuals(solved.installed)


def is_finished(result: Result) -> bool:
    """Whether a check run has shown that there is nothing left to do."""
    solved = working(result)
    return result.status == "ok" and finished(solved.ideal, solved.trust.check_run)


def summary(result: Result, reading: Sequence[str] = ()) -> str:
    """The whole answer as text, for the command line and the add-in's messages."""
    lines = []
    if result.status == "infeasible":
        lines.append(NOT_MET)
    lines += [*decision(result), on_rotor(result), *prospects(result), understood(result.job), *reading]
    warnings = result_warnings(result, is_finished(result))
    lines += [f"Warning ({notice.code}): {notice.message}" for notice in warnings]
    return "\n".join(lines)


def result_warnings(result: Result, done: bool) -> list[Notice]:
    """Each warning once: first the likely causes, then those about the answer, then the many there may be about cells.

    A typing slip or a model that awaits calibration may be the cause of the rest, and costs no run to mend.
    """
    shown = list(dict.fromkeys(result.warnings))
    if done:  # no further weights go on, so neither their chance nor their fit to the holes matters
        about_fit = result.fit.warnings if result.fit else ()
        shown = [each for each in shown if severity_of(each) is not Severity.LOW_CHANCE and each not in about_fit]
    about_cells = set(result.job.warnings)

    def rank(notice: Notice) -> tuple[bool, bool, bool]:
        is_about_cells = notice in about_cells
        is_about_model = is_about_cells and notice.code == "doubtful-coefficients"
        return notice.code != "doubtful-entry", not is_about_model, is_about_cells

    return sorted(shown, key=rank)


def waiting_check(job: Job) -> Run | None:
    """The last run, if the answer counts its weights as on the rotor and it has no readings."""
    last = job.runs[-1]
    stays_on = last.left_on or job.weights_entered_as == "total on rotor"
    if last.use and last.weights and stays_on and not last.readings:
        return last
    return None


def measure_first(job: Job) -> str:
    """A reminder that the answer comes on top of weights that are not yet measured. Blank if it does not."""
    waiting = waiting_check(job)
    if waiting is None:
        return ""
    return f"{waiting.name} has no readings yet. Fit its weights, as Runs lists them, and measure before you add more."


def decision(result: Result) -> list[str]:
    """One line for each plane: the instructions, or that the job is finished."""
    check = working(result).trust.check_run
    if not (check and is_finished(result)):
        return instructions(result)
    first, *others = [f"Leave {plane_title(plane.name)} as it is." for plane in result.job.planes]
    return [f"Finished: {check.run} was within every Limit. {first}", *others]


def instructions(result: Result) -> list[str]:
    """One line for each plane. The first starts with the state of the rotor, the commonest thing to get wrong."""
    job = result.job
    steps = working(result).work
    first, *others = [_plane_instruction(job, plane, steps_on(plane, steps)) for plane in job.planes]
    return [f"{_starting_state(job)}, {first}.", *(f"{capitalised(line)}." for line in others)]


def _starting_state(job: Job) -> str:
    """Which of the runs' weights must be on the rotor before the work starts."""
    weighted_runs = [run for run in job.runs if run.weights]
    if not weighted_runs:
        return "With the rotor as found"
    if job.weights_entered_as == "total on rotor":
        last = job.runs[-1]
        if last.weights:
            return f"With the weights of {last.name} on the rotor"
        return "With all trial weights removed"
    removed = [run.name for run in weighted_runs if not run.left_on]
    left_on = [run.name for run in weighted_runs if run.left_on]
    states = []
    if removed:
        states.append(f"{listed(removed, 5)} removed")
    if left_on:
        states.append(f"{listed(left_on, 5)} left on")
    return f"With {', and '.join(states)}"


def rotor_state(job: Job) -> str:
    """What must be on the rotor before the next weights go on, as things to do."""
    sentences = []
    weighted_runs = [run for run in job.runs if run.weights]
    if job.weights_entered_as == "added":
        removed = [run.name for run in weighted_runs if not run.left_on]
        if removed:
            sentences.append(f"The weights of {listed(removed, 5)} must be off.")
    elif weighted_runs:
        sentences.append(f"Take off any trial weight that {job.runs[-1].name} does not list.")
    standing = [say_run_weight(job, weight, weight.plane) for weight in standing_weights(job)]
    if len(standing) > _MOST_STANDING_LISTED:
        sentences.append(f"The {len(standing)} weights {_sources(job)} must be on.")
    elif standing:
        sentences.append(f"These must be on: {listed(standing)}.")
    else:
        sentences.append("The rotor must be as it was found.")
    return " ".join(sentences)


def _sources(job: Job) -> str:
    """Where the weights that stand on the rotor are listed, such as "of On rotor and Check"."""
    runs = [run for run in job.runs if run.left_on]
    if job.weights_entered_as == "total on rotor":
        runs = list(job.runs[-1:])
    names = [run.name for run in runs if run.weights]
    if as_found(job):
        names.insert(0, "On rotor")
    return f"of {listed(names, 5)}"


def weight_lines(job: Job, steps: Sequence[WorkOrderStep]) -> list[str]:
    """A line for each weight, such as "Plane Fan: add 25 g on blade 3 (60°)"."""
    lines = []
    for plane in job.planes:
        own = [_with_radius(plane, step) for step in steps_on(plane, steps)]
        for phrase, count in Counter(_change_phrases(job, plane, own)).items():
            line = f"{capitalised(plane_title(plane.name))}: {phrase}"
            if count > 1:
                line += f" × {count} weights"
            lines.append(line)
    return lines


def _with_radius(plane: Plane, step: WorkOrderStep) -> WorkOrderStep:
    """The step with its radius stated if the plane has two, and otherwise only if it has one of its own."""
    radius = step.weight.radius or plane.correction_radius
    if not plane.correction_radius and radius == plane.radius:
        radius = None
    return step._replace(weight=replace(step.weight, radius=radius))


def _plane_instruction(job: Job, plane: Plane, steps: Sequence[WorkOrderStep]) -> str:
    """What to do to one plane, as a clause."""
    title = plane_title(plane.name)
    if not steps:
        if plane.use:
            return f"leave {title} as it is"
        return f"leave {title} as it is (not used)"
    if plane.correction_radius:
        title += f", at radius {plane.correction_radius:g} {job.length_unit}"
    if all(step.action in ("Put on", "Remove") for step in steps):
        clause = _new_weights_instruction(job, plane, title, steps)
    else:
        changes = _change_phrases(job, plane, steps)
        if len(changes) > _MOST_HOLES_LISTED:
            return f"make the {len(changes)} changes listed on the Fitting sheet to {title}"
        clause = f"on {title}: {'; '.join(changes)}, angles {job.weight_direction}"
    return ". ".join(filter(None, [clause, in_whole_pieces(job, plane, steps)]))


def _new_weights_instruction(job: Job, plane: Plane, title: str, steps: Sequence[WorkOrderStep]) -> str:
    """The clause for a plane that only gets new weights or new cuts."""
    if plane.correction == "remove":
        verb = "remove"
        noun = "cut"
        place = f"from {title}"
    else:
        verb = "add"
        noun = "weight"
        place = f"to {title}"
    if plane.drill_diameter:
        place += f", with a {plane.drill_diameter:g} {job.length_unit} drill"

    if plane.holes is None and len(steps) == 1:
        step = steps[0]
        angle = format_number(step.weight.angle, _ALL_DIGITS)
        clause = f"{verb} {_mass(job, step)} at {angle}° {job.weight_direction} {place}"
        if step.depth:
            clause += f", {say_depth(job, step.depth)}"
        return clause
    if len(set(steps)) > _MOST_HOLES_LISTED:
        return f"{verb} the {counted(len(steps), noun)} listed on the Fitting sheet {place}"
    return f"{verb} {place}: {'; '.join(_phrases_by_mass(job, plane, steps))}, angles {job.weight_direction}"


def _phrases_by_mass(job: Job, plane: Plane, steps: Sequence[WorkOrderStep]) -> list[str]:
    """A phrase for each amount, such as "2 × 5 g in each of holes 3 (60°) and 4 (90°)"."""
    places_by_amount: dict[str, list[str]] = {}
    for step, count in Counter(steps).items():
        amount = _mass(job, step)
        if count > 1:
            amount = f"{count} × {amount}"
        if step.depth:
            amount += f" ({say_depth(job, step.depth)})"
        place = _angle(step)
        if step.hole:
            place = f"{step.hole} ({place})"
        places_by_amount.setdefault(amount, []).append(place)

    before_one = "at"
    before_several = "at each of"
    if plane.holes:
        before_one = f"{_preposition(plane)} {plane.hole_word}"
        before_several = f"{_preposition(plane)} each of {plane.hole_word}s"
    phrases = []
    for amount, places in places_by_amount.items():
        preposition = before_several if len(places) > 1 else before_one
        phrases.append(f"{amount} {preposition} {listed(places)}")
    return phrases


def _change_phrases(job: Job, plane: Plane, steps: Sequence[WorkOrderStep]) -> list[str]:
    """A phrase for each operation. A weight that comes off and goes back lighter is said to be cut."""
    remaining = list(steps)
    phrases = []
    while remaining:
        step = remaining.pop(0)
        weight = _mass(job, step) + say_own_radius(step.weight.radius, job.length_unit)
        lighter = _cut_down_to(plane, step, remaining)
        swapped_in = _swapped_for(plane, step, remaining)
        if swapped_in:
            remaining.remove(swapped_in)
            phrases.append(f"replace the {weight} {_in_place(plane, step)} with {_mass(job, swapped_in)}")
        elif lighter:
            remaining.remove(lighter)
            phrases.append(f"cut the {weight} {_in_place(plane, step)} to {_mass(job, lighter)}")
        elif step.action in MOVE_VERBS:
            destination = remaining.pop(0)
            phrases.append(
                f"{MOVE_VERBS[step.action]} {weight} from {_place(plane, step)} to {_place(plane, destination)}"
            )
        elif step.action == "Put on":
            phrases.append(f"add {weight} {_in_place(plane, step)}")
        elif step.action == "Remove":
            phrases.append(f"remove {weight} {_in_place(plane, step)}{_drilling(job, plane, step)}")
        else:
            phrases.append(f"take off {weight} {_in_place(plane, step)}")
    return phrases


def _drilling(job: Job, plane: Plane, step: WorkOrderStep) -> str:
    if not step.depth:
        return ""
    return f", {say_depth(job, step.depth)} with a {plane.drill_diameter:g} {job.length_unit} drill"


def _swapped_for(plane: Plane, step: WorkOrderStep, later: Sequence[WorkOrderStep]) -> WorkOrderStep | None:
    """Under Swap, the later step that puts a new weight in the hole from which this one takes a weight."""
    if step.action != "Take off" or plane.old_weights != "swap":
        return None
    return next((other for other in later if other.action == "Put on" and other.hole == step.hole), None)


def _cut_down_to(plane: Plane, step: WorkOrderStep, later: Sequence[WorkOrderStep]) -> WorkOrderStep | None:
    """The later step that puts a lighter weight where this one takes a weight off, if a cut can do both."""
    if step.action != "Take off" or plane.weight_sizes or step.weight.radius:
        return None
    for other in later:
        replaces_it = other.action == "Put on" and other.weight.angle == step.weight.angle
        if replaces_it and other.weight.mass < -step.weight.mass:
            return other
    return None


def _mass(job: Job, step: WorkOrderStep) -> str:
    return say_mass(abs(step.weight.mass), job.mass_unit, _ALL_DIGITS)


def _angle(step: WorkOrderStep) -> str:
    """To one decimal for a hole, whose number fixes the place, and otherwise in full."""
    places = 1 if step.hole else 5
    return f"{format_number(round(step.weight.angle, places), _ALL_DIGITS)}°"


def _place(plane: Plane, step: WorkOrderStep) -> str:
    if step.hole:
        return f"{plane.hole_word} {step.hole} ({_angle(step)})"
    return _angle(step)


def _in_place(plane: Plane, step: WorkOrderStep) -> str:
    if step.hole:
        return f"{_preposition(plane)} {_place(plane, step)}"
    return f"at {_place(plane, step)}"


def _preposition(plane: Plane) -> str:
    return "on" if plane.hole_word == "blade" else "in"


def say_depth(job: Job, depth: float) -> str:
    return f"{format_number(depth)} {job.length_unit} deep"


def say_run_weight(job: Job, weight: Weight, plane: str = "") -> str:
    """A weight of Runs or of On rotor, in the job's units. It names `plane`, if that is given."""
    return say_typed_weight(
        weight.mass, job.mass_unit, weight.angle, plane=plane, radius=weight.radius, length_unit=job.length_unit
    )


def on_rotor(result: Result) -> str:
    """What the answer assumes is on the rotor already."""
    weights = working(result).ideal.log.on_rotor
    if not weights:
        return "This assumes that no trial weight is on the rotor."
    items = [say_run_weight(result.job, weight, weight.plane) for weight in weights]
    changes_old_weights = result.fit and (result.fit.slide or any(result.fit.take_off.values()))
    if changes_old_weights:
        return f"This assumes that these are on the rotor now: {listed(items, 30)}."
    return f"This assumes that these stay on the rotor: {listed(items, 30)}."


def prospects(result: Result) -> list[str]:
    """What to expect of the correction, or what was read on a finished job."""
    trust = working(result).trust
    if trust.check_run and is_finished(result):
        return [_as_left(result, trust.check_run), *overall_lines(result, done=True)]
    lines = [measure_first(result.job), *six_point_lines(result), odds(result), outlook(result)]
    lines += [*overall_lines(result), *trust.remarks]
    return [line for line in lines if line]


def _as_left(result: Result, check: CheckRun) -> str:
    """The largest vibration of a finished job, and what its Limits did not judge."""
    job = result.job
    used = [point for point in job.points if point.use]
    largest = max(abs(check.measured[point.name]) for point in used)
    text = f"Largest vibration as left {say_vibration(largest, job.vibration_unit)}, measured."
    without_limit = [point.name for point in used if point.limit is None]
    if without_limit:
        text += f" There is no Limit at {listed(without_limit, 4)}: judge that vibration yourself."
    # The Limits are on vibration alone, and whoever signs must not miss a grade that was asked for.
    over_grade = planes_over_grade(result)
    if over_grade:
        text += f" The residual unbalance is over what the Balance grade permits on {listed(over_grade, 4)}."
    return text


def planes_over_grade(result: Result) -> list[str]:
    """The titles of the planes that are over the Balance grade: as left in a finished job, or else as predicted."""
    done = is_finished(result)
    titles = []
    for row in working(result).trust.unbalance:
        unbalance = row.now if done else row.after
        if row.iso and unbalance.verdict(row.iso) == "over":
            titles.append(plane_title(row.plane))
    return titles


def outlook(result: Result) -> str:
    """The largest vibration now and afterwards: of all the points, of the critical ones, and at each speed."""
    job = result.job
    solved = working(result)
    before, after = before_and_after(result)
    used = [point for point in job.points if point.use and point.name in after]
    ranges = solved.trust.residual_ranges
    level = largest_amplitude(before)
    changes = []
    has_bound = False
    for label, points in _point_groups(used).items():
        now = max(abs(before[point.name]) for point in points)
        predicted = max(abs(after[point.name]) for point in points)
        upper_bound = max((ranges[point.name].high for point in points if point.name in ranges), default=0.0)
        has_bound |= upper_bound > 2 * predicted
        changes.append(f"{label} {format_number(now)} → {_prediction(predicted, upper_bound, level)}")
    text = f"{'; '.join(changes)} {job.vibration_unit}, predicted."
    if has_bound:
        text += ' "At most" is true 95 times in 100.'
    used_names = {point.name for point in used}
    estimated = [name for name in solved.ideal.estimated if name in used_names]
    if estimated:
        text += f" Before is an estimate, not a reading, at {listed(estimated, 4)}."
    return text


def _point_groups(points: list[Point]) -> dict[str, list[Point]]:
    """The groups whose largest vibration is worth stating, by the words that introduce them. None is empty."""
    groups = {"Largest vibration": points, "at the critical points": [point for point in points if point.critical]}
    speeds = dict.fromkeys(point.speed for point in points)
    if 1 < len(speeds) <= _MOST_SPEEDS_LISTED:
        for speed in filter(None, speeds):
            groups[f"at {speed_title(speed)}"] = [point for point in points if point.speed == speed]
    return {label: group for label, group in groups.items() if group}


def _prediction(predicted: float, upper_bound: float, level: float) -> str:
    """A predicted amplitude, with its 95% upper bound wherever the number alone would promise too much."""
    bound = f"at most {format_number(upper_bound, 2)}"
    if is_cancelled(predicted, level):
        return bound if upper_bound else "0"
    if upper_bound > 2 * predicted:
        return f"{format_number(predicted)} ({bound})"
    return format_number(predicted)


def odds(result: Result) -> str:
    """The chance of meeting the Limits, and what the margin for it costs. Blank without a Limit."""
    job = result.job
    ideal = working(result).ideal
    trust = working(result).trust
    if trust.chance is None:
        return ""
    chance = f"The chance of meeting every Limit is {say_chance(trust.chance)}."
    margin = trust.margin
    if margin is None:
        return chance
    if (margin.plain == ideal.optimum.correction).all():
        return f"{chance} The Confidence did not change the ideal weights."
    with_margin = describe(ideal, "", ideal.optimum.correction)
    without = describe(ideal, "", margin.plain)
    caveat = ", before fitting to the holes" if result.fit else ""
    return (
        f"{chance} The margin costs this: the ideal weights leave "
        f"{say_vibration(with_margin.largest, job.vibration_unit)} instead of {format_number(without.largest)} at the "
        f"points minimised, and weigh {say_mass(with_margin.total_mass, job.mass_unit)} instead of "
        f"{format_number(without.total_mass)}. Without it the chance is {say_chance(margin.plain_chance)}{caveat}."
    )
