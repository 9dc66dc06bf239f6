"""The separate weights that stand on the rotor, as runs put them on and take them off."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from rotorbal.balance.job import Job, Weight
from rotorbal.notation.phasor import Floats

SAME_PLACE = 1.0
"""In degrees: a weight in the hole at 52.5° may well have been typed as 52° or 53°."""
_SAME_MASS = 1e-6


def as_found(job: Job) -> list[Weight]:
    """The weights of On rotor, as Runs would list them. Those that the first total lists are not counted twice."""
    radii = {plane.name: plane.correction_radius for plane in job.planes}
    totals = job.weights_entered_as == "total on rotor"
    listed = {weight.plane for run in job.runs[:1] for weight in run.weights if totals}
    return [replace(w, radius=w.radius or radii[w.plane]) for w in job.on_rotor if w.mass and w.plane not in listed]


def standing_weights(job: Job) -> list[Weight]:
    """After the last run. A weight with no radius is at its plane's Radius."""
    totals = job.weights_entered_as == "total on rotor"
    staying = job.runs[-1:] if totals else [run for run in job.runs if run.left_on]
    return put_on(job, as_found(job), (weight for run in staying for weight in run.weights))


def put_on(job: Job, on_rotor: Iterable[Weight], added: Iterable[Weight]) -> list[Weight]:
    """The weights after adding these. A negative mass comes off those in its place, unless the plane is drilled."""
    weights, planes = list(on_rotor), {plane.name: plane for plane in job.planes}
    for weight in added:
        plane = planes[weight.plane]
        whole = left = -plane.at_radius(weight)
        there = [w for w in weights if w.plane == weight.plane and w.mass > 0 and apart(w, weight) <= SAME_PLACE]
        there.sort(key=lambda w: (not math.isclose(plane.at_radius(w), whole, rel_tol=_SAME_MASS), apart(w, weight)))
        for old in there if weight.mass < 0 and plane.correction != "remove" else ():
            if left > _SAME_MASS * whole:
                share, place = 1 - left / plane.at_radius(old), weights.index(old)
                weights[place : place + 1] = [replace(old, mass=old.mass * share)] if share > _SAME_MASS else []
                left -= plane.at_radius(old)
        if weight.mass > 0 or left > _SAME_MASS * whole:
            weights.append(replace(weight, mass=weight.mass * (left / whole)))
    return weights


def apart(first: Weight, second: Weight) -> float:
    return abs((first.angle - second.angle + 180) % 360 - 180)


def turn_between(angles: Floats, angle: float) -> Floats:
    return np.abs((angles - angle + 180) % 360 - 180)


def hole_of(angles: Floats, angle: float) -> int | None:
    """The hole that a weight at this angle is in, counted from 0."""
    turns = turn_between(angles, angle)
    return int(turns.argmin()) if len(angles) and turns.min() <= SAME_PLACE else None
