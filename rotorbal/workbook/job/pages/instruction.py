"""The answer in words: what must be on the rotor, and what to do to each plane."""

from collections import Counter
from collections.abc import Iterable, Sequence

from rotorbal.balance.job import Job, Plane, Point, Weight
from rotorbal.balance.solve import Result, working
from rotorbal.balance.trust.check_run import finished
from rotorbal.balance.trust.comparison import describe
from rotorbal.balance.trust.words import say_chance, say_mass, say_vibration
from rotorbal.balance.work_order import WorkOrderStep, work_order
from rotorbal.errors import Notice
from rotorbal.messages.english import counted, listed, plane_title
from rotorbal.notation.phasor import format_number
from rotorbal.workbook.job.understood import understood

NOT_MET = "LIMITS NOT MET. This is only the nearest answer: read the warning before fitting anything."

_MOST_HOLES_LISTED = 10
ALL_DIGITS = 8
"""For numbers that are rounded already."""


def cancels(predicted: float, largest: float) -> bool:
    """Whether next to nothing is left on paper, which no machine will do. The range then says more than the number."""
    return predicted < 1e-3 * largest


def instructions(result: Result) -> list[str]:
    """One line for each plane. The first starts with the state of the rotor, the commonest thing to get wrong."""
    steps, job = work_order(working(result).ideal, result.fit), result.job
    first, *others = (_action(job, plane, [s for s in steps if s.weight.plane == plane.name]) for plane in job.planes)
    return [f"{_state(result.job)}, {first}.", *(f"{line[0].upper()}{line[1:]}." for line in others)]


def is_finished(result: Result) -> bool:
    return result.status == "ok" and finished(working(result).ideal, working(result).trust.check_run)


def decision(result: Result) -> list[str]:
    """The instructions, unless a check run has shown that there is nothing left to do."""
    check = working(result).trust.check_run
    if not (check and is_finished(result)):
        return instructions(result)
    first, *others = (f"Leave {plane_title(plane.name)} as it is." for plane in result.job.planes)
    return [f"Finished: {check.run} was within every Limit. {first}", *others]


def standing_warnings(result: Result) -> list[Notice]:
    return most_pressing(result.job, result.warnings, is_finished(result))


def most_pressing(job: Job, warnings: Iterable[Notice], done: bool) -> list[Notice]:
    """Those about the answer come before the many that cells may earn. A finished job has no chance to worry about."""
    standing = [notice for notice in dict.fromkeys(warnings) if not (done and notice.code == "low-chance")]
    return sorted(standing, key=set(job.warnings).__contains__)


def prospects(result: Result) -> list[str]:
    """What to expect of the correction, or what was read on a finished job."""
    job, trust = result.job, working(result).trust
    if not (trust.check_run and is_finished(result)):
        return [*filter(None, [odds(result), outlook(result), *trust.remarks])]
    used, read = [point for point in job.points if point.use], trust.check_run.measured
    largest = max(abs(read[point.name]) for point in used)
    unjudged = [point.name for point in used if point.limit is None]
    rest = f" There is no Limit at {listed(unjudged, 4)}: judge that vibration yourself." if unjudged else ""
    # The Limits are on vibration alone, and whoever signs must not miss a grade that was asked for.
    if over := [plane_title(row.plane) for row in trust.unbalance if row.iso and row.now.verdict(row.iso) == "over"]:
        rest += f" The residual unbalance is over what the Balance grade permits on {listed(over, 4)}."
    return [f"Largest vibration as left {say_vibration(job, largest)}, measured.{rest}"]


def _state(job: Job) -> str:
    loaded = [run for run in job.runs if run.weights]
    if not loaded:
        return "With the rotor as found"
    if job.weights_entered_as == "total on rotor":
        last = job.runs[-1]
        return f"With the weights of {last.name} on the rotor" if last.weights else "With all trial weights removed"
    removed, kept = ([run.name for run in loaded if run.left_on is left] for left in (False, True))
    states = [f"{listed(names, 5)} {state}" for names, state in ((removed, "removed"), (kept, "left on")) if names]
    return f"With {', and '.join(states)}"


def _action(job: Job, plane: Plane, steps: Sequence[WorkOrderStep]) -> str:
    title = plane_title(plane.name)
    if not steps:
        return f"leave {title} as it is{'' if plane.use else ' (not used)'}"
    radius = f", at radius {plane.correction_radius:g} {job.length_unit}" if plane.correction_radius else ""
    if any(step.action not in ("Put on", "Remove") for step in steps):
        changes = _changes(job, plane, steps)
        if len(changes) > _MOST_HOLES_LISTED:
            return f"make the {len(changes)} changes listed on the Fitting sheet to {title}{radius}"
        return f"on {title}{radius}: {'; '.join(changes)}, angles {job.weight_direction}"
    verb, place = ("remove", f"from {title}") if plane.correction == "remove" else ("add", f"to {title}")
    drill = f", with a {plane.drill_diameter:g} {job.length_unit} drill" if plane.drill_diameter else ""
    if plane.holes is None and len(steps) == 1:
        size, where = (format_number(n, ALL_DIGITS) for n in (abs(steps[0].weight.mass), steps[0].weight.angle))
        drill += _deep(job, steps[0], ", {}")
        return f"{verb} {size} {job.mass_unit} at {where}° {job.weight_direction} {place}{radius}{drill}"
    if len(groups := Counter(steps)) > _MOST_HOLES_LISTED:
        things = counted(len(steps), "cut" if plane.correction == "remove" else "weight")
        return f"{verb} the {things} listed on the Fitting sheet {place}{radius}{drill}"
    by_mass: dict[str, list[str]] = {}
    for step, count in groups.items():
        amount = f"{f'{count} × ' if count > 1 else ''}{_mass(job, step)}{_deep(job, step, ' ({})')}"
        by_mass.setdefault(amount, []).append(f"{step.hole} ({_angle(step)})" if step.hole else _angle(step))
    one, several = ("in hole", "in each of holes") if plane.holes else ("at", "at each of")
    parts = [f"{amount} {several if len(holes) > 1 else one} {listed(holes)}" for amount, holes in by_mass.items()]
    return f"{verb} {place}{radius}{drill}: {'; '.join(parts)}, angles {job.weight_direction}"


def _changes(job: Job, plane: Plane, steps: Sequence[WorkOrderStep]) -> list[str]:
    """A phrase for each operation. A weight that comes off and goes back lighter is cut."""
    left, phrases = list(steps), []
    while left:
        step = left.pop(0)
        weight = f"{_mass(job, step)}{own_radius(job, step.weight)}"
        lighter = [
            other
            for other in left
            if (step.action, other.action, other.weight.angle) == ("Take off", "Put on", step.weight.angle)
            and other.weight.mass < -step.weight.mass
        ]
        if lighter and not plane.weight_sizes and not step.weight.radius:
            left.remove(lighter[0])
            phrases.append(f"cut the {weight} {_where(step)} to {_mass(job, lighter[0])}")
        elif step.action.endswith("from"):
            phrases.append(f"{step.action.split()[0].lower()} {weight} from {_spot(step)} to {_spot(left.pop(0))}")
        else:
            phrases.append(f"{'add' if step.action == 'Put on' else 'take off'} {weight} {_where(step)}")
    return phrases


def _mass(job: Job, step: WorkOrderStep) -> str:
    return f"{format_number(abs(step.weight.mass), ALL_DIGITS)} {job.mass_unit}"


def _angle(step: WorkOrderStep) -> str:
    return f"{format_number(round(step.weight.angle, 1 if step.hole else 5), ALL_DIGITS)}°"


def _spot(step: WorkOrderStep) -> str:
    return f"hole {step.hole} ({_angle(step)})" if step.hole else _angle(step)


def _where(step: WorkOrderStep) -> str:
    return f"{'in' if step.hole else 'at'} {_spot(step)}"


def _deep(job: Job, step: WorkOrderStep, frame: str) -> str:
    return frame.format(f"{format_number(step.depth)} {job.length_unit} deep") if step.depth else ""


def own_radius(job: Job, weight: Weight) -> str:
    return f" (radius {weight.radius:g} {job.length_unit})" if weight.radius else ""


def say_weight(job: Job, weight: Weight) -> str:
    return (
        f"{format_number(abs(weight.mass), 5)} {job.mass_unit}{' removed' if weight.mass < 0 else ''} at "
        f"{format_number(round(weight.angle % 360, 1), 4)}° on {plane_title(weight.plane)}{own_radius(job, weight)}"
    )


def on_rotor(result: Result) -> str:
    """What the answer assumes is on the rotor already."""
    job, weights = result.job, working(result).ideal.log.on_rotor
    if not weights:
        return "This assumes that no trial weight is on the rotor."
    items = [say_weight(job, weight) for weight in weights]
    changed = result.fit and (result.fit.slide or any(result.fit.take_off.values()))
    return f"This assumes that these {'are on the rotor now' if changed else 'stay on the rotor'}: {listed(items, 30)}."


def outlook(result: Result) -> str:
    """The largest vibration now and afterwards."""
    job, steps = result.job, working(result)
    before, after = steps.ideal.residuals(0 * steps.installed), steps.ideal.residuals(steps.installed)
    used = [point for point in job.points if point.use and point.name in after]
    groups = {"Largest vibration": used, "at the critical points": [point for point in used if point.critical]}
    speeds = dict.fromkeys(point.speed for point in used)
    if 1 < len(speeds) <= 6:
        groups |= {f"at {speed_title(speed)}": [p for p in used if p.speed == speed] for speed in speeds if speed}
    level = max(map(abs, before.values()), default=0.0)

    def predicted(points: Sequence[Point]) -> str:
        largest, ranges = max(abs(after[p.name]) for p in points), steps.trust.residual_ranges
        high = max((ranges[p.name].high for p in points if p.name in ranges), default=0.0)
        reach = f"a 95% range of up to {format_number(high, 2)}"
        if cancels(largest, level):
            return reach if high else "0"
        # A prediction far below its range would promise too much by itself.
        return format_number(largest) + f", with {reach}" * (high > 2 * largest)

    changes = [
        f"{label} {format_number(max(abs(before[p.name]) for p in points))} → {predicted(points)}"
        for label, points in groups.items()
        if points
    ]
    unread = [name for name in steps.ideal.estimated if name in {point.name for point in used}]
    estimate = f" Before is an estimate, not a reading, at {listed(unread, 4)}." if unread else ""
    return f"{'; '.join(changes)} {job.vibration_unit}, predicted.{estimate}"


def odds(result: Result) -> str:
    """The chance of meeting the Limits, and what the margin for it costs. Blank without a Limit."""
    job, steps = result.job, working(result)
    if steps.trust.chance is None:
        return ""
    words, margin = f"The chance of meeting every Limit is {say_chance(steps.trust.chance)}.", steps.trust.margin
    if margin is None:
        return words
    if (margin.plain == steps.ideal.optimum.correction).all():
        return f"{words} The Confidence did not change the ideal weights."
    aimed, plain = (describe(steps.ideal, "", each) for each in (steps.ideal.optimum.correction, margin.plain))
    return (
        f"{words} The margin costs this: the ideal weights leave {say_vibration(job, aimed.largest)} instead of "
        f"{format_number(plain.largest)} at the points minimised, and weigh {say_mass(job, aimed.total_mass)} instead "
        f"of {format_number(plain.total_mass)}. Without it the chance is {say_chance(margin.plain_chance)}"
        f"{', before fitting to the holes' if result.fit else ''}."
    )


def speed_title(speed: str) -> str:
    return f"{speed} rpm" if speed.replace(".", "", 1).isdigit() else speed


def summary(result: Result) -> str:
    """For the command line and the add-in's messages."""
    lines = [NOT_MET] if result.status == "infeasible" else []
    lines += [*decision(result), on_rotor(result), *prospects(result), understood(result.job)]
    return "\n".join([*lines, *(f"Warning ({notice.code}): {notice.message}" for notice in standing_warnings(result))])
