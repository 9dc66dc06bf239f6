"""The answer in words: what must be on the rotor, and what to do to each plane."""

from collections import Counter
from collections.abc import Sequence

from rotorbal.balance.fit import Placement
from rotorbal.balance.job import Job, Plane, Weight
from rotorbal.balance.printed import printed_weights
from rotorbal.balance.solve import Result, working
from rotorbal.balance.trust.comparison import describe
from rotorbal.balance.trust.words import say_chance, say_mass, say_vibration
from rotorbal.phasor import format_number
from rotorbal.words import counted, listed, plane_title
from rotorbal.workbook.job.understood import understood

NOT_MET = "LIMITS NOT MET. This is only the nearest answer: read the warning before fitting anything."

_MOST_HOLES_LISTED = 10
ALL_DIGITS = 8
"""For numbers that are rounded already."""


def instructions(result: Result) -> list[str]:
    """One line for each plane. The first starts with the state of the rotor, the commonest thing to get wrong."""
    printed, placements = printed_weights(working(result).ideal, result.fit), result.fit.weights if result.fit else {}
    first, *others = (
        _action(
            result.job, plane, [weight for weight in printed if weight.plane == plane.name], placements.get(plane.name)
        )
        for plane in result.job.planes
    )
    return [f"{_state(result.job)}, {first}.", *(f"{line[0].upper()}{line[1:]}." for line in others)]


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


def _action(job: Job, plane: Plane, weights: Sequence[Weight], placements: Sequence[Placement] | None) -> str:
    title = plane_title(plane.name)
    if not plane.use:
        return f"leave {title} as it is (not used)"
    if not weights:
        return f"leave {title} as it is"
    radius = f", at radius {plane.correction_radius:g} {job.length_unit}" if plane.correction_radius else ""
    verb, place = ("remove", f"from {title}") if plane.correction == "remove" else ("add", f"to {title}")
    if placements is None:
        size, where = (format_number(number, ALL_DIGITS) for number in (abs(weights[0].mass), weights[0].angle))
        return f"{verb} {size} {job.mass_unit} at {where}° {job.weight_direction} {place}{radius}"
    groups = Counter((placed.hole, placed.angle, abs(w.mass)) for placed, w in zip(placements, weights, strict=True))
    if len(groups) > _MOST_HOLES_LISTED:
        return f"{verb} the {counted(len(placements), 'weight')} listed on the Fitting sheet {place}{radius}"
    by_mass: dict[str, list[str]] = {}
    for (hole, angle, mass), count in groups.items():
        amount = f"{f'{count} × ' if count > 1 else ''}{format_number(mass, 6 if plane.weight_sizes else ALL_DIGITS)}"
        by_mass.setdefault(amount, []).append(f"{hole} ({format_number(round(angle, 1), 4)}°)")
    parts = [
        f"{amount} {job.mass_unit} {'in each of holes' if len(holes) > 1 else 'in hole'} {listed(holes)}"
        for amount, holes in by_mass.items()
    ]
    return f"{verb} {place}{radius}: {'; '.join(parts)}, angles {job.weight_direction}"


def own_radius(job: Job, weight: Weight) -> str:
    return f" (radius {weight.radius:g} {job.length_unit})" if weight.radius else ""


def on_rotor(result: Result) -> str:
    """What the answer assumes is on the rotor already."""
    job, weights = result.job, working(result).ideal.log.on_rotor
    if not weights:
        return "This assumes that no trial weight is on the rotor."
    items = [
        f"{format_number(abs(w.mass), 5)} {job.mass_unit}{' removed' if w.mass < 0 else ''} at "
        f"{format_number(round(w.angle % 360, 1), 4)}° on {plane_title(w.plane)}{own_radius(job, w)}"
        for w in weights
    ]
    return f"This assumes that these stay on the rotor: {listed(items, 30)}."


def outlook(result: Result) -> str:
    """The largest vibration now and afterwards."""
    job, steps = result.job, working(result)
    before, after = steps.ideal.residuals(0 * steps.installed), steps.ideal.residuals(steps.installed)
    used = [point for point in job.points if point.use and point.name in after]
    groups = {"Largest vibration": used, "at the critical points": [point for point in used if point.critical]}
    speeds = dict.fromkeys(point.speed for point in used)
    if 1 < len(speeds) <= 6:
        groups |= {f"at {speed_title(speed)}": [p for p in used if p.speed == speed] for speed in speeds if speed}
    changes = [
        f"{label} {format_number(max(abs(before[p.name]) for p in points))} → "
        f"{format_number(max(abs(after[p.name]) for p in points))}"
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
        f"of {format_number(plain.total_mass)}. Without it the chance is {say_chance(margin.plain_chance)}."
    )


def speed_title(speed: str) -> str:
    return f"{speed} rpm" if speed.replace(".", "", 1).isdigit() else speed


def summary(result: Result) -> str:
    """For the command line and the add-in's messages."""
    lines = [NOT_MET] if result.status == "infeasible" else []
    lines += [*instructions(result), on_rotor(result), outlook(result), odds(result), *working(result).trust.remarks]
    lines = [*filter(None, lines), understood(result.job)]
    return "\n".join([*lines, *(f"Warning ({notice.code}): {notice.message}" for notice in result.warnings)])
