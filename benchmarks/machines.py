"""Flexible rotors that misbehave as real machines do, and a fitter who follows rotorbal's instructions on them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from rotorbal import Job, Plane, Point, Result, Run, Vector, Weight
from rotorbal.balance.solve import working
from rotorbal.notation.phasor import Complexes, degrees
from rotorbal.rotor import BalancePlane, Bearing, Disc, Probe, Rotor, ShaftElement, predict_influence

Random = np.random.Generator
AS_FOUND = 100.0
DRIFTS = ("bow", "wandering bow", "own level", "each point")
PROBE_ANGLES = (45.0, 135.0)
"""Of X and Y, with rotation from the tachometer."""
_NODES = 13


def normal(random: Random, *shape: int) -> Complexes:
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) / np.sqrt(2)


def spoilt(random: Random, truth: Complexes, percent: float) -> Complexes:
    """Out by so many percent in size and as many degrees in angle, as standard deviations."""
    along, across = percent * random.normal(size=(2, *truth.shape))
    return truth * (1 + along / 100) * np.exp(1j * np.radians(across))


@dataclass
class Machine:
    """Its errors are `roughness` times these, against 100 µm as found.

    Readings are out by 2% and 2°, have 0.5 µm of noise, and are shown to 0.1 µm and 1°. Weights are placed to 1% and
    1°. The supports stiffen by 5% at 100 µm. Heat moves the vibration by 2% from run to run, in one of DRIFTS.
    """

    random: Random
    influence: Complexes
    bare: Complexes
    along_shaft: Complexes
    """Points × nodes: the effect of unbalance anywhere, through which a bow acts."""
    drift: str
    roughness: float
    on: Complexes
    heat: Complexes
    truth: Complexes = field(init=False)
    """The vibration in the last run, before it was measured."""

    def run(self, name: str, weights: list[Weight], left_on: bool = True) -> Run:
        on = self.on.copy()
        for weight in weights:
            on[int(weight.plane)] += spoilt(self.random, np.array(complex(weight.vector)), self.roughness)
        self.on = on if left_on else self.on
        linear = self.bare + self.influence @ on + self._heat()
        self.truth = linear / (1 + 0.05 * self.roughness * np.abs(linear) / AS_FOUND)
        noise = 0.5 * self.roughness * normal(self.random, len(linear))
        read = spoilt(self.random, self.truth, 2 * self.roughness) + noise
        shown = {f"P{n}": Vector.polar(round(abs(value), 1), round(degrees(value))) for n, value in enumerate(read)}
        return Run(name, shown, weights, left_on=left_on)

    def _heat(self) -> Complexes:
        size = 0.02 * self.roughness * AS_FOUND
        if self.drift == "own level":
            return size * self.bare / AS_FOUND * normal(self.random, len(self.bare))
        if self.drift == "each point":
            return size * normal(self.random, len(self.bare))
        bow = self.along_shaft @ normal(self.random, _NODES) * size / np.linalg.norm(self.along_shaft, axis=1).max()
        self.heat = bow + (self.heat if self.drift == "wandering bow" else 0)
        return self.heat

    def job(self, **settings: object) -> Job:
        """With the as-found run."""
        planes = [Plane(str(n)) for n in range(len(self.on))]
        points = [Point(f"P{n}") for n in range(len(self.bare))]
        return replace(Job(planes=planes, points=points, runs=[self.run("Initial", [])]), **settings)

    def with_trials(self, job: Job) -> Job:
        """Each is taken off again, and changes its most sensitive point by 50 to 100 µm."""
        masses = self.random.uniform(50, 100, len(self.on)) / np.abs(self.influence).max(axis=0)
        weights = [Weight(str(n), mass, 30 * int(self.random.integers(12))) for n, mass in enumerate(masses.tolist())]
        return replace(job, runs=[*job.runs, *(self.run(f"Trial {w.plane}", [w], left_on=False) for w in weights)])

    def with_shot(self, result: Result) -> Job:
        """The job after fitting what the result says, as it is printed."""
        job, weights = result.job, [step.weight for step in working(result).work]
        return replace(job, runs=[*job.runs, self.run(f"Shot {len(job.runs)}", weights)])

    def coefficients(self, error: float, common: bool = False) -> dict[str, dict[str, complex]]:
        """Out by this root-mean-square share, each on its own or a whole plane alike."""
        points, planes = self.influence.shape
        table = self.influence * (1 + error * normal(self.random, 1 if common else points, planes))
        return {f"P{n}": {str(j): value for j, value in enumerate(row)} for n, row in enumerate(table.tolist())}


def flexible_machine(
    seed: int,
    points: int,
    planes: int,
    roughness: float = 1.0,
    responses: Callable[[Random, int], Complexes] | None = None,
) -> Machine:
    """A shaft with two discs on unlike bearings, read at up to four probes and as many speeds as the points need.

    Most of its unbalance is in the planes, and the rest is spread along the shaft. `responses` draws another rotor.
    """
    responses = responses or _responses
    random = np.random.default_rng([seed, points, planes])
    nodes = {1: (7,), 2: (4, 10), 3: (3, 7, 11)}.get(planes, (2, 5, 9, 12))
    while True:
        along_shaft = responses(random, points)
        influence = along_shaft[:, np.array(nodes) - 1]
        if np.linalg.cond(influence / np.linalg.norm(influence, axis=0)) < 8:
            break
    bare = influence @ normal(random, planes) + 0.07 * along_shaft @ normal(random, _NODES)
    scale = AS_FOUND / np.abs(bare).max() / 50
    at_rest = np.zeros(planes, complex), np.zeros(points, complex)
    return Machine(
        random, influence * scale, bare * scale * 50, along_shaft, DRIFTS[seed % len(DRIFTS)], roughness, *at_rest
    )


def paired_responses(random: Random, points: int) -> Complexes:
    """Points × nodes, for X and Y at one bearing, then at the other, then at the next speed.

    Each support is up to ten times stiffer one way than the other, which splits the critical speeds, and the speeds
    fall anywhere. Half of the rotors have cross-coupled bearings. The probes stand at PROBE_ANGLES only to within 5°,
    and their gains differ by 5%.
    """
    rotor = _rotor(random)
    if random.random() < 0.5:
        coupling = random.uniform(0, 0.3)
        cross = [coupling * min(bearing.kyy, bearing.kzz) for bearing in rotor.bearings]
        bearings = [replace(each, kyz=k, kzy=-k) for each, k in zip(rotor.bearings, cross, strict=True)]
        rotor = replace(rotor, bearings=bearings)
    probes = [Probe(node, angle + 5 * random.normal()) for node in (2, 12) for angle in PROBE_ANGLES][:points]
    gains = 1 + 0.05 * random.normal(size=(len(probes), 1))
    speeds = np.sort(random.uniform(1500, 12_000, points // len(probes))).tolist()
    everywhere = [BalancePlane(node, 0.1) for node in range(1, _NODES + 1)]
    return (gains * predict_influence(rotor, everywhere, probes, speeds)).reshape(-1, _NODES)


def _rotor(random: Random) -> Rotor:
    stiffness, damping = 10 ** random.uniform(6.5, 7.5, (2, 2)), random.uniform(3e3, 2e4, (2, 2))
    return Rotor(
        density=7800,
        youngs_modulus=2.1e11,
        top_speed_rpm=12_000,
        response_node=7,
        shaft=[ShaftElement(random.uniform(0.12, 0.18), random.uniform(0.06, 0.08)) for _ in range(_NODES - 1)],
        bearings=[Bearing(node, *stiffness[n], *damping[n]) for n, node in enumerate((1, _NODES))],
        discs=[Disc(str(node), node, random.uniform(0.25, 0.4), 0.05) for node in (5, 9)],
    )


def _responses(random: Random, points: int) -> Complexes:
    rotor = _rotor(random)
    probes = [Probe(2, 0), Probe(12, 0), Probe(2, 90), Probe(12, 90)][: min(points, 2 if points <= 6 else 4)]
    speeds = np.sort(random.uniform(1500, 12_000, -(-points // len(probes)))).tolist()
    everywhere = [BalancePlane(node, 0.1) for node in range(1, _NODES + 1)]
    return predict_influence(rotor, everywhere, probes, speeds).reshape(-1, _NODES)[:points]
