"""Random jobs that nobody would plan: zeros, gaps, unused parts, impossible limits and odd scales."""

import numpy as np

from benchmarks.trust import normal
from rotorbal.balance.arrays import job_from_arrays
from rotorbal.balance.job import Plane, Point, Weight


def awkward_job(seed):
    random = np.random.default_rng(seed)

    def sometimes(chance=0.2):
        return bool(random.random() < chance)

    points, planes = int(random.integers(1, 6)), int(random.integers(1, 4))
    level, mass = 10.0 ** random.integers(-4, 5, 2)
    phase = not sometimes(0.15)
    tried = np.diag(normal(random, planes))
    if not phase:
        tried = np.hstack([tried * turn for turn in np.exp(2j * np.pi * np.arange(3) / 3)])
    spare = normal(random, planes, random.integers(3)) * (random.random((planes, 1)) < 0.7)
    weights = np.column_stack([np.zeros(planes), tried, spare]) * mass
    left_on = sometimes(0.3)
    influence = normal(random, points, planes) * (random.random((points, planes)) > 0.1) * level / mass
    if sometimes(0.1):
        influence[:, -1] = influence[:, 0]
    readings = normal(random, points, 1) * level * (not sometimes(0.1))
    readings = readings + influence @ (weights.cumsum(axis=1) if left_on else weights)
    readings = readings + random.choice([0, 0.01, 1]) * level * normal(random, *readings.shape)
    readings[random.random(readings.shape) < random.choice([0, 0, 0.1])] = np.nan
    readings[random.random(points) < 0.1] = random.choice([0, np.nan])
    return job_from_arrays(
        readings if phase else np.abs(readings),
        weights=weights,
        influence=np.where((random.random(planes) < 0.3) & phase, influence, np.nan),
        planes=[
            Plane(
                f"W{n}",
                use=not sometimes(),
                max_weight=float(random.choice([0, 0.3, 5]) * mass) if sometimes() else None,
                radius=100.0,
                correction_radius=250.0 if sometimes() else None,
                correction="remove" if sometimes() else "add",
            )
            for n in range(planes)
        ],
        points=[
            Point(
                f"P{n}",
                use=not sometimes(),
                critical=sometimes(0.1),
                limit=float(random.choice([0.01, 1]) * level) if sometimes() else None,
                importance=float(random.choice([1, 1, 1, 0, 5])),
                runout=0.2 * level if phase and sometimes() else 0j,
            )
            for n in range(points)
        ],
        left_on=left_on,
        phase_measured=phase,
        objective=str(random.choice(["min-max", "least squares", "least absolute"])),
        weight_direction="with rotation" if sometimes() else "against rotation",
        weights_entered_as="total on rotor" if sometimes() else "added",
        amplitude_uncertainty=float(random.choice([0, 0.02, 0.02, 1])),
        phase_uncertainty=float(random.choice([0, 2, 2, 90])),
        robust=sometimes(),
        what_if=[Weight(f"W{random.integers(planes)}", mass, 30)] if sometimes(0.4) else [],
        rotor_mass=50.0 if sometimes(0.4) else None,
        service_speed=3000.0,
        balance_grade=2.5 if sometimes(0.5) else None,
    )
