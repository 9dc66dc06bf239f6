"""Jobs for the hole search. The two turbines are those of Huang and others (2009), cases 1 and 2."""

import numpy as np

from rotorbal.balance.arrays import job_from_arrays
from rotorbal.balance.job import Plane, Point
from rotorbal.phasor import Vector


def vectors(text):
    return np.array([[Vector.parse(word) for word in line.split()] for line in text.strip().splitlines()])


def gas_turbine(max_holes=(5, 8), **settings):
    table = vectors("32@357 0.085@27 0.05@82 \n 105@346 0.053@57 0.071@15")
    planes = [
        Plane("BZ-A", holes=48, weight_sizes=[142], max_holes=max_holes[0]),
        Plane("BZ-E", holes=72, weight_sizes=[142], max_holes=max_holes[1]),
    ]
    return job_from_arrays(table[:, 0], influence=table[:, 1:], planes=planes, points=["No.1", "No.2"], **settings)


def nuclear_turbine(max_holes=(2, 2, 3), **settings):
    """The paper prints no coefficients. These are derived from the weights and responses in its tables 3 to 8."""
    table = vectors("""
        30@210 0.0364@81  0.0072@153 0.0071@138
        15@160 0.0300@45  0.0034@264 0.0028@242
        78@9   0.0047@35  0.0350@35  0.0116@306
        85@4   0.0064@76  0.0467@70  0.0040@14
        74@177 0.0066@191 0.0152@103 0.0561@81
        51@175 0.0311@196 0.0450@93  0.0686@69
        25@260 0.0428@158 0.0178@240 0.0086@263
        16@105 0.0275@350 0.0151@61  0.0120@112
        15@145 0.0165@36  0.0351@28  0.0203@57
        31@26  0.0192@285 0.0705@190 0.0443@216
        58@235 0.0059@286 0.0226@209 0.0592@164
        23@52  0.0067@141 0.0183@57  0.0306@10
    """)
    planes = [
        Plane(name, holes=40, weight_sizes=[350, 450, 580], max_holes=most)
        for name, most in zip(("PL-4", "PL-5", "PL-8"), max_holes, strict=True)
    ]
    points = [Point(f"No.{n} critical") for n in range(3, 9)] + [Point(f"No.{n} rated", limit=10) for n in range(3, 9)]
    return job_from_arrays(table[:, 0], influence=table[:, 1:], planes=planes, points=points, **settings)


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
