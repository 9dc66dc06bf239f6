"""Planning a trial weight that tends to lower the vibration, so that it can stay on.

Where some of the plane's coefficients a are known, it is the least-squares correction -aᴴv / aᴴa at those points.
Otherwise it goes opposite the heavy spot, by the high-spot rule:

    heavy spot = phase + sensor angle ± (lead of the signal - lag of the rotor)
"""

from typing import NamedTuple

import numpy as np

from rotorbal.balance.estimate.influence import Influence
from rotorbal.balance.estimate.trial_size import TrialSize, heaviest_trial, one_gram, trial_force, trial_size
from rotorbal.balance.estimate.trial_weights import nearest_holes, trial_weights
from rotorbal.balance.installed_weights import hole_of, standing_weights
from rotorbal.balance.job import Job, Plane, Point, Weight
from rotorbal.messages import next_trial as messages
from rotorbal.notation.phasor import Flags, Vector, degrees
from rotorbal.notation.units import parse_unit

_LAG = {"below critical": 10.0, "at critical": 90.0, "above critical": 170.0}
"""Degrees by which the high spot follows the heavy spot."""
_LEAD = {"length": 0.0, "displacement": 0.0, "velocity": 90.0, "acceleration": 180.0}
"""Degrees by which the signal peaks before the displacement does."""
_LEAST_RESULTANT = 0.8
"""The mean resultant length of the points' directions, from which they count as showing one heavy spot."""


class Trial(NamedTuple):
    """A trial on one plane, and on those that follow it."""

    plane: Plane
    weights: tuple[Weight, ...]
    """At the radius of the runs. Empty if no mass can be suggested."""
    angle: float
    """In the weight direction, and that of a hole if the plane takes its weights so."""
    advice: messages.TrialAdvice


def plan_trial(job: Job, influence: Influence, index: int, *, is_next: bool) -> str:
    """Advice for a trial on this plane. Only the next trial gets an angle, since it will change the vibration."""
    return messages.say_trial(design_trial(job, influence, index).advice, with_place=is_next)


def design_trial(job: Job, influence: Influence, index: int) -> Trial:
    """The trial for this plane, on the rotor as it stands."""
    plane = job.planes[index]
    used = np.array([point.use for point in job.points]) & ~np.isnan(influence.vibration)
    known = used & ~np.isnan(influence.coefficients[:, index])
    coefficients = influence.coefficients[known, index]
    projection = np.vdot(coefficients, influence.vibration[known])
    if projection:
        weight = complex(-projection / np.vdot(coefficients, coefficients))
        points = [job.points[point].name for point in np.flatnonzero(known).tolist()]
        aim = messages.Aim("coefficients", points)
        return placed_trial(job, plane, TrialSize(abs(weight), "coefficients"), degrees(job.mirror(weight)), aim)
    size = trial_size(job, plane, np.abs(influence.vibration), influence.coefficients)
    heavy_spot, aim = _common_heavy_spot(job, influence, used)
    angle = degrees(job.mirror(-heavy_spot)) if heavy_spot else 0.0
    return placed_trial(job, plane, size, angle, aim)


def placed_trial(job: Job, plane: Plane, size: TrialSize | None, angle: float, aim: messages.Aim) -> Trial:
    """The trial of about this size and angle that can be fitted."""
    on_rotor = standing_weights(job)
    angle = round(angle) % 360
    holes = nearest_holes(plane, angle, on_rotor)
    weights = []
    mass = None
    if size is not None:
        heaviest = size.mass if size.basis == "as before" else heaviest_trial(job, plane)
        weights = trial_weights(job, plane, size.mass, angle, heaviest, on_rotor)
        own = [Weight(plane.name, plane.at_radius(w), w.angle) for w in weights if w.plane == plane.name]
        total = sum(weight.mass for weight in own)
        radius = plane.radius if plane.correction_radius else None
        force = trial_force(job, plane, abs(sum(weight.vector for weight in own)))
        mass = messages.TrialMass(total, job.mass_unit, radius, job.length_unit, size.basis, force)

    place = messages.TrialPlace(angle, job.weight_direction)
    if holes:
        number = (hole_of(np.array(plane.hole_angles), holes[0]) or 0) + 1
        place = messages.TrialPlace(holes[0], job.weight_direction, f"{plane.hole_word} {number}")
    followers = [other.name for other in job.planes if other.use and other.follows == plane.name]
    can_be_sized = one_gram(job, plane.radius or 1.0) is not None
    advice = messages.TrialAdvice(plane.name, followers, mass, can_be_sized, place, aim)
    return Trial(plane, tuple(weights), place.angle, advice)


def _common_heavy_spot(job: Job, influence: Influence, used: Flags) -> tuple[complex, messages.Aim]:
    """The heavy spot that the points show, and how sure it is. Zero if no point shows where it is."""
    spots = {}
    for index in np.flatnonzero(used).tolist():
        point = job.points[index]
        spot = _heavy_spot(job, point, influence.vibration[index])
        if spot:
            spots[point.name] = spot
    if not spots:
        return 0j, messages.Aim("none" if job.phase_measured else "no phase")

    # The loud points count most: theirs is the vibration to lower, and their phase is the surest.
    heavy_spot = sum(spot * abs(spot) for spot in spots.values())
    total_weight = sum(abs(spot) ** 2 for spot in spots.values())
    if abs(heavy_spot) < _LEAST_RESULTANT * total_weight:
        loudest = max(spots, key=lambda name: abs(spots[name]))
        return spots[loudest], messages.Aim("one high spot", [loudest])
    if sum(plane.is_free for plane in job.planes) > 1:
        return heavy_spot, messages.Aim("high spots, several planes", list(spots))
    return heavy_spot, messages.Aim("high spots", list(spots))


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
