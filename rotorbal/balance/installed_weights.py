"""The separate weights that stand on the rotor, as runs put them on and take them off."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from rotorbal.balance.job import Job, Plane, Weight
from rotorbal.notation.phasor import Floats

SAME_PLACE = 1.0
"""In degrees: a weight in the hole at 52.5° may well have been typed as 52° or 53°."""
_SAME_MASS = 1e-6


def as_found(job: Job) -> list[Weight]:
    """The weights of On rotor, as Runs would list them. Those that the first total lists are not counted twice."""
    planes_in_first_total = set()
    if job.weights_entered_as == "total on rotor" and job.runs:
        planes_in_first_total = {weight.plane for weight in job.runs[0].weights}
    correction_radii = {plane.name: plane.correction_radius for plane in job.planes}
    return [
        replace(weight, radius=weight.radius or correction_radii[weight.plane])
        for weight in job.on_rotor
        if weight.mass and weight.plane not in planes_in_first_total
    ]


def standing_weights(job: Job) -> list[Weight]:
    """The weights on the rotor after the last run. A weight with no radius is at its plane's Radius."""
    if job.weights_entered_as == "total on rotor":
        runs_left_on = job.runs[-1:]
    else:
        runs_left_on = [run for run in job.runs if run.left_on]
    added = [weight for run in runs_left_on for weight in run.weights]
    return put_on(job, as_found(job), added)


def put_on(job: Job, on_rotor: Iterable[Weight], added: Iterable[Weight]) -> list[Weight]:
    """The weights after adding these. A negative mass comes off those in its place, unless the plane is drilled."""
    weights = list(on_rotor)
    planes = {plane.name: plane for plane in job.planes}
    for weight in added:
        plane = planes[weight.plane]
        if weight.mass > 0:
            weights.append(replace(weight, mass=float(weight.mass)))
        elif weight.mass < 0:
            unmatched = 1.0
            if plane.correction != "remove":
                unmatched = _take_off(plane, weights, weight)
            if unmatched > _SAME_MASS:
                weights.append(replace(weight, mass=weight.mass * unmatched))
    return weights


def _take_off(plane: Plane, weights: list[Weight], removal: Weight) -> float:
    """Take a negative mass off the `weights` in its place. Returns the fraction of it that found nothing there."""
    wanted = -plane.at_radius(removal)

    def preference(old: Weight) -> tuple[bool, float]:
        """A weight of just that mass comes off first, and then the nearest."""
        is_same_mass = math.isclose(plane.at_radius(old), wanted, rel_tol=_SAME_MASS)
        return not is_same_mass, apart(old, removal)

    in_place = [
        old for old in weights if old.plane == plane.name and old.mass > 0 and apart(old, removal) <= SAME_PLACE
    ]
    remaining = wanted
    for old in sorted(in_place, key=preference):
        if remaining <= _SAME_MASS * wanted:
            break
        fraction_kept = 1 - remaining / plane.at_radius(old)
        if fraction_kept > _SAME_MASS:
            weights[weights.index(old)] = replace(old, mass=old.mass * fraction_kept)
        else:
            weights.remove(old)
        remaining -= plane.at_radius(old)
    return remaining / wanted


def apart(first: Weight, second: Weight) -> float:
    """The angle between two weights the short way round, in degrees."""
    return abs((first.angle - second.angle + 180) % 360 - 180)


def turn_between(angles: Floats, angle: float) -> Floats:
    """The angle from each of `angles` to `angle` the short way round, in degrees."""
    return np.abs((angles - angle + 180) % 360 - 180)


def is_in_blocked_hole(plane: Plane, weight: Weight) -> bool:
    """Whether the weight is in one of the plane's Blocked holes, where it must stay."""
    hole = hole_of(np.array(plane.hole_angles), weight.angle)
    return hole is not None and hole + 1 in plane.blocked_holes


def hole_of(angles: Floats, angle: float) -> int | None:
    """The index of the hole that a weight at this angle is in, or None if it is in none of those at `angles`."""
    distances = turn_between(angles, angle)
    if len(angles) and distances.min() <= SAME_PLACE:
        return int(distances.argmin())
    return None
