"""The size of a trial weight: enough to change the vibration clearly, and no more.

A rotor of mass M with unbalance U vibrates with peak displacement x = H U / M. The magnification H is small below the
critical speed, large at it, and 1 above it. So the trial's unbalance is

    U = s M x,    with the share s by the Speed range, and twice that on a housing, which moves with the rotor

Its force U ω² is never more than the rotor's weight. A plane that has been measured is a better guide, and is
preferred. With no displacement to go by, the force is a tenth of one bearing's static load.
"""

import math
from typing import NamedTuple

import numpy as np

from rotorbal.balance.field_tools import angular_speed, trial_mass
from rotorbal.balance.job import Job, Plane, Point
from rotorbal.errors import InputError
from rotorbal.messages.next_trial import Force, SizeBasis
from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.notation.point_names import point_rpm
from rotorbal.notation.units import GRAVITY, mass_factor, parse_unit, unit_factor

_SHARE = {"unknown": 0.6, "below critical": 1.5, "at critical": 0.15, "above critical": 0.7}
_HOUSING_FACTOR = 2.0
_RUN_UP_SHARE = 0.35
"""A point below the service speed is usually read because it is near a critical speed."""
_MOST_RAISED = 4.0
"""On a rotor that may be stiff, a trial with a very small force is raised, but by no more than this factor."""
MOST_GROWTH = 3.0
"""A trial is at most so many times the heaviest before it, since a weak effect is poorly known."""
_PEAK = {"pp": 0.5, "pk": 1.0, "rms": math.sqrt(2)}
_DERIVATIVE = {"length": 0, "velocity": 1, "acceleration": 2}
_NOMINAL_RPM = 1000.0


class TrialSize(NamedTuple):
    mass: float
    """In the job's mass unit, at the radius of the runs."""
    basis: SizeBasis


def one_gram(job: Job, radius: float | None) -> float | None:
    """A gram at that radius, in the job's mass unit. None if that is a count, or a moment and there is no radius."""
    try:
        if radius:
            radius *= unit_factor(job.length_unit, "mm", "length")
        return mass_factor("g", job.mass_unit, radius)
    except InputError:
        return None


def trial_size(job: Job, plane: Plane, amplitudes: Floats, coefficients: Complexes) -> TrialSize | None:
    """The mass to try, or None if too little is known. The arrays are by point, with NaN for what is not known."""
    used = np.array([point.use for point in job.points]) & ~np.isnan(amplitudes)
    level = float(amplitudes[used].max(initial=0.0))
    points = [point for point, is_used in zip(job.points, used, strict=True) if is_used]
    size = _from_strongest_plane(job, plane, level, coefficients[used]) or _from_rotor_mass(job, plane, level, points)
    if size is None:
        return None
    return TrialSize(min(size.mass, heaviest_trial(job, plane)), size.basis)


def heaviest_trial(job: Job, plane: Plane) -> float:
    """The most that the plane and its followers may take, with a force under the rotor's weight. It may be infinite."""
    heaviest = _most_mass(plane) * plane.leverage
    for follower in job.planes:
        if follower.use and follower.follows == plane.name:
            heaviest = min(heaviest, _most_mass(follower) / abs(follower.ratio) * plane.leverage)
    unbalance = _unbalance_of_unit_mass(job, plane)
    rpm = _top_speed(job)
    if job.rotor_mass and unbalance and rpm:
        heaviest = min(heaviest, job.rotor_mass * GRAVITY / (unbalance * angular_speed(rpm) ** 2))
    return heaviest


def trial_force(job: Job, plane: Plane, mass: float) -> Force | None:
    """The centrifugal force of a mass at the job's top speed. None if its unbalance is not known."""
    unbalance = _unbalance_of_unit_mass(job, plane)
    if unbalance is None:
        return None
    known_rpm = _top_speed(job)
    rpm = known_rpm or _NOMINAL_RPM
    newtons = abs(mass) * unbalance * angular_speed(rpm) ** 2
    share = None
    if job.rotor_mass and known_rpm:
        share = newtons / (job.rotor_mass * GRAVITY)
    in_pounds = parse_unit(job.length_unit, "length") == parse_unit("in", "length")
    return Force(newtons, rpm, known_rpm is not None, share, in_pounds)


def _most_mass(plane: Plane) -> float:
    """At the correction radius."""
    return min(plane.max_weight or math.inf, plane.max_total_mass or math.inf)


def _from_strongest_plane(job: Job, plane: Plane, level: float, coefficients: Complexes) -> TrialSize | None:
    """The mass that would change the vibration by 70%, on the strongest plane that is known."""
    radius_ratios = np.ones(len(job.planes))
    for index, other in enumerate(job.planes):
        if plane.radius and other.radius and not job.in_moments:
            radius_ratios[index] = plane.radius / other.radius
    strongest = float(np.nan_to_num(np.abs(coefficients) * radius_ratios).max(initial=0.0))
    if not (strongest and level):
        return None
    heaviest_tried = 0.0
    for other, ratio in zip(job.planes, radius_ratios.tolist(), strict=True):
        for run in job.runs:
            mass = sum(abs(other.at_radius(weight)) for weight in run.weights if weight.plane == other.name)
            heaviest_tried = max(heaviest_tried, mass / ratio)
    return TrialSize(min(0.7 * level / strongest, MOST_GROWTH * heaviest_tried or math.inf), "strongest plane")


def _from_rotor_mass(job: Job, plane: Plane, level: float, points: list[Point]) -> TrialSize | None:
    """The mass by the vibration, or else by the bearing load."""
    unit_unbalance = _unbalance_of_unit_mass(job, plane)
    if not (job.rotor_mass and unit_unbalance):
        return None
    by_load = None
    rpm = _top_speed(job)
    if rpm:
        by_load = trial_mass(job.rotor_mass / 2, rpm, radius_mm=1000.0) / 1000 / unit_unbalance

    # The most sensitive point settles it, so that a resonance at one speed is allowed for.
    eccentricities = [_trial_eccentricity(job, point, level) for point in points]
    eccentricity = min(filter(None, eccentricities), default=None)
    if eccentricity is None:
        if by_load is None:
            return None
        return TrialSize(by_load, "bearing load")

    mass = job.rotor_mass * eccentricity / unit_unbalance
    ranges = {point.speed_range for point in points}
    if "at critical" in ranges:
        return TrialSize(mass, "resonance")
    if by_load and "above critical" not in ranges:
        mass = max(mass, min(by_load, _MOST_RAISED * mass))
    if "unknown" in ranges:
        return TrialSize(mass, "vibration, range unknown")
    return TrialSize(mass, "vibration")


def _trial_eccentricity(job: Job, point: Point, level: float) -> float | None:
    """s x in metres, for a reading of this level at the point. None if it cannot be turned into a displacement."""
    unit = parse_unit(job.vibration_unit, "vibration")
    if unit.quantity not in _DERIVATIVE:
        return None
    order = _DERIVATIVE[unit.quantity]
    usual_detector = "pk" if order else "pp"
    displacement = level * unit.size * _PEAK[unit.detector or usual_detector]
    if order:
        rpm = point_rpm(point.name, point.speed) or _run_speed(job) or job.service_speed
        if not rpm:
            return None
        displacement /= angular_speed(rpm) ** order
    if point.speed_range == "unknown" and _is_on_run_up(job, point):
        return _RUN_UP_SHARE * displacement
    share = _SHARE[point.speed_range]
    if order or point.sensor_type in ("velocity", "acceleration"):
        share *= _HOUSING_FACTOR
    return share * displacement


def _is_on_run_up(job: Job, point: Point) -> bool:
    rpm = point_rpm(point.name, point.speed)
    return bool(rpm and job.service_speed and rpm < 0.9 * job.service_speed)


def _unbalance_of_unit_mass(job: Job, plane: Plane) -> float | None:
    """In kg·m, for one of the job's mass unit at the radius of the runs. None for a count, or with no radius."""
    unit = parse_unit(job.mass_unit, "mass")
    if unit.quantity == "unbalance":
        return unit.size
    if unit.quantity != "mass" or not plane.radius:
        return None
    return unit.size * plane.radius * unit_factor(job.length_unit, "m", "length")


def _run_speed(job: Job) -> float | None:
    return next((run.speed for run in reversed(job.runs) if run.use and run.speed), None)


def _top_speed(job: Job) -> float | None:
    """The highest speed that the job names, in rpm."""
    speeds = [job.service_speed, _run_speed(job)]
    speeds += [point_rpm(point.name, point.speed) for point in job.points]
    return max(filter(None, speeds), default=None)
