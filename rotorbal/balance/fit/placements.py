"""From the search's loadings to whole weights that come off and go on."""

from dataclasses import replace

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.drill import drill_of
from rotorbal.balance.fit.result import Placement
from rotorbal.balance.fit.ring import Loading, Old, Ring, build_ring
from rotorbal.balance.installed_weights import hole_of
from rotorbal.balance.job import Plane, correction_sign
from rotorbal.errors import Fault, InputError
from rotorbal.messages.english import plane_title
from rotorbal.notation.phasor import degrees, format_number

Changes = tuple[tuple[Placement, ...], tuple[Placement, ...]]
"""What comes off, and what goes on."""


def in_holes(ideal: ContinuousSolution, ring: Ring, loading: Loading) -> Changes:
    """A cut is an old weight off and a lighter one on. So is a heavier one, where its hole takes no second weight."""
    holes = len(ring.units)
    cuts = [(ring.old[place - holes], mass) for place, mass in loading if place >= holes]
    off = [old for old, _ in cuts]
    on = [_placed(ring, old, old.mass - cut) for old, cut in cuts if old.mass - cut > 1e-6 * old.mass]
    drill, held = drill_of(ideal.job, ring.plane), np.zeros(holes)
    for weight in ideal.log.on_rotor if drill else ():
        if weight.plane == ring.plane.name and weight.mass < 0:
            there = np.arange(holes) == hole_of(ring.angles, weight.angle)
            held -= there * ring.plane.at_radius(weight) / ring.plane.leverage
    for hole, mass in ring.gains(loading):
        if not ring.plane.weight_sizes and ring.taken[hole] >= ring.places[hole]:
            off.append(next(old for old in ring.old if old.hole == hole))
            mass += off[-1].mass
        held[hole] += mass
        number, depth = (
            hole + 1 if ring.plane.holes is not None else 0,
            drill.depth(float(held[hole])) if drill else None,
        )
        on.append(Placement(number, float(ring.angles[hole]), correction_sign(ring.plane) * mass, depth))
    return tuple(_taken_off(ring, old) for old in off), tuple(sorted(on, key=lambda each: each.hole))


def at_any_angle(ideal: ContinuousSolution, plane: Plane, vector: complex) -> Changes:
    """One weight or cut; or, if that would work against an old weight that may change, a lighter one in its place."""
    ring, off = build_ring(ideal, plane, np.zeros(0), vector), []
    lighter = np.abs(ring.cuts) - np.abs(vector - ring.cuts)
    if vector and lighter.max(initial=0.0) > 0:
        off = [_taken_off(ring, old := ring.old[lighter.argmax()])]
        rest = vector - old.mass * old.unit
        vector = rest if abs(rest) > 1e-6 * old.mass else 0j
    drill, sign = drill_of(ideal.job, plane), correction_sign(plane)
    angle = degrees(sign * ideal.job.mirror(vector))
    depth = drill.depth(abs(vector)) if drill else None
    if depth and plane.max_depth and depth > plane.max_depth:
        message = (
            f"{plane_title(plane.name)} needs a depth of {format_number(depth)} {ideal.job.length_unit}, which is past "
            "its Max depth. To spread that over several holes, give the plane's Radius or Holes."
        )
        raise InputError([Fault(message, ("plane", plane.name, "max_depth"))])
    return tuple(off), (Placement(0, angle, sign * abs(vector), depth),) if vector else ()


def _placed(ring: Ring, old: Old, mass: float) -> Placement:
    if old.hole is None:
        return Placement(0, old.weight.angle % 360, mass)
    return Placement(old.hole + 1, float(ring.angles[old.hole]), mass)


def _taken_off(ring: Ring, old: Old) -> Placement:
    return replace(_placed(ring, old, old.weight.mass), radius=ring.plane.other_radius(old.weight))
