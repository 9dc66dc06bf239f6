"""Trials as rotorbal plans them, made on simulated machines: by how much does each change the vibration?

A change is the largest at any point, as a share of the largest vibration before. The rule's constants were chosen on
seeds below FIRST_SEED. rotorbal is told the rotor's mass, the speeds and the radius, and nothing of the supports.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.closed_loop import FIRST_SEED, SIZES
from benchmarks.machines import AS_FOUND, Machine, Random, normal
from benchmarks.measure import Row
from rotorbal import Job, Plane, Point
from rotorbal.balance.field_tools import trial_mass
from rotorbal.balance.plan import plan_run
from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.rotor import BalancePlane, Bearing, Disc, Probe, Rotor, ShaftElement, predict_influence

GOOD = (0.2, 2.5)
_STEEL = 7800.0
_NODES = 13

Case = tuple[Machine, Job]


def turbine(seed: int) -> Case:
    """A flexible shaft with two discs on unlike bearings, read by proximity probes at up to three speeds."""
    random = np.random.default_rng([seed, 1])
    point_count, plane_count = SIZES[seed % len(SIZES)]
    stiffness = 10 ** random.uniform(6.5, 7.5, (2, 2))
    damping = random.uniform(3e3, 2e4, (2, 2))
    lengths = random.uniform(0.12, 0.18, _NODES - 1)
    diameters = random.uniform(0.06, 0.08, _NODES - 1)
    discs = random.uniform(0.25, 0.4, 2)
    rotor = Rotor(
        density=_STEEL,
        youngs_modulus=2.1e11,
        top_speed_rpm=12_000,
        response_node=7,
        shaft=list(map(ShaftElement, lengths, diameters)),
        bearings=[Bearing(node, *stiffness[n], *damping[n]) for n, node in enumerate((1, _NODES))],
        discs=[Disc(str(node), node, diameter, 0.05) for node, diameter in zip((5, 9), discs, strict=True)],
    )
    mass = _STEEL * math.pi / 4 * float(lengths @ diameters**2 + 0.05 * discs @ discs)
    probes = [Probe(2, 0), Probe(12, 0), Probe(2, 90), Probe(12, 90)][: min(point_count, 2 if point_count <= 6 else 4)]
    speeds = np.sort(random.uniform(1500, 12_000, -(-point_count // len(probes)))).round().tolist()
    nodes = {1: (7,), 2: (4, 10), 3: (3, 7, 11)}.get(plane_count, (2, 5, 9, 12))
    metres_per_kg = predict_influence(rotor, [BalancePlane(node, 0.1) for node in nodes], probes, speeds)
    influence = 2e3 * metres_per_kg.reshape(-1, plane_count)[:point_count]  # µm pp for a gram
    points = [Point(f"P{n}", speed=f"{speeds[n // len(probes)]:g}") for n in range(point_count)]
    planes = [Plane(str(n), radius=100) for n in range(plane_count)]
    job = Job(planes=planes, points=points, runs=(), rotor_mass=mass, service_speed=speeds[-1])
    return _machine(random, influence), job


def fan(seed: int, with_speed_range: bool = False) -> Case:
    """A rigid rotor in a housing on springs, read in two directions by a velocity sensor on the housing.

    It runs at 0.3 to 2.8 times its first natural frequency. With the housing, 1.2 to 3 times its mass moves.
    """
    random = np.random.default_rng([seed, 2])
    mass = 10 ** random.uniform(1.3, 3.5)
    rpm = round(random.uniform(700, 3600))
    radius = round(60 * mass ** (1 / 3))
    moving_mass = mass * random.uniform(1.2, 3)
    ratios = 10 ** random.uniform(-0.5, 0.45) / np.array([1, random.uniform(1.1, 2)])
    magnification = ratios**2 / (1 - ratios**2 + 2j * random.uniform(0.04, 0.15) * ratios)
    millimetres_per_gram = magnification * radius / 1000 / moving_mass
    influence = millimetres_per_gram[:, None] * (rpm * math.pi / 30) / math.sqrt(2)

    points = [Point("P0"), Point("P1")]
    if with_speed_range:
        points = [replace(point, speed_range=_speed_range(ratio)) for point, ratio in zip(points, ratios, strict=True)]
    planes = [Plane("0", radius=radius)]
    job = Job(planes=planes, points=points, runs=(), rotor_mass=mass, service_speed=rpm, vibration_unit="µm/s rms")
    return _machine(random, 10 * influence), job  # the simulator's level of 100 stands for 10 mm/s rms


def _speed_range(ratio: float) -> str:
    if ratio < 0.85:
        return "below critical"
    if ratio > 1.2:
        return "above critical"
    return "at critical"


def _machine(random: Random, influence: Complexes) -> Machine:
    points, planes = influence.shape
    bare = influence @ normal(random, planes)
    bare *= AS_FOUND / np.abs(bare).max()
    at_rest = np.zeros(planes, complex), np.zeros(points, complex)
    return Machine(random, influence, bare, influence, "each point", 1.0, *at_rest)


def changes(machine: Machine, job: Job) -> tuple[list[float], float]:
    """The change that each planned trial makes, and that which a tenth of the bearing load would make first."""
    scale = 100 if job.vibration_unit == "µm/s rms" else 1

    def with_run(job: Job, name: str, weights: list) -> Job:
        run = machine.run(name, weights, left_on=False)
        readings = {point: scale * reading for point, reading in run.readings.items()}
        return replace(job, runs=[*job.runs, replace(run, readings=readings)])

    job = with_run(job, "Initial", [])
    before = machine.truth
    found = []
    while plan := plan_run(job):
        job = with_run(job, f"Trial {len(job.runs)}", list(plan.weights))
        found.append(float(np.abs(machine.truth - before).max() / np.abs(before).max()))
    by_load = trial_mass(job.rotor_mass / 2, job.service_speed, job.planes[0].radius)
    return found, by_load * float(np.abs(machine.influence[:, 0]).max()) / AS_FOUND


def shares(values: list[float]) -> Floats:
    """Those that are too weak, good and too strong."""
    return np.histogram(values, [0, *GOOD, np.inf])[0] / len(values)


def _rows(name: str, build: Callable[[int], Case], seeds: range) -> Iterator[Row]:
    results = [changes(*build(seed)) for seed in seeds]
    weak, good, strong = shares([change for found, _ in results for change in found])
    by_load = shares([change for _, change in results])[1]
    measured = f"{good:.0%} ({weak:.0%} weaker, {strong:.0%} stronger); a tenth of the bearing load: {by_load:.0%}"
    yield Row(f"Trials that change the vibration by 20% to 250%, {name}", measured, "80%", good >= 0.8)


def run(peers: Path | None, seeds: range = range(FIRST_SEED, FIRST_SEED + 240)) -> Iterator[Row]:
    yield from _rows("flexible rotors", turbine, seeds)
    yield from _rows("fans", fan, seeds)
    yield from _rows("fans with their Speed range", lambda seed: fan(seed, with_speed_range=True), seeds)
