"""Simulated rotors, whose true coefficients and unbalance are known."""

import numpy as np

from rotorbal.balance.job import Job, Plane, Point, Run, Weight
from rotorbal.notation.phasor import degrees


def phasors(random, *shape):
    return random.normal(size=shape) + 1j * random.normal(size=shape)


def noisy(random, readings, scatter):
    """With this fraction of error in amplitude, and as many radians in phase."""
    return readings * (1 + scatter * phasors(random, *readings.shape))


def simulated_job(influence, initial, trials, left_on=None, spoil=lambda readings: readings, **settings):
    """`trials` is planes × runs, as added. Each reading is worked out from what is on the rotor at the time."""
    planes = [f"Plane {j + 1}" for j in range(influence.shape[1])]
    points = [f"Point {i + 1}" for i in range(len(influence))]
    runs, standing = [Run("Initial", dict(zip(points, spoil(initial), strict=True)))], np.zeros(len(planes), complex)
    for k, added in enumerate(trials.T):
        stays = bool(left_on is not None and left_on[k])
        readings = spoil(initial + influence @ (standing + added))
        weights = [Weight(plane, abs(w), degrees(w)) for plane, w in zip(planes, added, strict=True) if w]
        runs.append(Run(f"Run {k + 1}", dict(zip(points, readings, strict=True)), weights, left_on=stays))
        standing = standing + added * stays
    return Job(planes=[*map(Plane, planes)], points=[*map(Point, points)], runs=runs, **settings)


def table(by_point):
    return np.array([list(row.values()) for row in by_point.values()])


def column(by_name):
    return np.array(list(by_name.values()))
