"""Planning a trial weight that tends to lower the vibration, so that it can stay on.

Where some of the plane's coefficients a are known, it is the least-squares correction -aᴴv / aᴴa at those points.
Otherwise it goes opposite the heavy spot, by the high-spot rule:

    heavy spot = phase + sensor angle ± (lead of the signal - lag of the rotor)
"""

import numpy as np

from rotorbal.balance.estimate.influence import Influence
from rotorbal.balance.field_tools import trial_mass
from rotorbal.balance.job import Job, Plane, Point
from rotorbal.errors import InputError
from rotorbal.messages import next_trial as messages
from rotorbal.notation.phasor import Flags, Vector, degrees
from rotorbal.notation.units import mass_factor, parse_unit, unit_factor

_LAG = {"below critical": 10.0, "at critical": 90.0, "above critical": 170.0}
"""Degrees by which the high spot follows the heavy spot."""
_LEAD = {"length": 0.0, "displacement": 0.0, "velocity": 90.0, "acceleration": 180.0}
"""Degrees by which the signal peaks before the displacement does."""
_LEAST_RESULTANT = 0.8
"""The mean resultant length of the points' directions, from which they count as showing one heavy spot."""


def one_gram(job: Job, radius: float | None) -> float | None:
    """A gram at that radius, in the job's mass unit. None if that is a count, or a moment and there is no radius."""
    try:
        if radius:
            radius *= unit_factor(job.length_unit, "mm", "length")
        return mass_factor("g", job.mass_unit, radius)
    except InputError:
        return None


def plan_trial(job: Job, influence: Influence, index: int, *, is_next: bool) -> str:
    """Advice for a trial on this plane. Only the next trial gets an angle, since it will change the vibration."""
    plane = job.planes[index]
    followers = [other.name for other in job.planes if other.use and other.follows == plane.name]
    trial = messages.trial_on(plane.name, followers)
    if not is_next:
        return messages.trial_without_angle(trial, _suggested_size(job, influence, plane))

    used = np.array([point.use for point in job.points]) & ~np.isnan(influence.vibration)
    known = used & ~np.isnan(influence.coefficients[:, index])
    coefficients = influence.coefficients[known, index]
    projection = np.vdot(coefficients, influence.vibration[known])
    if projection:
        weight = complex(-projection / np.vdot(coefficients, coefficients))
        points = [job.points[point].name for point in np.flatnonzero(known).tolist()]
        mass = _capped_mass(job, plane, abs(weight))
        return messages.trial_from_coefficients(trial, mass, _place(job, plane, weight), points)
    return _high_spot_trial(job, influence, plane, used, trial)


def _high_spot_trial(job: Job, influence: Influence, plane: Plane, used: Flags, trial: str) -> str:
    """Advice for a trial opposite the heavy spot, or without an angle if no point shows where that is."""
    size = _suggested_size(job, influence, plane)
    spots = {}
    for index in np.flatnonzero(used).tolist():
        point = job.points[index]
        spot = _heavy_spot(job, point, influence.vibration[index])
        if spot:
            spots[point.name] = spot
    if not spots:
        return messages.trial_without_angle(trial, size, could_have_angle=job.phase_measured)

    # The loud points count most: theirs is the vibration to lower, and their phase is the surest.
    heavy_spot = sum(spot * abs(spot) for spot in spots.values())
    total_weight = sum(abs(spot) ** 2 for spot in spots.values())
    if abs(heavy_spot) < _LEAST_RESULTANT * total_weight:
        loudest = max(spots, key=lambda name: abs(spots[name]))
        return messages.trial_from_one_high_spot(trial, size, _place(job, plane, -spots[loudest]), loudest)
    several_planes = sum(other.is_free for other in job.planes) > 1
    place = _place(job, plane, -heavy_spot)
    return messages.trial_from_high_spots(trial, size, place, list(spots), several_planes=several_planes)


def _heavy_spot(job: Job, point: Point, vibration: complex) -> complex:
    """The heavy spot, in the phase direction from the mark, as long as the vibration. Zero if too little is known."""
    signal: str = point.sensor_type
    if signal == "as the unit":
        signal = parse_unit(job.vibration_unit, "vibration").quantity
    if not job.phase_measured or point.sensor_angle is None or point.speed_range not in _LAG or signal not in _LEAD:
        return 0j
    shift = _LEAD[signal] - _LAG[point.speed_range]
    if job.phase_direction == "with rotation":
        shift = -shift
    return complex(vibration * Vector.polar(1, point.sensor_angle + shift))


def _suggested_size(job: Job, influence: Influence, plane: Plane) -> str:
    """Advice on the mass: from the bearing load, or else from the strongest plane known. Blank if none can be given."""
    radius = 1.0 if job.in_moments else plane.radius  # any radius gives the same moment
    gram = one_gram(job, radius)
    if gram and job.rotor_mass and job.service_speed and radius:
        radius_mm = radius * unit_factor(job.length_unit, "mm", "length")
        mass = gram * trial_mass(job.rotor_mass / 2, job.service_speed, radius_mm)
        return messages.size_from_bearing_load(_capped_mass(job, plane, mass))

    radius_ratios = np.ones(len(job.planes))
    for index, other in enumerate(job.planes):
        if plane.radius and other.radius and not job.in_moments:
            radius_ratios[index] = plane.radius / other.radius
    used = [point.use for point in job.points]
    strongest = np.nan_to_num(np.abs(influence.coefficients[used]) * radius_ratios).max()
    level = np.nan_to_num(np.abs(influence.vibration[used])).max()
    if strongest and level:
        return messages.size_from_strongest_plane(_capped_mass(job, plane, 0.5 * level / strongest))
    if gram:
        return messages.SIZE_NEEDS_SETTINGS
    return ""


def _capped_mass(job: Job, plane: Plane, mass: float) -> messages.TrialMass:
    """The mass at the radius of the runs, cut down to the plane's Max weight."""
    if plane.max_weight:
        mass = min(mass, plane.max_weight * plane.leverage)
    radius = plane.radius if plane.correction_radius else None
    return messages.TrialMass(mass, job.mass_unit, radius, job.length_unit)


def _place(job: Job, plane: Plane, weight: complex) -> messages.TrialPlace:
    """Where to put a weight given in the phase direction: in the nearest open hole, if the plane takes weights so."""
    angle = degrees(job.mirror(weight))
    holes = {hole: at for hole, at in enumerate(plane.hole_angles, 1) if hole not in plane.blocked_holes}
    # A trial is added even where the correction will be removed.
    if not holes or plane.correction == "remove":
        return messages.TrialPlace(angle, job.weight_direction)
    nearest = min(holes, key=lambda hole: abs((holes[hole] - angle + 180) % 360 - 180))
    return messages.TrialPlace(holes[nearest], job.weight_direction, nearest)
