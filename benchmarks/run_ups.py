"""Simulated machines for calibration: a model as an engineer would type it, and a truth that differs in structure.

The truth has a mesh twice as fine, shear, and its own diameters and disc inertias. Each support is 20 to 50% off,
with other cross-coupling and another trend with speed, and stands on a foundation with mass. It has unbalance at every
node, skewed discs, a bow and runout. Its probes have errors of gain, position and phase, and noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rotorbal.notation.phasor import Complexes, Floats, degrees
from rotorbal.rotor import BalancePlane, Bearing, Disc, Inertia, Probe, Rotor, ShaftElement
from rotorbal.rotor.influence import PROBE_WEIGHTS
from rotorbal.rotor.matrices import Matrices, assemble
from rotorbal.rotor.model import RPM
from rotorbal.rotor.supports import Supports
from rotorbal.rotor.synchronous import SynchronousSystem
from rotorbal.workbook.rotor.template import filled_rotor_workbook

KINDS = ("turbine", "train", "fan", "motor")
AS_FOUND = 100.0
"""The largest as-found vibration, in µm pp."""
_SLOW_ROLL_SHARE = 0.04
_MICRONS_PP_PER_GRAM = 2e6 / 1000


@dataclass(frozen=True)
class Design:
    rotor: Rotor
    planes: dict[str, BalancePlane]
    probes: dict[str, Probe]


@dataclass
class Machine:
    """Vectors are lags in µm pp, indexed [speed, probe], and weights are in g."""

    design: Design
    rpms: Floats
    pickup_angle: float
    bare: Complexes
    """As found, less the slow roll."""
    influence: Complexes
    slow_roll: Complexes
    random: np.random.Generator

    def truth(self, weights: Complexes) -> Complexes:
        return self.bare + self.influence @ weights

    def read(self, weights: Complexes) -> Complexes:
        """One run's readings, with their runout and noise."""
        shape = self.bare.shape
        noisy = self.truth(weights) * (1 + 0.025 * _circular(self.random, shape))
        return noisy + self.slow_roll + 0.5 * _circular(self.random, shape)


def _circular(random: np.random.Generator, shape: int | tuple[int, ...]) -> Complexes:
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) / np.sqrt(2)


def _film(node: int, stiffness: float, top_rpm: float, random: np.random.Generator, **pedestal: float) -> list[Bearing]:
    """An oil film's table: cross-coupled, and softer along y."""
    cross = random.uniform(0.05, 0.35)
    loss = random.uniform(0.5, 1.0)
    softness = random.uniform(0.45, 0.8)
    rows = []
    for share in (0.05, 0.3, 0.6, 1.0):
        k = stiffness * (1.25 - 0.35 * share)
        d = loss * stiffness / (top_rpm * RPM) / (0.3 + 0.7 * share)
        coupling = {"kyz": 0.5 * cross * k * share, "kzy": -cross * k}
        rows.append(Bearing(node, softness * k, k, softness * d, d, speed_rpm=share * top_rpm, **coupling, **pedestal))
    return rows


def _wheel(node: int, mass: float, radius: float) -> Disc:
    polar = mass * radius**2 / 2
    return Disc(f"Wheel {node}", node, 0, 0, inertia=Inertia(mass, polar, 0.55 * polar))


def _rotor(top_rpm: float, shaft: list[ShaftElement], bearings: list[Bearing], discs: list[Disc]) -> Rotor:
    return Rotor(
        density=7800, youngs_modulus=2.1e11, top_speed_rpm=top_rpm, response_node=2, shaft=shaft, bearings=bearings,
        discs=discs,
    )  # fmt: skip


def _pairs(nodes: list[int], angle: float, reads: str) -> dict[str, Probe]:
    return {
        f"{number}{axis}": Probe(node, angle + offset, reads=reads)
        for number, node in enumerate(nodes, 1)
        for axis, offset in (("X", 0), ("Y", 90))
    }


def spans(random: np.random.Generator, count: int, elements: int = 10) -> Design:
    """A turbine, or a train of several, on oil films and pedestals."""
    shaft = []
    discs = []
    planes = {}
    for span in range(count):
        length = random.uniform(4.0, 5.2)
        diameter = random.uniform(0.3, 0.4)
        journal = ShaftElement(length / elements, 0.75 * diameter)
        shaft += [journal, *[ShaftElement(length / elements, diameter)] * (elements - 2), journal]
        nodes = [1 + span * elements + round(share * elements) for share in (0.2, 0.5, 0.8)]
        discs += [_wheel(node, random.uniform(400, 1100), 0.55) for node in nodes]
        used = nodes if count == 1 else nodes[::2]
        planes |= {f"Plane {node}": BalancePlane(node, 0.4) for node in used}
    nodes = [1 + span * elements for span in range(count + 1)]
    bearings = []
    for node in nodes:
        mass = random.uniform(800, 2500)
        stiffness = random.uniform(1e9, 3e9)
        damping = 0.1 * np.sqrt(mass * stiffness)
        pedestal = {"pedestal_mass": mass, "pedestal_stiffness": stiffness, "pedestal_damping": damping}
        bearings += _film(node, random.uniform(4e8, 1e9), 3000, random, **pedestal)
    probes = _pairs(nodes, 45, str(random.choice(["relative", "shaft"])))
    return Design(_rotor(3000, shaft, bearings, discs), planes, probes)


def _fan(random: np.random.Generator) -> Design:
    """An overhung wheel on rolling bearings. Half have one probe on each pedestal, and no pair."""
    shaft = [ShaftElement(random.uniform(0.1, 0.14), random.uniform(0.08, 0.1))] * 10
    discs = [_wheel(1, 20, 0.15), _wheel(10, random.uniform(60, 140), 0.45), _wheel(11, random.uniform(30, 70), 0.45)]
    bearings = []
    for node in (2, 8):
        k = random.uniform(5e7, 2e8)
        stiffness = random.uniform(3e7, 9e7)
        pedestal = {"pedestal_mass": 60, "pedestal_stiffness": stiffness, "pedestal_damping": 4e-4 * stiffness}
        bearings.append(Bearing(node, k, 1.2 * k, 2e-4 * k, 2e-4 * k, **pedestal))
    probes = _pairs([2, 8], 0, "pedestal")
    if random.random() < 0.5:
        probes = {name: probe for name, probe in probes.items() if name.endswith("X")}
    planes = {"Back": BalancePlane(10, 0.4), "Front": BalancePlane(11, 0.4)}
    return Design(_rotor(3000, shaft, bearings, discs), planes, probes)


def _motor(random: np.random.Generator) -> Design:
    """A wound core between sleeve bearings. Its model has no pedestals."""
    diameter = random.uniform(0.13, 0.17)
    bare = ShaftElement(random.uniform(0.18, 0.23), diameter)
    core = replace(bare, sleeve_diameter=0.45, sleeve_density=7000)
    shaft = [bare] * 4 + [core] * 4 + [bare] * 4
    bearings = [row for node in (2, 12) for row in _film(node, random.uniform(1e8, 3e8), 3600, random)]
    planes = {"DE": BalancePlane(5, 0.2), "NDE": BalancePlane(9, 0.2)}
    return Design(_rotor(3600, shaft, bearings, [_wheel(1, 40, 0.15)]), planes, _pairs([2, 12], 45, "shaft"))


def design(kind: str, random: np.random.Generator) -> Design:
    if kind == "fan":
        return _fan(random)
    if kind == "motor":
        return _motor(random)
    return spans(random, 1 if kind == "turbine" else 2)


def _fine_node(node: int) -> int:
    return 2 * node - 1


def _true_matrices(model: Rotor, speeds: Floats, random: np.random.Generator, casing: bool) -> Matrices:
    shaft = [
        replace(element, length=element.length / 2, outer_diameter=element.outer_diameter * random.normal(1, 0.015))
        for element in model.shaft
        for _ in range(2)
    ]
    discs = []
    for disc in model.discs:
        mass = disc.mass(model.density) * random.normal(1, 0.04)
        inertias = np.array([disc.polar_inertia(model.density), disc.diametral_inertia(model.density)])
        discs.append(
            replace(disc, node=_fine_node(disc.node), inertia=Inertia(mass, *inertias * random.normal(1, 0.08)))
        )
    bearings = []
    for row in model.bearings:
        if row.node not in model.pedestals:
            row = replace(row, pedestal_mass=150, pedestal_stiffness=1.5e9, pedestal_damping=5e4)
        bearings.append(replace(row, node=_fine_node(row.node)))
    modulus = model.youngs_modulus * random.normal(1, 0.03)
    rotor = replace(model, shear=True, youngs_modulus=modulus, shaft=shaft, discs=discs, bearings=bearings)
    matrices = assemble(rotor)

    table = matrices.supports.at(speeds)  # [speed, stiffness or damping, force, motion, support]
    count = table.shape[-1]
    errors = random.uniform(1.2, 1.5, (2, 1, 1, count)) ** random.choice([-1, 1], (2, 1, 1, count))
    table = table * errors * random.lognormal(0, 0.12, (2, 2, 2, count))
    share = (speeds / speeds[-1])[:, None, None, None, None]
    table[..., : count // 2] *= (0.3 + share) ** random.normal(0, 0.1, (2, 1, 1, count // 2))
    for force, motion in ((0, 1), (1, 0)):
        table[:, 0, force, motion] += random.normal(0, 0.04, count) * table[:, 0, 0, 0]

    # Each pedestal stands on a foundation that resonates above top speed, or, as a casing may, inside the range.
    for support in range(count // 2, count):
        for axis in range(2):
            own = table[:, 0, axis, axis, support] + 1j * speeds * table[:, 1, axis, axis, support]
            ratio = speeds / (speeds[-1] * random.uniform(1.4, 2.5))
            foundation = random.uniform(3, 8) * own.real.mean() * (1 - ratio**2 + 0.2j * ratio)
            if casing and support == count // 2:
                ratio = speeds / (0.7 * speeds[-1])
                foundation = 1.5 * own.real.mean() * (1 - ratio**2 + 0.04j * ratio)
            in_series = 1 / (1 / own + 1 / foundation)
            table[:, 0, axis, axis, support] = in_series.real
            table[:, 1, axis, axis, support] = in_series.imag / speeds
    return replace(matrices, supports=Supports(speeds, table))


def build(design: Design, random: np.random.Generator, speed_count: int = 24, casing: bool = False) -> Machine:
    """A machine that was built to this design."""
    model = design.rotor
    rpms = np.linspace(0.15, 1, speed_count) * model.top_speed_rpm
    rpms = np.concatenate([[_SLOW_ROLL_SHARE * model.top_speed_rpm], rpms.round()])
    speeds = rpms * RPM
    matrices = _true_matrices(model, speeds, random, casing)

    nodes = range(1, _fine_node(model.node_count) + 1)
    displacements = np.array([matrices.displacement(node) for node in nodes])
    slopes = np.array([matrices.slope(node) for node in nodes])
    planes = [plane.radius * matrices.displacement(_fine_node(plane.node)) for plane in design.planes.values()]
    positions = np.concatenate([[0], np.cumsum(np.repeat([element.length / 2 for element in model.shaft], 2))])
    first, second = positions[[_fine_node(node) - 1 for node in model.bearing_nodes[:2]]]
    along = np.pi * np.clip((positions - first) / (second - first), 0, 1)
    in_span = (positions >= first) & (positions <= second)
    bow = np.sin(along) ** 2 @ displacements + (in_span * np.sin(2 * along) * np.pi / (second - first)) @ slopes
    eccentric = _circular(random, len(nodes)) @ displacements + 0.5 * _circular(random, len(nodes)) @ slopes
    spread = np.diag(matrices.mass) * eccentric
    inputs = [*planes, spread, matrices.bending @ bow]

    outputs = []
    for probe in design.probes.values():
        node = _fine_node(probe.node)
        outputs.append(np.dot(PROBE_WEIGHTS[probe.reads], [matrices.displacement(node), matrices.pedestal(node)]))
    motion = SynchronousSystem(matrices).motion(speeds, inputs, outputs)
    count = len(outputs)
    angles = np.radians([probe.angle for probe in design.probes.values()] + random.normal(0, 3, count))
    towards = np.einsum("dp,spdk->spk", [np.cos(angles), np.sin(angles)], motion)
    pickup_angle = float(random.choice([0, 90, 225]))
    pickup = np.exp(1j * np.radians(pickup_angle + random.normal(0, 2)))
    gains = random.normal(1, 0.04, count) * np.exp(
        -1j * np.outer(speeds / speeds[-1], random.normal(0.03, 0.03, count))
    )
    lags = (towards * pickup * gains[..., None]).conj() * _MICRONS_PP_PER_GRAM

    def scaled(response: Complexes, peak: float) -> Complexes:
        return response * peak / np.abs(response).max()

    influence = lags[..., :-2]
    bare = scaled(influence @ _circular(random, len(planes)), 1.0) + scaled(lags[..., -2], 0.5)
    bare += scaled(lags[..., -1] / speeds[:, None] ** 2, 0.2) * _circular(random, 1)
    bare = scaled(bare - bare[0], AS_FOUND)
    slow_roll = 6 * _circular(random, count) * [probe.reads != "pedestal" for probe in design.probes.values()]
    return Machine(design, rpms[1:], pickup_angle, bare[1:], influence[1:], slow_roll, random)


def machine(seed: int, speed_count: int = 24, casing: bool = False) -> Machine:
    """The kinds take turns by seed."""
    random = np.random.default_rng([seed, 26])
    return build(design(KINDS[seed % len(KINDS)], random), random, speed_count, casing)


def model_workbook(design: Design, pickup_angle: float, rpms: Sequence[float] = ()) -> bytes:
    """The design, typed into the rotor template. Without `rpms`, its probes are listed at top speed alone."""
    rotor = design.rotor

    def typed(values: dict[str, Any]) -> dict[str, Any]:
        return {name: float(f"{value:.4g}") for name, value in values.items() if value}

    discs = [(disc.name, typed({"node": disc.node, **vars(disc.inertia)})) for disc in rotor.discs]
    speeds = "; ".join(f"{rpm:g}" for rpm in rpms) or None
    balancing: list[Any] = [(name, {"role": "Plane", **vars(plane)}) for name, plane in design.planes.items()]
    for name, probe in design.probes.items():
        place = {"node": probe.node, "angle": f"{probe.angle:g}", "reads": probe.reads.title(), "speeds": speeds}
        balancing.append((name, {"role": "Probe", **place}))
    balancing.append(("Once per turn", {"role": "Pickup", "angle": f"{pickup_angle:g}"}))
    tables = {
        "Shaft": [(number, typed(vars(element))) for number, element in enumerate(rotor.shaft, 1)],
        "Bearings": [(row.node, typed(vars(row))) for row in rotor.bearings],
        "Discs": discs,
        "Balancing": balancing,
    }
    settings = {"youngs_modulus": rotor.youngs_modulus / 1e9, "top_speed_rpm": rotor.top_speed_rpm, "response_node": 2}
    return filled_rotor_workbook(settings, tables)


def export_text(machine: Machine, weights: Complexes) -> str:
    """One run as an analyser would export it, from slow roll to top speed."""
    slow_roll_rpm = _SLOW_ROLL_SHARE * machine.rpms[-1]
    low_rpms = np.arange(slow_roll_rpm, machine.rpms[0], 30)
    # So far under the first critical speed, the response grows with the square of the speed.
    growth = (low_rpms**2 - slow_roll_rpm**2) / (machine.rpms[0] ** 2 - slow_roll_rpm**2)
    rpms = [*low_rpms, *machine.rpms]
    readings = np.vstack([machine.slow_roll + np.outer(growth, machine.truth(weights)[0]), machine.read(weights)])
    lines = ["Point,Speed (rpm),Amplitude (um pp),Phase (deg lag)"]
    for name, own in zip(machine.design.probes, readings.T, strict=True):
        lines += [f"{name},{rpm:g},{abs(v):.2f},{degrees(v):.1f}" for rpm, v in zip(rpms, own.tolist(), strict=True)]
    return "\n".join(lines) + "\n"
