"""A machine that differs from its model, and the shots that a job started from that model fires at it."""

from dataclasses import replace

import numpy as np

from rotorbal import Run, Vector, Weight, solve
from rotorbal.rotor import Unbalance
from tests.rotor.machines import on_pedestals
from tests.rotor.plain import Plain
from tests.workbook.rotor.books import BALANCING_HEADERS

BALANCING = [
    BALANCING_HEADERS,
    ["A", "Plane", 2, 100],
    ["B", "Plane", 6, 150],
    ["X", "Probe", 1, None, "y", "1200; 4200"],
    ["Y", "Probe", 7, None, "z", "1200; 4200"],
]


def true_coefficients(model, random):
    """In µm pp per g, of a machine with what the model leaves out too: pedestals, cross-coupling, shear, lags."""

    def out_by(factor):
        return factor ** random.uniform(-1, 1)

    bearings = [
        replace(b, kyy=b.kyy * out_by(1.6), kzz=b.kzz * out_by(1.6), dyy=b.dyy * out_by(2), dzz=b.dzz * out_by(2))
        for b in model.bearings
    ]
    for index, bearing in enumerate(bearings):
        cross = random.uniform(0, 0.1) * bearing.kyy
        bearings[index] = replace(bearing, kyz=cross, kzy=-cross)
    machine = replace(
        model, shear=True, density=7800 * out_by(1.05), bearings=on_pedestals(bearings, 20, 1.5e8 * out_by(3))
    )
    motion = Plain(replace(machine, unbalances=[Unbalance(2, 1e-4), Unbalance(6, 1.5e-4)])).motion([1200, 4200])
    lags = np.exp(1j * np.radians(random.uniform(0, 10, 2))).repeat(2)[:, None]
    return 2e6 * np.vstack([motion[:, 0], motion[:, 25]]).conj() * lags


def levels(job, truth, random, shots):
    """The largest true vibration after each shot, as a share of that as found. Readings are out by 2% and 2°."""
    unbalance = 20 * np.exp(2j * np.pi * random.random(2))
    weights = []
    found = []
    for shot in range(shots + 1):
        if shot:
            weights = [Weight(name, abs(w), np.angle(w, deg=True)) for name, w in solve(job).correction.items()]
            unbalance = unbalance + [weight.vector for weight in weights]
        vibration = truth @ unbalance
        read = vibration * np.exp(random.normal(0, 0.02, 4) + 1j * random.normal(0, 0.035, 4))
        readings = {point.name: Vector(value) for point, value in zip(job.points, read, strict=True)}
        job = replace(job, runs=[*job.runs[:shot], Run(f"Run {shot}", readings, weights, left_on=True)])
        found.append(np.abs(vibration).max())
    return np.array(found[1:]) / found[0]


def trials(job, model, seeds):
    """For each machine, the root-mean-square error of the job's coefficients, and the levels after three shots."""
    given = np.array([list(row.values()) for row in job.influence.values()])
    found = []
    for random in map(np.random.default_rng, seeds):
        truth = true_coefficients(model, random)
        found.append([np.sqrt(np.mean(np.abs(truth / given - 1) ** 2)), *levels(job, truth, random, 3)])
    return np.transpose(found)
