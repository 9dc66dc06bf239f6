"""Jobs for the hole search. The two turbines are those of Huang and others (2009), cases 1 and 2."""

from dataclasses import replace

import numpy as np

from rotorbal.balance.arrays import job_from_arrays
from rotorbal.balance.job import Plane
from rotorbal.workbook.job.examples import EXAMPLES


def turbine(name, max_holes, settings):
    job = EXAMPLES[name]()
    planes = [replace(plane, max_holes=most) for plane, most in zip(job.planes, max_holes, strict=True)]
    return replace(job, planes=planes, **settings)


def gas_turbine(max_holes=(5, 8), **settings):
    return turbine("gas-turbine", max_holes, settings)


def nuclear_turbine(max_holes=(2, 2, 3), **settings):
    return turbine("nuclear-turbine", max_holes, settings)


def noise(random, *shape):
    return random.normal(size=shape) + 1j * random.normal(size=shape)


def random_machine(seed, points, planes, unbalance, floor=0.15, **settings):
    """A machine whose ideal weights are about `unbalance`, and leave about `floor` of its vibration."""
    random = np.random.RandomState(seed)
    influence = noise(random, points if isinstance(points, int) else len(points), len(planes)) * 20 / unbalance
    weights = unbalance * random.uniform(0.5, 1.2, len(planes)) * np.exp(2j * np.pi * random.rand(len(planes)))
    readings = -influence @ weights
    readings += floor * np.abs(readings).mean() * noise(random, len(readings))
    named = None if isinstance(points, int) else points
    return job_from_arrays(readings, influence=influence, planes=planes, points=named, **settings)


def large_train(seed=0, max_holes=5, **settings):
    """6 planes × 72 holes × 4 sizes × 5 holes used, on 48 points."""
    planes = [Plane(f"P{n}", holes=72, weight_sizes=[100, 200, 350, 500], max_holes=max_holes) for n in range(1, 7)]
    return random_machine(seed, 48, planes, 1400, **settings)
