"""From the search's changes to whole weights that come off and go on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.drill import drill_of
from rotorbal.balance.fit.result import Placement
from rotorbal.balance.fit.ring import RemovableWeight, Ring, RingChanges, build_ring
from rotorbal.balance.installed_weights import hole_of
from rotorbal.balance.job import Job, Plane, correction_sign
from rotorbal.errors import Fault, InputError
from rotorbal.messages.english import plane_title
from rotorbal.notation.phasor import Floats, degrees, format_number

_NOTHING_LEFT = 1e-6
"""A cut that leaves less than this share of an old weight takes it all off."""


class Placements(NamedTuple):
    take_off: tuple[Placement, ...]
    put_on: tuple[Placement, ...]


def in_holes(ideal: ContinuousSolution, ring: Ring, changes: RingChanges) -> Placements:
    """The changes as whole weights. A cut is an old weight off and a lighter one on.

    So too, mass added to a hole that takes no second weight is its old weight off and a heavier one on.
    """
    plane = ring.plane
    take_off = []
    put_on = []
    for place, cut in changes:
        if place < ring.hole_count:
            continue
        old = ring.removable_at(place)
        take_off.append(_taken_off(ring, old))
        mass_left = old.mass - cut
        if mass_left > _NOTHING_LEFT * old.mass:
            put_on.append(_in_place_of(ring, old, mass_left))

    drill = drill_of(ideal.job, plane)
    drilled_mass = _drilled_mass(ideal, ring)
    for hole, mass in ring.additions(changes):
        if not plane.weight_sizes and ring.installed_count[hole] >= ring.count_capacity[hole]:
            old = next(old for old in ring.removable if old.hole == hole)
            take_off.append(_taken_off(ring, old))
            mass += old.mass
        depth = None
        if drill:
            drilled_mass[hole] += mass
            depth = drill.depth(float(drilled_mass[hole]))
        number = 0 if plane.holes is None else hole + 1
        put_on.append(Placement(number, float(ring.angles[hole]), correction_sign(plane) * mass, depth))
    put_on.sort(key=lambda placement: placement.hole)
    return Placements(tuple(take_off), tuple(put_on))


def _drilled_mass(ideal: ContinuousSolution, ring: Ring) -> Floats:
    """The mass that has already been removed at each hole, at the correction radius."""
    plane = ring.plane
    masses = np.zeros(ring.hole_count)
    for weight in ideal.log.on_rotor:
        if weight.plane != plane.name or weight.mass >= 0:
            continue
        hole = hole_of(ring.angles, weight.angle)
        if hole is not None:
            masses[hole] -= plane.at_radius(weight) / plane.leverage
    return masses


def at_any_angle(ideal: ContinuousSolution, plane: Plane, vector: complex) -> Placements:
    """One weight or cut; or, if that would work against an old weight that may change, a lighter one in its place."""
    ring = build_ring(ideal, plane, np.zeros(0), vector)
    take_off: tuple[Placement, ...] = ()
    # For each old weight, how much lighter the one that would replace it is.
    saving = np.abs(ring.removal_vectors) - np.abs(vector - ring.removal_vectors)
    if vector and saving.max(initial=0.0) > 0:
        old = ring.removable[saving.argmax()]
        take_off = (_taken_off(ring, old),)
        vector = vector - old.mass * old.unit
        if abs(vector) <= _NOTHING_LEFT * old.mass:
            vector = 0j
    if not vector:
        return Placements(take_off, ())
    sign = correction_sign(plane)
    angle = degrees(sign * ideal.job.mirror(vector))
    depth = _single_hole_depth(ideal.job, plane, abs(vector))
    return Placements(take_off, (Placement(0, angle, sign * abs(vector), depth),))


def _single_hole_depth(job: Job, plane: Plane, mass: float) -> float | None:
    """The depth of one hole that removes the mass, or None without a drill. Raises an InputError past Max depth."""
    drill = drill_of(job, plane)
    if drill is None:
        return None
    depth = drill.depth(mass)
    if plane.max_depth and depth > plane.max_depth:
        message = (
            f"{plane_title(plane.name)} needs a depth of {format_number(depth)} {job.length_unit}, which is past "
            "its Max depth. To spread that over several holes, give the plane's Radius or Holes."
        )
        raise InputError([Fault(message, ("plane", plane.name, "max_depth"))])
    return depth


def _in_place_of(ring: Ring, old: RemovableWeight, mass: float) -> Placement:
    """This mass, where the old weight is."""
    if old.hole is None:
        return Placement(0, old.weight.angle % 360, mass)
    return Placement(old.hole + 1, float(ring.angles[old.hole]), mass)


def _taken_off(ring: Ring, old: RemovableWeight) -> Placement:
    """The old weight as the fitter finds it: with its own mass, at its own radius."""
    return replace(_in_place_of(ring, old, old.weight.mass), radius=ring.plane.other_radius(old.weight))
