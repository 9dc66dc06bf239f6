"""What makes a job impossible, whether it came from a workbook or from Python."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import Field, fields
from typing import Any, Literal, get_args, get_origin

from rotorbal.balance.combinations import PlaneProblems, attribute_label, combination_faults
from rotorbal.balance.job import Job, Plane, Point, Weight
from rotorbal.balance.shares import unbalance_shares
from rotorbal.errors import Fault, InputError, RunNeeded, Subject
from rotorbal.notation.phasor import LARGEST
from rotorbal.notation.units import parse_unit

MAX_POINTS = 2000
MAX_PLANES = 50
MAX_RUNS = 200
MAX_HOLES = 720
MAX_SIZES = 50
MAX_PER_HOLE = 20

_POSITIVE = {
    "limit",
    "radius",
    "correction_radius",
    "max_holes",
    "max_per_hole",
    "max_hole_mass",
    "max_total_mass",
    "sector",
    "rotor_mass",
    "service_speed",
    "balance_grade",
    "confidence",
    "weight_budget",
    "drill_diameter",
    "density",
    "max_depth",
    "point_angle",
    "journal_load",
}
_NOT_NEGATIVE = {
    "importance",
    "max_weight",
    "fit_tolerance",
    "amplitude_uncertainty",
    "phase_uncertainty",
    "repeatability",
    "influence_uncertainty",
}
_AT_MOST = {
    "max_per_hole": MAX_PER_HOLE,
    "sector": 180,
    "amplitude_uncertainty": 1,
    "phase_uncertainty": 90,
    "point_angle": 180,
}
_MOST_PERCENT = {"confidence": 99.9, "influence_uncertainty": 300}
_SMALLEST = 1 / LARGEST
_FIRST_STEPS = {
    "plane": "Name the planes under Weights.",
    "point": "Name the points under Readings.",
    "run": "Run the machine as found, and type its readings in the first run, such as 11.8∠175.",
}


def check_job(job: Job) -> None:
    """Raise an InputError that lists everything wrong with the job."""
    faults = size_faults(len(job.points), len(job.planes), len(job.runs)) or job_faults(job)
    if faults:
        raise InputError(faults)


def size_faults(points: int, planes: int, runs: int) -> list[Fault]:
    """A fault for each count that is more than a job may have."""
    sizes = ((points, MAX_POINTS, "points"), (planes, MAX_PLANES, "planes"), (runs, MAX_RUNS, "runs"))
    return [
        Fault(f"the job has {count:,} {what}, and the most allowed is {most:,}. Split the job.", ("runs",))
        for count, most, what in sizes
        if count > most
    ]


def job_faults(job: Job) -> list[Fault]:
    """Everything wrong with a job. Combinations of settings are judged only once each is valid alone."""
    faults = list(_single_faults(job))
    if faults:
        return faults
    return [*combination_faults(job), *_share_faults(job)]


def _is_positive(value: float) -> bool:
    """Whether a number is above zero, finite, and safe to divide by."""
    return _SMALLEST <= value <= LARGEST


def _share_faults(job: Job) -> Iterator[Fault]:
    """A fault if the planes' shares of the permitted unbalance are only partly given."""
    try:
        unbalance_shares(job)
    except InputError as error:
        without_load = [plane.name for plane in job.planes if not plane.journal_load]
        if len(without_load) < len(job.planes):
            yield Fault(str(error), ("plane", without_load[0], "journal_load"))
        else:
            yield Fault(str(error), ("job", "centre_of_mass"))


def _single_faults(job: Job) -> Iterator[Fault]:
    """The faults of each setting, name and value, taken alone."""
    yield from _setting_faults(job, ("job",), "")
    for kind in ("vibration", "mass", "length"):
        try:
            if not parse_unit(getattr(job, f"{kind}_unit"), kind).quantity:
                raise InputError("Vibration unit needs a unit before pp, pk or rms, such as µm pp.")
        except InputError as error:
            yield Fault(str(error), ("job", f"{kind}_unit"))
    for point in job.points:
        yield from _setting_faults(point, ("point", point.name), f" of point {point.name}")
    for plane in job.planes:
        yield from _setting_faults(plane, ("plane", plane.name), f" of plane {plane.name}")
        for attribute, problem in _plane_problems(plane):
            yield Fault(f"plane {plane.name} {problem}", ("plane", plane.name, attribute))
    yield from _run_faults(job)
    yield from _name_faults(job)
    yield from _importance_faults(job)
    yield from _value_faults(job)


def _setting_faults(owner: Job | Plane | Point, subject: Subject, whose: str) -> Iterator[Fault]:
    """A fault for each of the owner's settings that is outside its range or its choices."""
    for setting in fields(owner):
        problem = _setting_problem(setting, getattr(owner, setting.name))
        if problem:
            yield Fault(f"{attribute_label(setting.name)}{whose} {problem}", (*subject, setting.name))


def _setting_problem(setting: Field[Any], value: Any) -> str | None:
    """What is wrong with the value, in words that follow the setting's label."""
    name = setting.name
    if get_origin(setting.type) is Literal and value not in get_args(setting.type):
        return f"is {value}. Make it one of: {', '.join(get_args(setting.type))}."
    if value is None:
        return None
    if name in _POSITIVE and not _is_positive(value):
        return f"is {value}. Make it more than zero, or blank."
    if name in _NOT_NEGATIVE and not 0 <= value <= LARGEST:
        return f"is {value}. Make it zero or more, or blank."
    if name in _AT_MOST and value > _AT_MOST[name]:
        return f"is {value}. Make it at most {_AT_MOST[name]}."
    if name in _MOST_PERCENT and value > _MOST_PERCENT[name] / 100 + 1e-12:
        return f"is {100 * value:g}%. Make it at most {_MOST_PERCENT[name]:g}%."
    return None


def _has_valid_counts(plane: Plane) -> bool:
    """Whether each of the Weight sizes has a whole number, or None, as its count."""
    if len(plane.weight_counts) != len(plane.weight_sizes):
        return False
    counts = [count for count in plane.weight_counts if count is not None]
    return all(0 <= count <= LARGEST and count == int(count) for count in counts)


def _plane_problems(plane: Plane) -> PlaneProblems:
    """What is wrong with a plane's radii, Ratio, holes and sizes."""
    if plane.correction_radius and not plane.radius:
        yield "correction_radius", "has a Correction radius but no Radius. Give the Radius of the weights in Runs."
    if plane.weight_counts and not _has_valid_counts(plane):
        yield "weight_sizes", "needs a whole number, or none, as the count of each of its Weight sizes."
    if not _is_positive(abs(plane.ratio)):
        yield "ratio", "needs a Ratio that is not zero, such as 1∠0 or 1∠180. To give it nothing, set Use to no."
    if plane.holes is None:
        need_holes = ["weight_sizes", "blocked_holes", "max_hole_mass"]
        if plane.correction == "slide":
            need_holes.remove("weight_sizes")
        for attribute in need_holes:
            if getattr(plane, attribute):
                label = attribute_label(attribute)
                yield attribute, f"has {label} but no Holes. Give Holes (360 for a groove), or clear this."
        return
    count = len(plane.holes) if isinstance(plane.holes, Sequence) else plane.holes
    if not 1 <= count <= MAX_HOLES:
        yield "holes", f"has {count} holes. Give from 1 to {MAX_HOLES}, or leave Holes blank for any angle."
        return
    if isinstance(plane.holes, Sequence):
        yield from _hole_list_problems(plane, plane.holes)
    outside = [hole for hole in plane.blocked_holes if not 1 <= hole <= count]
    if outside:
        yield "blocked_holes", f"has no hole {outside[0]}. Its holes are numbered 1 to {count}."
    if len(plane.weight_sizes) > MAX_SIZES or not all(map(_is_positive, plane.weight_sizes)):
        yield "weight_sizes", f"needs Weight sizes that are more than zero, and at most {MAX_SIZES} of them."


def _hole_list_problems(plane: Plane, angles: Sequence[float]) -> PlaneProblems:
    """What is wrong with holes that are given as a list of angles."""
    distinct = {round(angle % 360, 6) % 360 for angle in angles if abs(angle) <= 720}
    if len(distinct) < len(angles):
        yield "holes", "lists an angle twice, or one beyond two turns. Give each hole once, from 0 to 360."
    if plane.first_hole and angles[0] % 360 not in (0, plane.first_hole % 360):
        yield "first_hole", f"lists hole 1 at {angles[0]:g}°, but its First hole differs. Clear First hole."
    if plane.numbering != "with weight angle":
        yield "numbering", "lists its holes, which are numbered in that order. List them from hole 1, and clear this."


def _run_faults(job: Job) -> Iterator[Fault]:
    """The faults in the runs' speeds, and in the radii of weights that have their own."""
    radii = {plane.name: plane.radius for plane in job.planes}
    for weight in job.on_rotor:
        if weight.radius is not None and not (_is_positive(weight.radius) and radii.get(weight.plane)):
            message = (
                f"a weight on plane {weight.plane} has its own radius. Make that and the plane's Radius more than zero."
            )
            yield Fault(message, ("plane", weight.plane, "on_rotor"))
    for run in job.runs:
        if run.speed is not None and not _is_positive(run.speed):
            yield Fault(f"Speed of {run.name} is {run.speed:g}. Make it more than zero, or blank.", ("run", run.name))
        own_radii = [(weight.plane, weight.radius) for weight in run.weights if weight.radius is not None]
        for plane, radius in dict.fromkeys(own_radii):
            if not _is_positive(radius):
                yield Fault(f"Radius of {run.name} is {radius:g}. Make it more than zero, or blank.", ("run", run.name))
            elif plane in radii and not radii[plane]:
                message = f"{run.name} has a Radius, but plane {plane} has none to convert it to. Give it in Planes."
                yield Fault(message, ("plane", plane, "radius"))


def _name_faults(job: Job) -> Iterator[Fault]:
    """Repeated names, names that refer to nothing, and a job with no plane, point or run in use."""
    for kind, owners in (("plane", job.planes), ("point", job.points), ("run", job.runs)):
        for name, count in Counter(owner.name for owner in owners).items():
            if count > 1:
                yield Fault(f'{count} {kind}s are called "{name}". Give each its own name.', (kind, name))
        if not any(owner.use for owner in owners):
            way_out = _FIRST_STEPS[kind]
            if owners:
                way_out = "Set Use to yes for one."
            fault_type = RunNeeded if kind == "run" and not owners else Fault
            yield fault_type(f"the job has no {kind} to use. {way_out}", ("runs",))
    named_planes = {weight.plane for weight in _all_weights(job)}.union(*job.influence.values())
    named_points = set(job.influence).union(*(run.readings for run in job.runs), *(run.slow_roll for run in job.runs))
    unknown_names = {
        "plane": named_planes - {plane.name for plane in job.planes},
        "point": named_points - {point.name for point in job.points},
    }
    for kind, names in unknown_names.items():
        for name in sorted(names):
            yield Fault(f'the job has no {kind} "{name}". Add it to the {kind}s, or mend the name.', (kind, name))


def _importance_faults(job: Job) -> Iterator[Fault]:
    """A fault if the objective would be zero whatever the weights."""
    used = [point for point in job.points if point.use]
    scored = [point for point in used if point.critical] or used
    if scored and not any(point.importance for point in scored):
        message = "every point in the objective has Importance 0. Give one of them more."
        yield Fault(message, ("point", scored[0].name, "importance"))


def _all_weights(job: Job) -> list[Weight]:
    return [*job.what_if, *job.on_rotor, *(weight for run in job.runs for weight in run.weights)]


def _value_faults(job: Job) -> Iterator[Fault]:
    """A fault for each kind of vector that holds a NaN or a huge number."""
    groups: dict[str, Sequence[complex]] = {
        "readings": [value for run in job.runs for value in run.readings.values()],
        "influence coefficients": [value for row in job.influence.values() for value in row.values()],
        "weights": [value for weight in _all_weights(job) for value in (weight.mass, weight.angle)],
        "runouts": [point.runout for point in job.points],
        "slow-roll vectors": [value for run in job.runs for value in run.slow_roll.values()],
    }
    for what, values in groups.items():
        if not all(abs(value) <= LARGEST for value in values):
            yield Fault(f"one of the {what} is not a finite number. Correct it, or leave it out.", ("runs",))
