"""Influence coefficients predicted from the model, from which a first trial weight can be planned.

If a unit unbalance in a plane gives the synchronous motion (v, w) at a probe that stands at angle θ, then

    coefficient = radius × conj((v cos θ + w sin θ) exp(iθ₀))

where θ₀ is the angle of the once-per-turn pickup. The conjugate turns the model's phase leads into lags.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from rotorbal.errors import Fault, InputError, Subject
from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.rotor.matrices import Matrices, assemble
from rotorbal.rotor.model import RPM, Rotor
from rotorbal.rotor.synchronous import SynchronousSystem
from rotorbal.rotor.validate import node_faults, rotor_faults

PROBE_WEIGHTS = {"shaft": (1, 0), "relative": (1, -1), "pedestal": (0, 1)}
"""How much of the shaft's motion and of the pedestal's each kind of probe reads."""


@dataclass(frozen=True)
class BalancePlane:
    """Where weights go: a node, and their radius in metres."""

    node: int
    radius: float


@dataclass(frozen=True)
class Probe:
    """Reads motion towards it. `angle` is where it stands, in degrees from y with rotation: z is 90.

    It reads the shaft against the ground, the shaft relative to the node's pedestal, or that pedestal itself.
    """

    node: int
    angle: float = 0.0
    reads: Literal["shaft", "relative", "pedestal"] = field(default="shaft", kw_only=True)


def predict_influence(
    rotor: Rotor,
    planes: Sequence[BalancePlane],
    probes: Sequence[Probe],
    speeds_rpm: Sequence[float],
    *,
    reference_angle: float = 0.0,
) -> Complexes:
    """Peak displacement per mass in m/kg, indexed [speed, probe, plane].

    Each angle is a phase lag, for weight angles that count against rotation from the rotor's zero mark. The phase
    is zero when that mark passes the once-per-turn pickup, which stands at `reference_angle`, measured as a probe's.
    """
    faults = [*rotor_faults(rotor), *_request_faults(rotor, planes, probes, speeds_rpm)]
    if faults:
        raise InputError(faults)
    speeds = np.array(speeds_rpm, dtype=float) * RPM
    return influence_of(assemble(rotor), planes, probes, speeds, reference_angle)


def influence_of(
    matrices: Matrices, planes: Sequence[BalancePlane], probes: Sequence[Probe], speeds: Floats, reference_angle: float
) -> Complexes:
    """`predict_influence` for an assembled model, with speeds in rad/s and no checks."""
    inputs = [matrices.displacement(plane.node) for plane in planes]
    outputs = []
    for probe in probes:
        shaft_and_pedestal = [matrices.displacement(probe.node), matrices.pedestal(probe.node)]
        outputs.append(np.dot(PROBE_WEIGHTS[probe.reads], shaft_and_pedestal))
    motion = SynchronousSystem(matrices).motion(speeds, inputs, outputs)

    angles = np.radians([probe.angle for probe in probes])
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    towards_probe = np.einsum("pd,spdk->spk", directions, motion)
    # The model's angles are leads, from the moment when the mark points along y.
    leads = towards_probe * np.exp(1j * math.radians(reference_angle))
    radii = [plane.radius for plane in planes]
    return leads.conj() * radii


def plane_faults(rotor: Rotor, plane: BalancePlane, subject: Subject) -> Iterator[Fault]:
    """A node that is not on the shaft, or an impossible radius."""
    yield from node_faults(rotor, plane.node, (*subject, "node"))
    if not 0 < plane.radius <= 25:
        yield Fault(f"the radius cannot be {plane.radius:g} m. Check its sign and its unit.", (*subject, "radius"))


def probe_faults(rotor: Rotor, probe: Probe, subject: Subject) -> Iterator[Fault]:
    """A node that is not on the shaft, or a reading that the node cannot give."""
    yield from node_faults(rotor, probe.node, (*subject, "node"))
    if probe.reads not in PROBE_WEIGHTS:
        yield Fault(f"a probe reads one of: {', '.join(PROBE_WEIGHTS)}.", (*subject, "reads"))
    elif probe.reads != "shaft" and probe.node not in rotor.pedestals:
        message = f"node {probe.node} has no pedestal. Give its bearing one, or let the probe read the shaft."
        yield Fault(message, (*subject, "reads"))


def speed_faults(speeds_rpm: Sequence[float], subject: Subject) -> Iterator[Fault]:
    """Speeds at which no coefficient can be predicted."""
    for speed in speeds_rpm:
        if not 0 < speed <= 1e6:
            yield Fault(f"the speed cannot be {speed:g} rpm. Check its sign and its unit.", subject)


def _request_faults(
    rotor: Rotor, planes: Sequence[BalancePlane], probes: Sequence[Probe], speeds_rpm: Sequence[float]
) -> Iterator[Fault]:
    """Everything that is wrong with the arguments of `predict_influence`, apart from the rotor."""
    counts = {"planes": len(planes), "probes": len(probes), "speeds": len(speeds_rpm)}
    for part, count in counts.items():
        if not count:
            yield Fault(f"coefficients cannot be predicted without {part}. List at least one.", (part,))
    for index, plane in enumerate(planes):
        yield from plane_faults(rotor, plane, ("planes", str(index)))
    for index, probe in enumerate(probes):
        yield from probe_faults(rotor, probe, ("probes", str(index)))
    yield from speed_faults(speeds_rpm, ("speeds",))
